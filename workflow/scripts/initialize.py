"""Choose the first model and model error, A⁽⁰⁾ and Q⁽⁰⁾."""

from dataclasses import replace
from pathlib import Path

from emdyn.core.seeds import Seed
from emdyn.learning import em
from emdyn.storage.checkpoint import Checkpoint, Sample
from emdyn.storage.conversions import from_iterate, method_of, to_observations
from emdyn.study.jobs import run, write_samples


def main(observations: Path, settings: dict, output: Path) -> None:
    data = Checkpoint(observations, "observations")
    header = replace(data.header, settings=data.header.settings | settings)
    method = method_of(header.settings)

    def step(seed: Seed, observed: Sample) -> Sample:
        return from_iterate(em.first_iterate(to_observations(observed, header).dense, method, seed))

    write_samples(output, "model", header, step, 1, data)


if __name__ == "__main__":
    run(main)
