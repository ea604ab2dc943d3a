"""Fit a ring's observations as a field, with terms up to u⁴ among the candidates."""

from pathlib import Path

from emdyn.api.fitting import fit
from emdyn.core.seeds import Seed
from emdyn.storage.checkpoint import Checkpoint, Sample
from emdyn.study.fields.quartic import EQUATIONS, coefficients_of
from emdyn.study.jobs import run, write_samples


def main(observations: Path, output: Path) -> None:
    data = Checkpoint(observations, "observations")
    header = data.header

    def step(_: Seed, observed: Sample) -> Sample:
        values, sigma_y = observed["observations"], header.settings["sigma_y"]
        model = fit(
            values, sigma_y, step=header.dt, equations=EQUATIONS, sparse=True, progress=False
        ).model
        return {"coefficients": coefficients_of(model), "sigma_q": model.sigma_q}

    write_samples(output, "quartic", header, step, 1, data)


if __name__ == "__main__":
    run(main)
