"""Learned equations in words, for `emdyn show` and the summary of a fit."""

import numpy as np
import pandas as pd

from emdyn.api.equations.labels import Labels
from emdyn.api.model import Model
from emdyn.api.written import Known
from emdyn.learning.equations.learned import Learned
from emdyn.learning.equations.noise import LEAST_SIGMA_Q
from emdyn.models.equations.printing import as_text

AT_BOUND = 0.2  # standard errors


def describe(model: Model, learned: Learned, labels: Labels) -> str:
    flaws = "".join(f"\nFit: {each}" for each in cautions(learned))
    return f"{summary(model, learned, labels)}{flaws}\n\nLaTeX: {model.equation(latex=True)}"


def heading(model: Model, labels: Labels) -> str:
    system, clock = labels.system, labels.clock
    step = f"{model.dt:g} {clock.unit}".strip()
    names = [f"{name} (hidden)" if name in system.hidden else name for name in system.rates]
    text = f"Model of {', '.join(names)}, with a usual time step of {step}."
    if clock.origin:
        text += f" t counts {clock.unit}{f' from {clock.origin}' * system.depends_on_time}."
    return text


def summary(model: Model, learned: Learned, labels: Labels) -> str:
    shown = tables([model.parameters(), model.terms()], learned.digits)
    errors = "\n".join(noise(learned, labels))
    return "\n\n".join([heading(model, labels), model.equation(), *shown, errors])


def tables(frames: list[pd.DataFrame], digits: int) -> list[str]:
    formats = {"value": f"{{:#.{digits}g}}".format, "stderr": "{:.2g}".format}
    return [each.to_string(formatters=formats) for each in frames if len(each)]


def listed(names: list[str], values: np.ndarray, units: dict[str, str]) -> str:
    pairs = zip(names, values, strict=True)
    return ", ".join(f"{name} {value:.3g} {units.get(name, '')}".strip() for name, value in pairs)


def cautions(learned: Known) -> list[str]:
    """Why the numbers or their error bars may not be what they seem."""
    dynamics, errors = learned.dynamics, learned.uncertainty
    system, found = dynamics.system, []
    terms = [f"the term {as_text(each.term)} of {each.owner}" for each in system.candidates]
    names = np.array([each.name for each in system.parameters] + terms, str)[dynamics.kept]
    if not learned.is_converged:
        found.append(
            "NOT CONVERGED, so neither the values nor their errors can be trusted; give nearer "
            "starts, more --iterations or fewer terms, or try --model-error none."
        )
    for group in np.unique(errors.groups[errors.groups > 0]):
        *others, last = members = names[errors.groups == group][:12]
        found.append(
            f"the data cannot tell apart {', '.join(others)} and {last}, so they get no error "
            "bars; fix one of them, or observe more."
            if len(members) > 1
            else f"the data cannot determine {last}, so it has no error bar; fix it, or drop it."
        )
    room = np.abs(system.bounds[:, dynamics.kept] - dynamics.theta).min(axis=0, initial=np.inf)
    for name in names[(room < AT_BOUND * errors.stderr) & (errors.groups == 0)]:
        found.append(f"{name} is at a bound, so its error bar holds on one side only.")
    return found


def noise(learned: Learned, labels: Labels) -> list[str]:
    system, (root, sigma_y) = labels.system, learned.noise
    sides = [as_text(measure.transform) for measure in system.measures.values()]
    sigma_q = np.linalg.norm(root, axis=1) * np.sqrt(learned.step)
    is_perfect = (sigma_q < 10 * LEAST_SIGMA_Q * learned.scale).all()
    errors = "none" if is_perfect else listed(system.variables, sigma_q, labels.units)
    return [
        f"Observation error σ_y: {listed(sides, sigma_y, labels.units)}.",
        f"Model error σ_q over one step: {errors}.",
    ]
