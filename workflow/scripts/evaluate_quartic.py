"""Score the quartic models, on the same forecasts as the surrogates."""

from pathlib import Path

from emdyn.core.seeds import Seed
from emdyn.storage.checkpoint import Checkpoint, Sample
from emdyn.study.fields.quartic import Quartic
from emdyn.study.jobs import run, write_samples
from emdyn.study.metrics.forecast import forecast_skill
from emdyn.study.metrics.lyapunov import surrogate_spectrum


def main(model: Path, reference: Path, output: Path) -> None:
    models, validation = Checkpoint(model, "quartic"), Checkpoint(reference, "reference")
    target, steps = validation.shared(), validation.header.settings["steps"]
    starts, lead = target["starts"], target["lead"][1]

    def step(_: Seed, fitted: Sample) -> Sample:
        quartic = Quartic(fitted["coefficients"], models.header.dt)
        skill = forecast_skill(quartic, starts, target["forecasts"], target["spread"])
        return {
            "pi_half": skill.valid_steps * lead,
            "pi_half_pooled": skill.pooled_steps * lead,
            "blown_up": skill.blown_up,
            "outlasting": skill.outlasting,
            "lyapunov": surrogate_spectrum(quartic, starts[0], steps, quartic.dt),
            "sigma_q": fitted["sigma_q"],
            "kept": quartic.coefficients != 0,
        }

    write_samples(output, "scores", models.header, step, 1, models, also_from=[validation])


if __name__ == "__main__":
    run(main)
