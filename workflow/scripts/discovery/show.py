"""Write the discovery benchmark's table, or draw its figure."""

from pathlib import Path

from emdyn.api.report import style
from emdyn.study.discovery.figure import draw
from emdyn.study.discovery.outcomes import read
from emdyn.study.discovery.table import tabulate
from emdyn.study.jobs import run
from emdyn.study.results import read_recipe
from emdyn.study.tables.formats import write_table


def main(recipe: Path, output: list[Path]) -> None:
    outcomes = read(map(Path, read_recipe(recipe)))
    if output[0].suffix == ".csv":
        write_table(tabulate(outcomes), output)
        return
    with style.styled():
        figure = draw(outcomes)
        for path in output:
            style.save(figure, path)


if __name__ == "__main__":
    run(main)
