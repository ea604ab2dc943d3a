"""Measure emdyn's speed beside its peers."""

import itertools
from pathlib import Path

import pandas as pd

from emdyn.study.benchmarks import speed
from emdyn.study.jobs import run
from emdyn.study.tables.formats import write_table


def main(dapper: Path, output: list[Path]) -> None:
    groups = speed.smoothers(dapper.parent), speed.stages(), speed.scaling(), speed.commands()
    cases = []
    for case in itertools.chain(*groups, speed.first_fits(), speed.learning(), speed.per_site()):
        print(case, flush=True)
        cases.append(case)
    table = pd.DataFrame(cases).assign(ratio=lambda table: table.peer_seconds / table.seconds)
    first = ["case", "peer", "seconds", "peer_seconds", "ratio"]
    write_table(table[[*first, "measure", "value", "peer_value"]], output)


if __name__ == "__main__":
    run(main)
