"""Observe a truth run, partly and with noise."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from emdyn.core.seeds import Seed
from emdyn.storage.checkpoint import Checkpoint, Sample
from emdyn.study.jobs import run, write_samples
from emdyn.study.systems.twin import observe


def main(truth: Path, settings: dict, output: Path) -> None:
    runs = Checkpoint(truth, "truth")
    header = replace(runs.header, settings=runs.header.settings | settings)

    def step(seed: Seed, sample: Sample) -> Sample:
        sigma_y = settings["sigma_y"]
        values = observe(sample["truth"], sigma_y, settings["observed_sites"], seed)
        if settings["estimate_sigma_y"]:
            from emdyn.learning.roughness import guess_sigma_y

            sigma_y = guess_sigma_y(values, (0,))
        return {"observations": values, "sigma_y": np.full(values.shape[1], float(sigma_y))}

    write_samples(output, "observations", header, step, 1, runs, shared=runs.shared())


if __name__ == "__main__":
    run(main)
