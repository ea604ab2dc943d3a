"""Compare emdyn with PySINDy on the nominal observations."""

from pathlib import Path

import numpy as np
import pandas as pd

from emdyn.core.errors import InputError
from emdyn.core.seeds import Seed
from emdyn.storage.checkpoint import Checkpoint
from emdyn.study.benchmarks import sindy
from emdyn.study.jobs import run
from emdyn.study.results import by_system, follow_recipe
from emdyn.study.systems.twin import reference_system
from emdyn.study.tables.formats import write_table
from emdyn.study.tables.indicators import equation_checks, statistics


def main(
    pysindy: Path,
    recipe: Path,
    observations: list[Path],
    references: list[Path],
    output: list[Path],
) -> None:
    rows, systems = [], by_system(follow_recipe(recipe)).items()
    for (name, stages), observed, reference in zip(systems, observations, references, strict=True):
        data, settings = Checkpoint(observed, "observations"), stages[0].settings
        values = [sample["observations"] for sample in data]
        if np.isnan(values).any():
            raise InputError("PySINDy needs every site observed; set observed_sites to null.")
        for stage, seconds in zip(
            stages, np.cumsum([each.seconds for each in stages]), strict=True
        ):
            ours = statistics(stage, "pi_half") | {"terms": equation_checks(stage).get("terms")}
            rows.append(
                {"model": name, "method": f"emdyn, {stage.scheme}", **ours, "seconds": seconds}
            )

        system, spare = (
            reference_system(name, settings["sites"]),
            Seed(data.header.seed, len(values)),
        )
        tuned = sindy.tune(pysindy.parent, system, settings["window"], settings["sigma_y"], spare)
        validation = Checkpoint(reference, "reference").shared()
        rows.append({"model": name, **sindy.score(pysindy.parent, values, validation, *tuned)})
    write_table(pd.DataFrame(rows), output)


if __name__ == "__main__":
    run(main)
