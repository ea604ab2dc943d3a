"""Compute what the surrogates of one system are compared with: forecasts and spectra."""

from pathlib import Path

from emdyn.core.seeds import Seed
from emdyn.storage.checkpoint import Header, write
from emdyn.study.jobs import run
from emdyn.study.metrics.scores import reference_scores
from emdyn.study.systems.lorenz import DT
from emdyn.study.systems.twin import reference_system


def main(settings: dict, output: Path) -> None:
    system, seed = reference_system(settings["system"], settings["sites"]), settings.pop("seed")
    sizes = settings["forecasts"], settings["horizon"], settings["steps"]
    scores = reference_scores(system, *sizes, Seed(seed))
    write(output, "reference", Header(seed, 1, settings, DT), [], scores)


if __name__ == "__main__":
    run(main)
