"""The cache of compiled kernels gives the right code or none, whatever befalls its folder."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Barrier

import numba
import pytest

from emdyn.core.layout import WORKFLOW_ROOT
from emdyn.kernels import jit, numba_internals
from emdyn.kernels.numba_internals import KernelCache, cache_on_disk


def double(x):
    return 2 * x


def cached(folder, function=double):
    """A kernel as a new process would have it."""
    dispatcher = numba.njit(function)
    cache_on_disk(dispatcher, folder)
    return dispatcher


def hits(dispatcher):
    return dispatcher.stats.cache_hits.total()


def test_numba_still_has_the_private_parts_that_the_cache_needs(tmp_path):
    first, second = cached(tmp_path), cached(tmp_path)
    assert (first(2), second(3)) == (4, 6)
    assert (hits(first), hits(second)) == (0, 1)


def test_without_them_kernels_still_run(tmp_path, monkeypatch):
    numba_internals._warn_once.cache_clear()
    monkeypatch.delattr("numba.core.compiler.CompileResult._reduce")
    with pytest.warns(UserWarning, match="install the pinned version"):
        assert cached(tmp_path)(2) == 4


def test_jobs_that_save_at_once_keep_each_signature_its_own_code(tmp_path, monkeypatch):
    plain, together, replace = numba.njit(double), Barrier(2), Path.replace
    plain(1), plain(1.5)

    def replace_together(*paths):
        together.wait(10)
        return replace(*paths)

    monkeypatch.setattr(Path, "replace", replace_together)
    with ThreadPoolExecutor(2) as pool:
        save = KernelCache(double, tmp_path).save_overload
        list(pool.map(save, plain.overloads, plain.overloads.values()))
    later = cached(tmp_path)
    assert (repr(later(1)), repr(later(1.25)), hits(later)) == ("2", "2.5", 2)


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-200] + bytes(200)])
def test_a_damaged_file_is_replaced(tmp_path, damage):
    cached(tmp_path)(1)
    (file,) = tmp_path.iterdir()
    file.write_bytes(damage(file.read_bytes()))
    second, third = cached(tmp_path), cached(tmp_path)
    assert (second(2), third(3), hits(second), hits(third)) == (4, 6, 0, 1)


def test_an_unwritable_folder_warns_and_is_not_swapped_for_another(tmp_path, monkeypatch):
    (tmp_path / "file").touch()  # not even root can make a folder in it
    monkeypatch.setattr(jit, "_cache_folder", lambda file: tmp_path / "file" / "cache")
    first, second = jit.kernel(double), jit.kernel(double)
    with pytest.warns(UserWarning, match="set NUMBA_CACHE_DIR"):
        assert (first(2), second(3), hits(second)) == (4, 6, 0)


def test_show_needs_nowhere_to_write(tmp_path):
    nowhere = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], os.devnull)
    # Numba's own cache would turn to the installation's folder; this is as if that were read-only.
    nowhere["NUMBA_CACHE_LOCATOR_CLASSES"] = "UserProvidedCacheLocator,UserWideCacheLocator"
    show = (
        "from emdyn.cli import main; main()",
        "show",
        WORKFLOW_ROOT / "tests/storage/stored/model-v1.nc",
    )
    shown = subprocess.run(
        [sys.executable, "-c", *show], env=os.environ | nowhere, capture_output=True, text=True
    )
    assert shown.returncode == 0 and "dx" in shown.stdout, shown.stderr
