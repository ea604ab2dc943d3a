"""The results that a figure or a table is made from."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from emdyn.storage.checkpoint import Checkpoint, Sample
from emdyn.storage.versions import in_words, versions_of
from emdyn.study.jobs import SECONDS
from emdyn.study.siblings import siblings


@dataclass(frozen=True)
class Result:
    """One stage of one experiment. Indexing gives a variable of the samples that did not fail."""

    label: str
    stage: str
    settings: dict[str, Any]
    files: dict[str, str]

    @property
    def _path(self) -> Path:
        return Path(self.files.get("scores") or self.files["model"])

    @cached_property
    def _file(self) -> Checkpoint:
        return Checkpoint(self._path, "scores" if "scores" in self.files else "model")

    @cached_property
    def _samples(self) -> list[Sample]:
        return list(self._file)

    @cached_property
    def shared(self) -> dict[str, np.ndarray]:
        return self._file.shared()

    @property
    def system(self) -> str:
        return self.settings["system"]

    @property
    def scheme(self) -> str:
        return self.settings["scheme"] if self.stage == "model" else self.stage

    @property
    def failures(self) -> list[str]:
        return [
            "sample {sample} at iteration {failed_at}: {failure}".format_map(s)
            for s in self._samples
            if s["failure"]
        ]

    @property
    def is_empty(self) -> bool:
        return len(self.failures) == len(self._samples)

    @property
    def unstable(self) -> int:
        """How many models blew up in a long free run, and so lack a spectrum."""
        if self.is_empty:
            return 0
        spectra = [self[name][:, 0] for name in ("lyapunov", "power") if name in self]
        return int(np.isnan(spectra).any(axis=0).sum())

    def __contains__(self, name: str) -> bool:
        return name in self._samples[0]

    def __getitem__(self, name: str) -> np.ndarray:
        if name == "lambda_1":
            return np.array([spectrum[0] for spectrum in self["lyapunov"]])
        return np.array([sample[name] for sample in self._samples if not sample["failure"]])

    def _finite(self, name: str) -> np.ndarray:
        return np.array([value for value in self[name] if np.isfinite(value).all()])

    def mean(self, name: str) -> Any:
        """Over the samples that have a value; NaN if none has."""
        return values.mean(axis=0) if len(values := self._finite(name)) else np.float64(np.nan)

    def std(self, name: str) -> Any:
        values = self._finite(name)
        return values.std(axis=0, ddof=1) if len(values) > 1 else np.float64(np.nan)

    @property
    def seconds(self) -> float:
        """CPU time per computed sample of this stage alone, from its logs; NaN if they are gone."""
        last = self.settings["iterations"]
        jobs = [f"{step}-{j + 1:02d}" for step in ("assimilate", "learn") for j in range(last)]
        if self.stage != "model":
            jobs = [self._path.stem.removeprefix("scores-").rpartition("-")[0]]
        return sum(_seconds(self._path.parent / "logs" / f"{job}.log") for job in jobs)


def _seconds(log: Path) -> float:
    """A job that computed no sample has the time of the one that it took them from."""
    for path in filter(Path.exists, [log, *siblings(log)]):
        if words := path.read_text("utf-8").partition(SECONDS)[2].split():
            return float(words[0])
    return np.nan


def read_recipe(recipe: Path) -> list:
    """Its entries. The product's other recipes go, so that returning to one remakes the product."""
    for other in set(recipe.parent.glob("*.json")) - {recipe}:
        other.unlink(missing_ok=True)
    return json.loads(recipe.read_text(encoding="utf-8"))


def follow_recipe(recipe: Path) -> list[Result]:
    results = [Result(**entry) for entry in read_recipe(recipe)]
    versions = versions_of(path for result in results for path in result.files.values())
    if mixed := {package: found for package, found in versions.items() if len(found) > 1}:
        print(  # the rules pass such lines on to Snakemake's console
            f"Warning: the {recipe.parent.parent.name} {recipe.parent.name} mixes results of"
            f" {in_words(mixed)}. To compute them all with what is installed, move results/"
            " aside and run again.",
            flush=True,
        )
    return results


def by_system(results: list[Result]) -> dict[str, list[Result]]:
    systems = dict.fromkeys(result.system for result in results)
    return {system: [each for each in results if each.system == system] for system in systems}
