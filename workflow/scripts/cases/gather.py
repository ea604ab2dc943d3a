"""Join the cases' scores into one table."""

from pathlib import Path

import pandas as pd

from emdyn.study.jobs import run
from emdyn.study.tables.formats import write_table


def main(scores: list[Path], output: list[Path]) -> None:
    write_table(pd.concat(map(pd.read_csv, scores), ignore_index=True), output)


if __name__ == "__main__":
    run(main)
