"""Which change would mend a poor or unstable fit: each is tried, in a short fit of its own."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from emdyn.api.recipe import Recipe
from emdyn.api.ring.held_out import held_out_fit
from emdyn.api.skill import SHORTEST_RECORD
from emdyn.api.verdict import unstable_after, useful_steps
from emdyn.core.errors import DivergenceError
from emdyn.core.observations import Observations
from emdyn.learning.quality.pilot import excerpt
from emdyn.learning.roughness import guess_sigma_y
from emdyn.models.ring.polynomial import monomials

ITERATIONS = 12  # of a trial
SUB_STEPS, WIDER = 8, (2, 4)  # times the compositions; sites more in the stencil
SIGMA_Y_OFF = 3.0  # the factor between σ_y and the record's roughness that is worth a trial
SHORT_RECORD, VALUES_PER_TERM = 100, 30
WHITE = 0.9  # roughness over spread, from which a record looks like white noise


@dataclass(frozen=True)
class _Trial:
    options: str
    cause: str
    observations: Observations
    recipe: Recipe

    def outcome(self) -> tuple[bool, int]:
        """Whether it gives a stable model with skill, and the steps for which it has skill."""
        try:
            errors, surrogate, states = held_out_fit(self.observations, self.recipe, None)
        except (DivergenceError, ValueError):
            return False, 0
        steps = useful_steps(errors)
        return steps > 0 and unstable_after(surrogate, states) is None, steps


def remedy(observations: Observations, recipe: Recipe, done: int, steps: int) -> str:
    """For a fit that took `done` iterations, and whose forecasts were useful for `steps`."""
    method, roughness = recipe.method, guess_sigma_y(observations.values, observations.starts)
    trials = list(_trials(excerpt(observations), recipe, done, roughness))
    if len(observations.values) < SHORTEST_RECORD:
        trials = []
    best, reach = None, 0
    for trial in trials:
        is_sound, useful = trial.outcome()
        if is_sound and useful > 1.5 * reach:  # a later, costlier change must be clearly better
            best, reach = trial, useful
        if reach >= max(steps, min(20, len(observations.values) // 15)):
            break
    if best:
        return (
            f"fit again with {best.options}: {best.cause}. A short trial with that was stable, and "
            f"beat both baselines for {reach} step{'s' * (reach > 1)}."
        )

    times, count = len(observations.values), np.isfinite(observations.values).sum()
    unknowns = len(monomials(method.width)) * (1 if method.is_homogeneous else observations.sites)
    if times < SHORT_RECORD or count < VALUES_PER_TERM * unknowns:
        cause = f"give a longer record: {count:,} values at {times:,} times are few for this model."
    elif roughness > WHITE * np.nanstd(observations.values):
        cause = "observe more often, or with less noise: successive values are all but unrelated."
    else:
        cause = (
            "none was found. The dynamics may not be local, quadratic and alike at all sites, or "
            "the sites not in their order on a ring."
        )
    tried = "; ".join(trial.options for trial in trials)
    return f"{cause} Short trials did not help ({tried})." if trials else cause


def _trials(
    observations: Observations, recipe: Recipe, done: int, roughness: float
) -> Iterator[_Trial]:
    """The cheapest and best-founded changes first."""
    method = recipe.method
    short = replace(
        recipe, iterations=ITERATIONS, refine=False, sparse=False, estimate_sigma_y=False
    )
    short = replace(short, progress=False, tolerance=None)

    def changed(cause: str, **changes: int) -> _Trial:
        if "width" in changes and not method.is_monomial and method.channels < changes["width"]:
            changes["channels"] = changes["width"]  # else the network could not use it all
        options = " ".join(f"--{name} {value}" for name, value in changes.items())
        other = replace(method, **changes)  # type: ignore[arg-type]
        return _Trial(options, cause, observations, replace(short, method=other))

    if done < ITERATIONS and done == recipe.iterations:
        yield _Trial("--iterations 25", "EM had not settled", observations, short)
    ratio = np.median(observations.sigma_y) / roughness
    is_signal = roughness < WHITE * np.nanstd(observations.values)
    if not recipe.estimate_sigma_y and is_signal and not 1 / SIGMA_Y_OFF < ratio < SIGMA_Y_OFF:
        cause = f"σ_y looks too {'large' if ratio > 1 else 'small'} for how rough the record is"
        guessed = replace(observations, sigma_y=observations.sigma_y / ratio)
        yield _Trial(f"--sigma-y {roughness:.2g}", cause, guessed, short)
    if method.uses_tensorflow and not method.is_polynomial:
        plain = replace(method, representation="convolutional", activation="linear", engine="auto")
        options = "--representation convolutional --activation linear"
        cause = "a polynomial is easier to learn than this network"
        yield _Trial(options, cause, observations, replace(short, method=plain))
        return  # trials of the network itself would take minutes each
    finer, too_long = SUB_STEPS * method.compositions, "the time step is too long to take at once"
    widths = [method.width + more for more in WIDER if method.width + more <= observations.sites]
    if method.compositions < SUB_STEPS**2:
        yield changed(too_long, compositions=finer)
    for width in widths:
        yield changed("the stencil is too narrow", width=width)
    if widths and method.compositions < SUB_STEPS:
        yield changed(
            f"{too_long}, and the stencil too narrow", compositions=finer, width=widths[0]
        )
