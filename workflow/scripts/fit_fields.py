"""Fit one method to the draws of one case of the benchmark of fields."""

import json
from pathlib import Path

from emdyn.core.seeds import Seed
from emdyn.storage.atomic import write_text
from emdyn.study.fields import fitting, twins
from emdyn.study.fields.cases import CASES
from emdyn.study.jobs import run


def main(case: str, seed: int, output: Path, pysindy: Path = Path()) -> None:
    trials = [twins.trial(CASES[case], Seed(seed, draw)) for draw in range(CASES[case].draws)]
    if pysindy.name:
        outcomes = fitting.theirs(pysindy.parent, trials)
    else:
        warm_up = CASES["forcing"]  # so that compiling does not count
        fitting.ours(warm_up, twins.trial(warm_up, Seed(seed)), seed)
        outcomes = [fitting.ours(CASES[case], each, seed) for each in trials]
    write_text(output, json.dumps(outcomes))


if __name__ == "__main__":
    run(main)
