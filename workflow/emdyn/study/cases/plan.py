"""The fits that the cases' config asks for, and the inputs of each case's jobs."""

import functools
import itertools
import os
from pathlib import Path
from typing import Any

import yaml

from emdyn.core.layout import WORKFLOW_ROOT
from emdyn.core.sources import PACKAGE
from emdyn.core.validation import validated
from emdyn.study.digests import code_digest, digest, file_digest
from emdyn.study.experiment import PLUMBING, SCRIPTS
from emdyn.study.products import write_recipe
from emdyn.study.single_fit import SingleFit

NAMES = "tanks", "silverbox", "pendulum", "lynx_hare", "enso"
CONFIG = WORKFLOW_ROOT / "workflow" / "cases" / "config.yaml"
TABLE = "results/cases/{case}/{part}.csv"
SPLITTING = [
    os.path.relpath(PACKAGE / "study" / file) for file in ("cases/splits.py", "downloads.py")
]


class CaseFit(SingleFit):
    """Its table does not exist until a rule makes it, so that rule's code stands for the data."""

    @functools.cached_property
    def name(self) -> str:
        data = code_digest((SCRIPTS / "cases" / "split.py",), frozenset(PLUMBING))
        return f"case-{self.title}-{digest(self.arguments, data, self.code)}"


@functools.cache
def fits(case: str, seed: int) -> dict[str, CaseFit]:
    entry = yaml.safe_load(CONFIG.read_text(encoding="utf-8"))["observations"][case]
    grid, found = entry.pop("grid", {}), []
    for values in itertools.product(*grid.values()):
        settings = validated(entry | dict(zip(grid, values, strict=True)), "own")
        equations = (WORKFLOW_ROOT / settings["equations"]).read_text(encoding="utf-8")
        given = {"observations": [settings.pop("file")], "equations": equations, "seed": seed}
        found.append(CaseFit(case, case, settings | given, gib=0.5))
    return {each.name: each for each in found}


def ingredients(case: str, seed: int) -> dict[str, Any]:
    """The inputs of a case's scores and figure, as `products.ingredients` gives them."""
    pairs = [
        (each.files["model"], each.arguments["observations"][0])
        for each in fits(case, seed).values()
    ]
    scripts = SCRIPTS / "cases" / "score.py", SCRIPTS / "peers" / "run_xro.py"
    published = file_digest(Path(__file__).with_name("published.yaml"))
    return {
        "recipe": write_recipe("case", case, pairs, code_digest(scripts, frozenset()), published),
        "fits": list(itertools.chain(*pairs)),
        "test": TABLE.format(case=case, part="test"),
        "xro": ["results/peers/xro/installed"] if case == "enso" else [],
    }
