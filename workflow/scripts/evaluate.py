"""Score the models of a twin experiment. No step before this one sees the truth."""

from pathlib import Path

import numpy as np

from emdyn.core.seeds import Seed
from emdyn.storage.checkpoint import Checkpoint, Sample
from emdyn.storage.conversions import to_iterate
from emdyn.study.jobs import run, write_samples
from emdyn.study.metrics.scores import model_scores, rms


def main(
    model: Path,
    history: list[Path],
    reconstruction: Path,
    truth: Path,
    reference: Path,
    output: Path,
    threads: int = 1,
) -> None:
    models, validation = Checkpoint(model, "model"), Checkpoint(reference, "reference")
    iterations = [Checkpoint(path, "model") for path in history]
    header, target = models.header, validation.shared()
    steps, snapshots = validation.header.settings["steps"], iterations[0].shared()["snapshot_step"]

    def step(seed: Seed, last: Sample, states: Sample, true: Sample, *past: Sample) -> Sample:
        iterate = to_iterate(last, header)
        of_refinement = ("sigma_y", "kept", "stderr", "log_likelihood")
        return model_scores(iterate.surrogate, iterate.q, target, steps, seed) | {
            "smoother_rmse": rms(states["mean"] - true["truth"]),
            "sigma_q_history": [each["sigma_q"] for each in past],
            "loss_history": [each["loss"] for each in past],
            "rmse_history": [rms(each["snapshots"] - true["truth"][snapshots]) for each in past],
            **{name: last[name] for name in of_refinement if name in last},
        }

    inputs = models, Checkpoint(reconstruction, "states"), Checkpoint(truth, "truth"), *iterations
    shared = {name: value for name, value in target.items() if name not in ("starts", "forecasts")}
    shared["iteration"] = np.arange(1, len(history) + 1)
    write_samples(
        output, "scores", header, step, threads, *inputs, shared=shared, also_from=[validation]
    )


if __name__ == "__main__":
    run(main)
