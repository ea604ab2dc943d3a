"""The figures and tables, and the studies that each one shows."""

from emdyn.sources import PACKAGE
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
    "beyond": ["beyond"],
    "beyond_checks": ["beyond_checks"],
    "own": ["own"],
}


def recipe(kind: str, name: str, studies: dict[str, list[Entry]]) -> list[dict]:
    """The entries of a `figure` or a `table`, with their settings and files."""
    shown = (FIGURES if kind == "figure" else TABLES)[name]
    entries = [entry.describe() for study in shown for entry in studies[study]]
    # The schematic is drawn from the settings alone.
    return [entries[0] | {"files": {}}] if name == "fig1" else entries


def recipe_path(kind: str, name: str, studies: dict[str, list[Entry]]) -> str:
    """Named after all that goes into the product, so that any change in it is a missing input."""
    code = code_digest((SCRIPTS / f"{kind}.py",), frozenset())
    paper = file_digest(PACKAGE / "tables" / "paper.yaml")
    return f"results/recipes/{kind}/{name}/{digest(recipe(kind, name, studies), code, paper)}.json"
