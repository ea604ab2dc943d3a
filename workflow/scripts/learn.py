"""The ML step: fit the model to the smoothed states."""

from pathlib import Path

import numpy as np

from emdyn.core.observations import origins_of
from emdyn.core.seeds import Seed
from emdyn.learning import em
from emdyn.storage.checkpoint import Checkpoint, Sample
from emdyn.storage.conversions import from_iterate, method_of, to_expectation, to_iterate
from emdyn.study.jobs import run, write_samples
from emdyn.study.reuse import promised_donors

# The states are deleted after this step; a few are kept, to follow their error by iteration.
SNAPSHOTS = 50


def main(states: Path, model: Path, output: Path, threads: int = 1) -> None:
    smoothed, models = Checkpoint(states, "states"), Checkpoint(model, "model")
    header, times = smoothed.header, len(smoothed.shared()["time"])
    method, origins = method_of(header.settings), origins_of(header.starts, times)
    kept = np.unique((np.arange(SNAPSHOTS) + 0.5) * times // SNAPSHOTS).astype(int)

    def step(seed: Seed, found: Sample, current: Sample) -> Sample:
        iterate = to_iterate(current, models.header)
        iterate = em.learn(origins, to_expectation(found), iterate, method, seed)
        return from_iterate(iterate) | {"snapshots": found["mean"][kept].astype(np.float32)}

    shared, donors = {"snapshot_step": kept}, promised_donors(smoothed, output)
    write_samples(
        output, "model", header, step, threads, smoothed, models, shared=shared, donors=donors
    )


if __name__ == "__main__":
    run(main)
