"""Write the table of the benchmark of fields, or draw its figure."""

import json
from pathlib import Path

from emdyn.api.report import style
from emdyn.study.fields.figure import draw
from emdyn.study.fields.table import tabulate
from emdyn.study.jobs import run
from emdyn.study.tables.formats import write_table


def main(outcomes: list[Path], seed: int, output: list[Path]) -> None:
    found = {(path.parent.name, path.stem): json.loads(path.read_text()) for path in outcomes}
    if output[0].suffix == ".csv":
        write_table(tabulate(found), output)
        return
    with style.styled():
        figure = draw(found, seed)
        for path in output:
            style.save(figure, path)


if __name__ == "__main__":
    run(main)
