"""Downloads, from a server that the tests start. The real addresses are never asked."""

import hashlib
import re

import pytest
from servers import serving

from emdyn.core.errors import InputError
from emdyn.study import downloads

CONTENT = b"time,x\n0,1\n"


@pytest.fixture
def server(tmp_path, monkeypatch):
    file = tmp_path / "served/owner/name/abc/data/table.csv"
    file.parent.mkdir(parents=True)
    file.write_bytes(CONTENT)
    source = downloads.Source("owner/name", "abc", "data", hashlib.sha256(CONTENT).hexdigest())
    with serving(tmp_path / "served", monkeypatch) as server:
        server.file = file
        monkeypatch.setattr(downloads, "HOST", server.address)
        monkeypatch.setattr(downloads, "SOURCES", {"table.csv": source})
        monkeypatch.setenv("EMDYN_DATA", str(tmp_path / "new cache"))
        yield server


def test_a_file_is_downloaded_once(server, tmp_path):
    for _ in range(2):
        assert downloads.fetch("table.csv") == tmp_path / "new cache/table.csv"
    assert (tmp_path / "new cache/table.csv").read_bytes() == CONTENT
    assert server.asked == ["/owner/name/abc/data/table.csv"]


def test_a_file_in_a_read_only_folder_is_used_as_it_is(server):
    folder = downloads.cache()
    folder.mkdir()
    (folder / "table.csv").write_bytes(CONTENT)
    folder.chmod(0o555)
    before = folder.stat().st_mtime_ns
    assert downloads.fetch("table.csv").read_bytes() == CONTENT
    assert not server.asked and folder.stat().st_mtime_ns == before


def test_another_file_of_that_name_is_refused_and_kept(server):
    downloads.cache().mkdir()
    (path := downloads.cache() / "table.csv").write_text("mine")
    with pytest.raises(InputError, match="not the published file"):
        downloads.fetch("table.csv")
    assert path.read_text() == "mine" and not server.asked


@pytest.mark.parametrize("fault", ["changed", "missing", "offline"])
def test_a_failed_download_says_what_to_fetch_and_leaves_nothing(server, fault):
    if fault == "changed":
        server.file.write_bytes(CONTENT[:-1])
    elif fault == "missing":
        server.file.unlink()
    else:
        server.shutdown()
        server.server_close()
    with pytest.raises(
        InputError, match=r"save http://\S+/abc/data/table.csv in .*EMDYN_DATA"
    ) as e:
        downloads.fetch("table.csv")
    assert ("checksum" in str(e.value)) == (fault == "changed") and "\n" not in str(e.value)
    assert not list(downloads.cache().iterdir())


def test_every_source_is_pinned():
    for source in downloads.SOURCES.values():
        assert re.fullmatch("[0-9a-f]{40} [0-9a-f]{64}", f"{source.commit} {source.sha256}")
