"""An experiment, and the names of its files.

A name ends in a digest of all the settings and code that made the file. So experiments with
equal settings are computed once, and a stale result is never asked for. The number of samples
is no part of the digest but follows it, so that runs which differ only in that find each other.
"""

import re
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from emdyn.core.layout import WORKFLOW_ROOT
from emdyn.core.settings import Method
from emdyn.study.digests import code_digest, digest, file_digest
from emdyn.study.siblings import with_count

SCRIPTS = WORKFLOW_ROOT / "workflow" / "scripts"
# Modules that carry numbers about without changing them.
PLUMBING = {
    "emdyn.kernels.numba_internals",
    "emdyn.kernels.linking",
    "emdyn.core.errors",
    "emdyn.core.sources",
    "emdyn.core.access",
    *(f"emdyn.storage.{module}" for module in ("atomic", "checkpoint", "variables", "versions")),
    "emdyn.study.reuse",
}


def title(name: str) -> str:
    """A user's name for an experiment, as a path or a wildcard may have it."""
    return re.sub(r"[^A-Za-z0-9]+", "_", name)[:40]


@dataclass(frozen=True)
class Job:
    """The file that a rule makes from settings alone, or from those and one other file."""

    path: str
    settings: dict[str, Any]

    @property
    def name(self) -> str:
        return Path(self.path).stem


@dataclass(frozen=True)
class Experiment:
    """One EM chain with all its samples, on twin observations or on the user's files."""

    data: dict[str, Any]  # where the observations come from
    method: Method
    sites: int
    window: int
    seed: int
    samples: int
    iterations: int
    evaluation: dict[str, Any]

    @property
    def is_twin(self) -> bool:
        return "system" in self.data

    def _code(self, *scripts: str) -> str:
        """The digest of the scripts' code, without the optional parts that this one never runs."""
        method = self.method
        is_used = {
            "emdyn.assimilation.localized": method.localize,
            "emdyn.assimilation.variational": method.assimilation == "variational",
            "emdyn.learning.joint": method.maximization == "joint",
            "emdyn.learning.tensorflow_engine": method.uses_tensorflow,
            "emdyn.learning.refinement": "refine" in scripts or self.data["estimate_sigma_y"],
        }
        unused = {module for module, used in is_used.items() if not used}
        return code_digest(
            tuple(SCRIPTS / f"{s}.py" for s in scripts), frozenset(PLUMBING | unused)
        )

    @property
    def _method_settings(self) -> dict[str, Any]:
        return asdict(self.method)

    def _name(self, title: str, settings: dict[str, Any], *origin: Any) -> str:
        return f"{title}_{digest(settings | {'samples': None}, *origin)}_n{self.samples}"

    def _pick(self, *keys: str) -> dict[str, Any]:
        return {key: self.data[key] for key in keys}

    @cached_property
    def _title(self) -> str:
        if not self.is_twin:
            return title(self.data["name"])
        return "{system}_K{window}_sy{sigma_y:g}_Ny{observed_sites}".format(**self.data)

    @cached_property
    def truth(self) -> Job:
        settings = self._pick("system", "sites", "window", "truth_noise")
        settings |= {"seed": self.seed, "samples": self.samples}
        name = self._name("{system}_K{window}".format(**settings), settings, self._code("truth"))
        return Job(f"results/truth/{name}.nc", settings)

    @cached_property
    def observations(self) -> Job:
        if self.is_twin:
            settings = self._pick("sigma_y", "observed_sites", "estimate_sigma_y")
            origin = with_count(self.truth.path, ""), self._code("observe")
        else:
            settings = self.data | {"seed": self.seed, "samples": self.samples}
            contents = [file_digest(Path(file)) for file in self.files]
            origin = digest(contents), self._code("read")
        folder = "observations" if self.is_twin else "observations/own"
        return Job(f"results/{folder}/{self._name(self._title, settings, origin)}.nc", settings)

    @property
    def files(self) -> list[str]:
        """The user's files."""
        sigma_y = self.data["sigma_y"]
        return [*self.data["file"], *([sigma_y] if isinstance(sigma_y, str) else [])]

    @cached_property
    def name(self) -> str:
        code = self._code("initialize", "assimilate", "learn")
        title = f"{self._title}_L{self.method.lag}_{self.method.scheme}"
        return self._name(
            title, self._method_settings, with_count(self.observations.path, ""), code
        )

    @property
    def folder(self) -> str:
        return f"results/experiments/{self.name}"

    @cached_property
    def reference(self) -> Job:
        settings = self._pick("system", "sites") | self.evaluation | {"seed": self.seed}
        name = f"{settings['system']}_{digest(settings, self._code('reference'))}"
        return Job(f"results/reference/{name}.nc", settings)

    def model(self, stage: str = "model") -> str:
        """The last model of a stage: `model` for EM itself, `refined` or `sparse`."""
        code = "" if stage == "model" else f"-{self._code('refine')}"
        return f"{self.folder}/{stage}-{self.iterations:02d}{code}.nc"

    @property
    def reconstruction(self) -> str:
        return f"{self.folder}/reconstruction-{self.iterations:02d}.nc"

    def scores(self, stage: str = "model") -> str:
        rest = digest(self.reference.path, self._code("evaluate"))
        return f"{self.folder}/scores-{Path(self.model(stage)).stem}-{rest}.nc"
