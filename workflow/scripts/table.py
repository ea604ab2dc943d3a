"""Write one table from the results that its recipe lists."""

from pathlib import Path

from emdyn.study.jobs import run
from emdyn.study.results import follow_recipe
from emdyn.study.tables.formats import write_table
from emdyn.study.tables.indicators import indicators
from emdyn.study.tables.paper_check import paper_check


def main(recipe: Path, output: list[Path]) -> None:
    name, results = output[0].stem, follow_recipe(recipe)
    write_table(
        paper_check(results) if name == "paper_check" else indicators(name, results), output
    )


if __name__ == "__main__":
    run(main)
