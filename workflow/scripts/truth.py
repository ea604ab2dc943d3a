"""Run the reference model: one trajectory for each sample."""

from pathlib import Path

import numpy as np

from emdyn.core.seeds import Seed
from emdyn.storage.checkpoint import Header, Sample
from emdyn.study.jobs import run, write_samples
from emdyn.study.systems.lorenz import DT
from emdyn.study.systems.twin import reference_system, truth_run


def main(settings: dict, output: Path, threads: int = 1) -> None:
    system, window = reference_system(settings["system"], settings["sites"]), settings["window"]
    header = Header(settings.pop("seed"), settings.pop("samples"), settings, DT)

    def step(seed: Seed) -> Sample:
        return {"truth": truth_run(system, window, seed, settings["truth_noise"])}

    times = {"time": DT * np.arange(window + 1)}
    write_samples(output, "truth", header, step, threads, shared=times)


if __name__ == "__main__":
    run(main)
