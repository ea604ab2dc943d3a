"""Give release 0.1.0's results today's names: python -m emdyn.study.adoption FOLDER

A file says its settings. If those and that release's code give its name, that code made it, and
for twin experiments today's gives the same numbers, to about 1e-3 of their size. When it no longer
does, delete this module. The evaluation has changed, so scores and references are left to be
computed again. So are experiments on users' own data, which are now read and controlled otherwise.
"""

import contextlib
import functools
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from emdyn.core.errors import InputError
from emdyn.core.layout import WORKFLOW_ROOT
from emdyn.study.digests import digest
from emdyn.study.experiment import Experiment

EXPERIMENTS = Path("results/experiments")
_DATA = "system", "sites", "window", "truth_noise", "sigma_y", "observed_sites", "estimate_sigma_y"


@functools.cache
def _release() -> dict[str, Any]:
    return yaml.safe_load(Path(__file__).with_suffix(".yaml").read_text(encoding="utf-8"))


class _AsReleased(Experiment):
    """An experiment under the names that it had then."""

    @classmethod
    def of(cls, today: Experiment) -> "_AsReleased":
        return cls(**{name: getattr(today, name) for name in today.__dataclass_fields__})

    def _code(self, *scripts: str) -> str:
        method, digests = self.method, _release()["code"][scripts[0]].split()
        parts = (
            method.localize,
            method.assimilation == "variational",
            method.maximization == "joint",
            method.uses_tensorflow,
            self.data["estimate_sigma_y"],
        )
        return digests[int("".join("1" if used else "0" for used in parts), 2) % len(digests)]

    def _name(self, title: str, settings: dict[str, Any], *origin: Any) -> str:
        return f"{title}_{digest(settings, *origin)}"

    @property
    def _method_settings(self) -> dict[str, Any]:
        return {key: getattr(self.method, key) for key in _release()["method"]}


def advice(planned: Iterable[Experiment]) -> str | None:
    """What to do, if a run would compute experiments again that are here under earlier names."""
    then = [_AsReleased.of(each) for each in planned]
    paths = {path for each in then for path in (each.folder, each.truth.path)}
    is_here = any(map(os.path.exists, paths))
    if not is_here or _code_is_edited() or not any(map(_renamings, _released_experiments())):
        return None
    return (
        "This folder holds results of an earlier emdyn. To use them, and not compute them again,"
        f" first run: emdyn upgrade {shlex.quote(str(Path.cwd()))}"
    )


def adopt() -> None:
    if _code_is_edited():
        print(f"No results are taken over, as the code in {WORKFLOW_ROOT} has edits of yours.")
        return
    experiments = list(_released_experiments())
    count = 0
    for experiment in experiments:
        count += bool(renamings := _renamings(experiment))
        for old, new in renamings:
            old.rename(new)
    print(f"Experiments taken over from an earlier emdyn: {count}.")
    if others := [path for path in EXPERIMENTS.glob("*/") if _is_stranded(path)]:
        print(
            "These are of your own data, of other code, or damaged. They stay where they are, and"
            " a run computes them again if today's code did not make them:",
            *sorted(others),
            sep="\n  ",
        )


def _is_stranded(folder: Path) -> bool:
    experiment = _experiment_in(folder)
    return not experiment or experiment.name != folder.name


def _code_is_edited() -> bool:
    """Whether a clone's code differs from what was pulled. An installed one is taken as it came."""

    def git(*arguments: str) -> str:
        command = ["git", "-C", str(WORKFLOW_ROOT), *arguments]
        return subprocess.run(command, capture_output=True, text=True).stdout.strip()

    if not (shutil.which("git") and (WORKFLOW_ROOT / ".git").exists()):
        return False
    pulled = git("merge-base", "HEAD", "@{upstream}") or "HEAD"
    return bool(git("diff", "--name-only", pulled, "--", "workflow/emdyn", "workflow/scripts"))


def _header(path: Path, kind: str) -> Any:
    from emdyn.storage.checkpoint import Checkpoint  # slow to import, and planning seldom needs it

    with contextlib.suppress(InputError, OSError):
        return Checkpoint(path, kind).header
    return None


def _experiment_in(folder: Path) -> Experiment | None:
    """The twin experiment whose models these are, but for its iterations and evaluation."""
    from emdyn.storage.conversions import method_of

    headers = (_header(path, "model") for path in folder.glob("model-*.nc"))
    header = next(filter(None, headers), None)
    if not header or "system" not in header.settings:
        return None
    data, method = {key: header.settings[key] for key in _DATA}, method_of(header.settings)
    return Experiment(
        data, method, data["sites"], data["window"], header.seed, header.samples, 0, {}
    )


def _released_experiments() -> Iterator[Experiment]:
    for folder in sorted(EXPERIMENTS.glob("*/")):
        experiment = _experiment_in(folder)
        if experiment and _AsReleased.of(experiment).name == folder.name:
            yield experiment


def _renamings(experiment: Experiment) -> list[tuple[Path, Path]]:
    """In an order that can be interrupted: the experiment's folder comes last."""
    folder = Path(_AsReleased.of(experiment).folder)
    lengths = [path.stem.removeprefix("model-") for path in folder.glob("model-*.nc")]
    pairs: dict[Path, Path] = {}
    for iterations in map(int, filter(str.isdigit, lengths)):
        today = replace(experiment, iterations=iterations)
        pairs |= zip(_files(_AsReleased.of(today), folder), _files(today, folder), strict=True)
    pairs[folder] = Path(experiment.folder)
    if pairs[folder].exists():  # computed again already
        return []
    return [(old, new) for old, new in pairs.items() if old.exists() and not new.exists()]


def _files(experiment: Experiment, folder: Path) -> Iterator[Path]:
    """Those taken over that have a digest in their names, as if the experiment were in `folder`."""
    for job in (experiment.truth, experiment.observations):
        path = Path(job.path)
        yield from (path, Path("results/logs", path.parent.name, f"{job.name}.log"))
    for path in map(Path, map(experiment.model, ("refined", "sparse"))):
        yield from (folder / path.name, folder / "logs" / f"{path.stem}.log")


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    adopt()
