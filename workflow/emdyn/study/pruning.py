"""Find the results that no target uses, and delete them on request."""

import contextlib
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from emdyn.core.errors import InputError
from emdyn.storage.atomic import PARTIAL
from emdyn.study import recovery
from emdyn.study.plan import Entry
from emdyn.study.siblings import siblings, with_count
from emdyn.study.single_fit import SingleFit

RESULTS = Path("results")
_EXPERIMENT = re.compile(r".+_L\d+_(approximate|full)_[0-9a-f]{8}(_n\d+)?")
_STAGE = r"(model|refined|sparse)-\d+(-[0-9a-f]{8})?"
_IN_EXPERIMENT = re.compile(
    rf"({_STAGE}|scores-{_STAGE}-[0-9a-f]{{8}}|(states|reconstruction)-\d+)\.nc|logs/[^/]+\.log"
)
_IN_FIT = re.compile(r"(model|states)\.nc|checkpoint\.nc(-held-out)?|fit\.log")


def prune(entries: Iterable[Entry], fits: Iterable[SingleFit], delete: bool) -> None:
    holders = recovery.clear_dead_locks()
    if recovery.lock_files():
        raise InputError(f"nothing is pruned during a run. {holders}")
    used = {Path(path).resolve() for path in _used(entries, fits)}
    used |= {folder for path in used for folder in path.parents}
    total = count = 0
    for result, files in sorted(_results()):
        if result.resolve() in used or not files:
            continue
        size = sum(file.stat().st_size for file in files)
        if delete:
            _delete(result, files)
        note = "  (stays, with the files that are not emdyn's)" * (delete and result.exists())
        print(f"{size / 1e6:9.1f} MB  {result}{note}")
        total, count = total + size, count + 1
    found = f"Results that no target of this config uses: {count}, in {total / 1e6:.1f} MB."
    print(
        found + (" They are deleted." if delete else " To delete them, add --delete.") * bool(count)
    )


def _used(entries: Iterable[Entry], fits: Iterable[SingleFit]) -> Iterator[str]:
    for fit in fits:
        yield from (*fit.files.values(), *fit.arguments["observations"])
    for entry in entries:
        experiment = entry.experiment
        paths = [experiment.folder, experiment.observations.path]
        if experiment.is_twin:
            paths += experiment.truth.path, experiment.reference.path
        else:
            paths += experiment.files  # they may be results of another config
        yield from paths
        for count in _donors(entry):
            yield from (with_count(path, count) for path in paths)


def _donors(entry: Entry) -> Iterator[str]:
    """The numbers of samples of the runs that have a file which this one still lacks."""
    experiment = entry.experiment
    models = [f"{experiment.folder}/model-{j:02d}.nc" for j in range(experiment.iterations + 1)]
    for sibling in siblings(experiment.folder):
        count = sibling.name.rpartition("_n")[2]
        for file in (*models, *entry.files.values()):
            if Path(with_count(file, count)).exists() and not Path(file).exists():
                yield count
                break


def _results() -> Iterator[tuple[Path, list[Path]]]:
    """With their files. A name alone could be the user's, so a recipe or a log vouches for it."""
    for folder in RESULTS.glob("experiments/*"):
        if _EXPERIMENT.fullmatch(folder.name):
            yield folder, _files_in(folder, _IN_EXPERIMENT)
    for folder in RESULTS.glob("fits/*"):
        if (RESULTS / "recipes/fit" / f"{folder.name}.json").exists():
            yield folder, _files_in(folder, _IN_FIT)
    for kind in ("truth", "observations", "observations/own", "reference"):
        for file in RESULTS.glob(f"{kind}/*.nc"):
            log = RESULTS / "logs" / kind / f"{file.stem}.log"
            if _is_plain(file) and _is_plain(log):
                yield file, [file, log]


def _files_in(folder: Path, ours: re.Pattern) -> list[Path]:
    """No link is followed: what it leads to may be another study's."""
    found = (Path(parent, name) for parent, _, names in os.walk(folder) for name in names)
    return [
        file
        for file in ([] if folder.is_symlink() else filter(_is_plain, found))
        if ours.fullmatch(file.relative_to(folder).as_posix()) or file.name.startswith(PARTIAL)
    ]


def _is_plain(file: Path) -> bool:
    return file.is_file() and not file.is_symlink()


def _delete(result: Path, files: list[Path]) -> None:
    for file in files:
        file.unlink()
    for folder in (result / "logs", result):
        with contextlib.suppress(OSError):  # it is a file, or holds some of the user's
            folder.rmdir()
