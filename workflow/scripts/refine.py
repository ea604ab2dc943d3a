"""Maximise the likelihood of the innovations; or, given a refined model, select its terms."""

from pathlib import Path

from emdyn.core.seeds import Seed
from emdyn.learning.refinement.refine import refine, sparsify
from emdyn.storage.checkpoint import Checkpoint, Sample
from emdyn.storage.conversions import from_refined, to_iterate, to_observations, to_refined
from emdyn.study.jobs import run, write_samples


def main(observations: Path, model: Path, output: Path, threads: int = 1) -> None:
    data, models = Checkpoint(observations, "observations"), Checkpoint(model, "model")
    header, estimate = models.header, models.header.settings["estimate_sigma_y"]

    def step(_: Seed, observed: Sample, current: Sample) -> Sample:
        seen = to_observations(observed, data.header)
        if "kept" in current:
            return from_refined(
                sparsify(seen, to_refined(current, header), estimate_sigma_y=estimate)
            )
        return from_refined(refine(seen, to_iterate(current, header), estimate_sigma_y=estimate))

    write_samples(output, "model", header, step, threads, data, models)


if __name__ == "__main__":
    run(main)
