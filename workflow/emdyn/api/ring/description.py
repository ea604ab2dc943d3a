"""A model in words, for `emdyn show` and the summary of a fit."""

import numpy as np

from emdyn.api.ring.equation import Equation
from emdyn.core.errors import InputError
from emdyn.learning.em import Iterate
from emdyn.learning.refinement.result import Refined
from emdyn.reading.labels import Labels


def describe(iterate: Iterate, refined: Refined | None, labels: Labels) -> str:
    surrogate = iterate.surrogate
    name = f"{labels.name} ({labels.units})" if labels.units else labels.name
    step = f"{surrogate.dt:g} {labels.time_unit}".strip()
    heading = (
        f"Model of {name} on {surrogate.sites} sites, with a time step of {step}, "
        f"after {iterate.number} iterations of EM{' and refinement' if refined else ''}."
    )
    paragraphs = [heading, *_dynamics(iterate, refined, labels), _matrix(iterate.q)]
    return "\n\n".join([*paragraphs, explain_sigma_q(iterate.sigma_q, labels.units, bool(refined))])


def explain_sigma_q(sigma_q: float, units: str, is_refined: bool) -> str:
    level = f"σ_q = {sigma_q:.4g} {'' if units == '1' else units}".strip()
    if is_refined:
        return f"{level} per step: the model error, estimated by refinement."
    return (
        f"{level} per step. From EM alone it mostly measures the analysis increments; "
        "--refine gives the true model error, and standard errors."
    )


def _dynamics(iterate: Iterate, refined: Refined | None, labels: Labels) -> list[str]:
    try:
        equation = Equation(iterate.surrogate, refined, labels)
    except InputError as reason:
        return [f"No equation: {reason}"]
    printed = equation.printed()
    return [printed.text(), equation.shown_table(), f"LaTeX: {printed.latex()}"]


def _matrix(q: np.ndarray) -> str:
    variance = q.flat[0]
    if np.array_equal(q, variance * (np.eye(len(q)) if q.ndim == 2 else np.ones(len(q)))):
        return f"Q over one step: {variance:.3g} at each site, uncorrelated."
    numbers = np.array2string(q, threshold=64, formatter={"float_kind": "{:10.3g}".format})
    return f"{'Q' if q.ndim == 2 else 'The diagonal of Q'}, over one step:\n{numbers}"
