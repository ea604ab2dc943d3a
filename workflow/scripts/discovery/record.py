"""Record every polynomial flow of dysts, as one case of the discovery benchmark observes it."""

from functools import partial
from pathlib import Path

import numpy as np

from emdyn.core.seeds import Seed
from emdyn.storage.atomic import atomically
from emdyn.study.benchmarks.measuring import ask_peer
from emdyn.study.discovery import cases, catalogue
from emdyn.study.jobs import run


def main(dysts: Path, case: str, seed: int, output: Path) -> None:
    records = {
        system[0]: catalogue.record(system, *cases.CATALOGUE[case], Seed(seed))
        for system in catalogue.polynomial_systems(partial(ask_peer, dysts.parent))
    }
    with atomically(output) as file:
        np.savez(file, **catalogue.flatten(records))


if __name__ == "__main__":
    run(main)
