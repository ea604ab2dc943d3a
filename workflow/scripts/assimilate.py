"""The DA step: smooth the observations with the current model."""

from dataclasses import replace
from pathlib import Path

from emdyn import em
from emdyn.io.checkpoint import Checkpoint, Sample, write
from emdyn.io.conversions import from_expectation, method_of, to_iterate, to_observations
from emdyn.seeds import Seed
from emdyn.study.jobs import each_sample, run


def main(
    observations: Path, model: Path, output: Path, threads: int = 1, last: bool = False
) -> None:
    data, models = Checkpoint(observations, "observations"), Checkpoint(model, "model")
    header = replace(models.header, iteration=models.header.iteration + (not last))
    method, spare_threads = method_of(header.settings), max(threads // header.samples, 1)

    def step(seed: Seed, observed: Sample, current: Sample) -> Sample:
        problem = to_observations(observed, header), to_iterate(current, models.header)
        expectation = em.assimilate(*problem, method, seed, threads=spare_threads, is_last=last)
        return from_expectation(expectation)

    write(output, "states", header, each_sample(step, header, threads, data, models), data.shared())


if __name__ == "__main__":
    run(main)
