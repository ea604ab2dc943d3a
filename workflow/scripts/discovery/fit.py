"""Fit emdyn to the trials of one case of the discovery benchmark."""

from pathlib import Path

from emdyn.study.discovery import cases, catalogue, fitting, outcomes, twins
from emdyn.study.jobs import run


def main(case: str, seed: int, output: Path, records: Path = Path()) -> None:
    if case in cases.CATALOGUE:
        trials = list(twins.catalogued(catalogue.load(records)))
    else:
        trials = list(twins.trials(case, seed))
    attempt = fitting.attempt_with_memory if case in cases.LONG else fitting.attempt
    fitting.warm_up(trials[0])
    found = []
    for index, trial in enumerate(trials):
        found.append(outcome := attempt(case, trial))
        print(index, trial.name, f"{outcome.seconds:.2f} s", outcome.crash, flush=True)
    outcomes.write(found, output)


if __name__ == "__main__":
    run(main)
