"""Learned equations of fields in words, for `emdyn show` and the summary of a fit."""

import numpy as np

from emdyn.api.equations.description import heading, listed, tables
from emdyn.api.fields.labels import FieldLabels
from emdyn.api.model import Model
from emdyn.learning.fields.learned import Learned
from emdyn.models.equations.printing import as_text


def summary(model: Model, learned: Learned, labels: FieldLabels) -> str:
    system, units = labels.system, labels.units
    grid = " × ".join(str(axis.size) for axis in learned.axes)
    shown = tables([model.parameters()[: len(system.parameters)], model.terms()], learned.digits)
    lines = [
        f"{each.name} is {values.min():.4g} to {values.max():.4g} by site, "
        f"each ± {np.median(errors):.2g}."
        for each, values, errors in zip(
            system.per_site, learned.per_site, learned.total_site_stderr, strict=True
        )
    ]
    sides = [as_text(measure.transform) for measure in system.measures.values()]
    errors = (
        listed(system.variables, learned.site_sigma_q, units) if learned.sigma_q.any() else "none"
    )
    lines.append(f"Observation error σ_y: {listed(sides, learned.sigma_y, units)}.")
    lines.append(f"Model error σ_q over one step: {errors}.")
    return "\n\n".join(
        [
            f"{heading(model, labels)} The grid has {grid} sites.",
            model.equation(),
            *shown,
            "\n".join(lines),
        ]
    )
