"""A fit of the user's data that is one call of `emdyn.fit`, in one job."""

import json
import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from emdyn.storage.atomic import write_text
from emdyn.study.digests import code_digest, digest, file_digest
from emdyn.study.experiment import PLUMBING, SCRIPTS, title

_NEVER_RUN = {"emdyn.api.ring", "emdyn.api.report"}


def fit_code(script: str) -> str:
    """The digest of a script that uses `emdyn.fit`, or its models, for equations."""
    return code_digest((SCRIPTS / f"{script}.py",), frozenset(PLUMBING | _NEVER_RUN))


@dataclass(frozen=True)
class SingleFit:
    title: str
    label: str
    arguments: dict[str, Any]  # of `emdyn.fit`, with the equations as text
    gib: float  # the memory that it needs, by which its time goes too

    @property
    def code(self) -> str:
        return fit_code("single_fit")

    @cached_property
    def name(self) -> str:
        sigma_y = self.arguments["sigma_y"]
        files = [*self.arguments["observations"], *[sigma_y] * isinstance(sigma_y, str)]
        contents = [file_digest(Path(file)) for file in files if Path(file).is_file()]
        return f"{title(self.title)}_{digest(self.arguments, contents, self.code)}"

    @property
    def files(self) -> dict[str, str]:
        return {kind: f"results/fits/{self.name}/{kind}.nc" for kind in ("model", "states")}

    def recipe(self) -> str:
        """A file of the arguments, so that no text of the user's passes through a shell."""
        path = Path("results/recipes/fit", f"{self.name}.json")
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            write_text(path, json.dumps(self.arguments, indent=1))
        return str(path)

    def describe(self) -> dict[str, Any]:
        settings = {"samples": 1}
        return {
            "label": self.label,
            "stage": "equations",
            "settings": settings,
            "files": self.files,
        }


def single_fit(name: str, label: str, arguments: dict[str, Any]) -> SingleFit:
    """Refuses now all that `emdyn.fit` would refuse before it computes."""
    from emdyn.api.equations.request import equations_text  # slow to import, and only needed here
    from emdyn.api.fitting import fit
    from emdyn.api.memory import OverLimit

    if "equations" in arguments:
        arguments = arguments | {"equations": equations_text(arguments["equations"])}
    try:  # The last of a fit's checks is of its memory, so with none it stops there.
        with warnings.catch_warnings(action="ignore"):  # the job's log will have them
            fit(**arguments, memory_limit=1e-12)
    except OverLimit as refusal:
        return SingleFit(name, label, arguments, refusal.gib)
    raise AssertionError("a fit ran without checking its memory")
