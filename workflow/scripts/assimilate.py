"""The DA step: smooth the observations with the current model."""

from dataclasses import replace
from pathlib import Path

from emdyn.core.seeds import Seed
from emdyn.learning import em
from emdyn.storage.checkpoint import Checkpoint, Sample
from emdyn.storage.conversions import from_expectation, method_of, to_iterate, to_observations
from emdyn.study.jobs import run, write_samples
from emdyn.study.reuse import copied, find_donors, promise


def main(
    observations: Path, model: Path, output: Path, threads: int = 1, last: bool = False
) -> None:
    data, models = Checkpoint(observations, "observations"), Checkpoint(model, "model")
    header = replace(models.header, iteration=models.header.iteration + (not last))
    method, spare_threads = method_of(header.settings), max(threads // header.samples, 1)

    shared = data.shared()
    if (
        not last and "file" in header.settings
    ):  # the user's times, all samples' alike, may have gaps
        whole = to_observations(data[0], data.header)
        header = replace(header, starts=list(whole.dense.starts))
        shared["time"] = shared["time"][whole.dense_rows]
    else:
        header = replace(header, starts=data.header.starts)

    def step(seed: Seed, observed: Sample, current: Sample) -> Sample:
        seen, iterate = to_observations(observed, data.header), to_iterate(current, models.header)
        smooth, seen = (em.reconstruct, seen) if last else (em.assimilate, seen.dense)
        return from_expectation(smooth(seen, iterate, method, seed, threads=spare_threads))

    # States are deleted once they are learned from, so it is the model that a sibling may have.
    learned, inputs = output.with_name(f"model-{header.iteration:02d}.nc"), (data, models)
    donors = None if last else find_donors(learned, "model", header.samples, inputs)
    take = copied if last else promise
    write_samples(
        output, "states", header, step, threads, *inputs, shared=shared, donors=donors, take=take
    )


if __name__ == "__main__":
    run(main)
