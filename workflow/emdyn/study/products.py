"""The figures and tables, and the studies that each one shows."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from emdyn.core.sources import PACKAGE, imported_files
from emdyn.storage.atomic import write_text
from emdyn.study.digests import code_digest, digest, file_digest
from emdyn.study.experiment import SCRIPTS
from emdyn.study.plan import Entry

GRIDS = ["window", "sigma_y", "observed_sites", "lag"]
FIGURES = {
    "fig1": ["nominal"],
    "fig2": ["nominal"],
    "fig3": ["window"],
    "fig4": ["sigma_y"],
    "fig5": ["observed_sites"],
    "lag": ["lag"],
    "convergence": ["nominal"],
    "hovmoller": ["nominal"],
    "beyond": ["beyond"],
    "screening": ["screening"],
}
TABLES = {
    "table1": ["nominal"],
    "table2": ["scheme"],
    **{grid: [grid] for grid in GRIDS},
    "methods": ["methods"],
    "paper_check": ["nominal", "scheme", "model_error", *GRIDS, "methods"],
    "beyond": ["beyond", "quartic"],
    "beyond_checks": ["beyond_checks"],
    "own": ["own"],
}


def ingredients(kind: str, studies: dict[str, list[Entry]]) -> dict[str, dict[str, Any]]:
    """The inputs of each `figure` or `table`: its results, and a recipe that lists them.

    Snakemake rebuilds nothing for an input that is merely missing, so the recipes are written
    here, before it looks. A change of settings or code makes a new one, newer than the product.
    """
    code = code_digest((SCRIPTS / f"{kind}.py",), frozenset())
    paper = file_digest(PACKAGE / "study" / "tables" / "paper.yaml")
    inputs = {}
    for name, shown in (FIGURES if kind == "figure" else TABLES).items():
        entries = [entry.describe() for study in shown for entry in studies[study]]
        if name == "fig1":  # drawn from the settings alone
            entries = [entries[0] | {"files": {}}]
        results = [path for entry in entries for path in entry["files"].values()]
        recipe = write_recipe(kind, name, entries, code, paper)
        inputs[name] = {"recipe": recipe, "results": results}
    return inputs


def write_recipe(kind: str, name: str, entries: list, *digests: str) -> str:
    recipe = Path("results/recipes", kind, name, f"{digest(entries, *digests)}.json")
    if not recipe.exists():
        recipe.parent.mkdir(parents=True, exist_ok=True)
        write_text(recipe, json.dumps(entries, indent=1))
    return str(recipe)


def benchmark_code(name: str) -> Callable[[Any], list[str]]:
    """Finds, if asked, the files that a benchmark runs. Any edit to them may change a timing."""
    scripts = [SCRIPTS / f"{name}.py", *sorted(SCRIPTS.glob("peers/*.py"))]
    return lambda _: [os.path.relpath(path) for path in imported_files(scripts)]
