"""Which candidate terms the data support."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from emdyn.assimilation.iterated.trajectory import Trajectory
from emdyn.learning import subsets
from emdyn.learning.equations import quadratic
from emdyn.learning.equations.prior import Prior, pulls
from emdyn.learning.equations.refit import Estimate, Fitter
from emdyn.learning.equations.whiteness import redundancy

MAX_REFITS = 12
DOUBT = 5.0  # in χ²: by how much the quadratic model may misjudge a subset
GOING_ON = 1 / 4  # the chance that a term has one more factor
FEW = 4  # variables. With more, there are more terms that may pass by chance
SLIGHTEST = 1e-4  # of the slowest rate: a term so small is as likely an integrator's own error
FINEST = 1e-3  # of the spread: below this, a misfit is as likely the data's own rounding or solver


def prices(current: Trajectory) -> np.ndarray:
    """In χ²: twice the length of a term's description, in nats.

    Its coefficient needs as many digits as the data resolve, √times / noise (Schwarz, 1978). Each
    factor after the first costs the choice to go on, and that of a variable, an input or none.
    Where even all terms leave correlated innovations, χ² overstates the evidence, so prices rise.
    """
    system, course = current.dynamics.system, current.course
    noise = np.mean(current.noise.sigma_y * course.usual_errors / course.spreads)
    blur = min(max(noise, current.error_levels.mean()), 1)
    digits = np.log(course.count / len(system.measures) / max(blur, FINEST) ** 2)
    choices = len(system.rates) + len(system.inputs) + 1
    factors = np.maximum(system.degrees - 1, 0) * np.log(choices / GOING_ON)
    crowd = np.log(max(len(system.rates) * (choices - 1) / FEW**2, 1))
    price = (digits + 2 * factors + 2 * crowd) * max((FINEST / blur) ** 2, redundancy(current))
    return np.where(system.degrees < 0, 0, price)


def select(dense: Estimate, fitter: Fitter) -> Estimate:
    """Refit the subset that promises most, look around from there, and go on while any does."""
    price, found = prices(dense.trajectory), dense
    hopes: dict[bytes, tuple[float, Trajectory]] = {}
    tried: dict[bytes, float] = {}
    best = np.inf, dense
    for _ in range(MAX_REFITS):
        score = 2 * found.cost + price[found.trajectory.dynamics.kept].sum()
        if found is not dense and score < best[0]:
            best = score, found
        if score < best[0] + 10 * DOUBT:
            for change, start in _proposals(found.trajectory, fitter, price):
                hopes[start.dynamics.kept.tobytes()] = score + change, start
        untried = [key for key in hopes if key not in tried and hopes[key][0] < best[0] + DOUBT]
        if not untried:
            break
        key = min(untried, key=lambda key: hopes[key][0])
        tried[key], found = 0, fitter(hopes[key][1])
    return best[1]


def _proposals(
    current: Trajectory, fitter: Fitter, price: np.ndarray
) -> Iterator[tuple[float, Trajectory]]:
    """Other subsets with their θ, and their score less this one's, on the quadratic model."""
    dynamics, degrees = current.dynamics, current.dynamics.system.degrees
    whole = replace(current, dynamics=dynamics.keeping(np.ones(len(price), bool)))
    if np.isinf(whole.cost):
        return
    factor, target = fitter.likelihood(whole, Prior.of(whole, hold=False))
    here, target = (
        target @ target + price[dynamics.kept].sum(),
        target + factor @ dynamics.all_theta,
    )
    starts = [dynamics.kept, *(degrees <= most for most in np.unique(degrees)[-4:])]
    pace = (np.abs(np.diff(current.states, axis=0)).mean(axis=0) / current.scale).min()
    least = np.where(degrees < 0, 0, SLIGHTEST * pace / pulls(whole))
    for kept in subsets.promising(factor, target, starts, price):
        kept = kept & ~(np.abs(subsets.fitted(factor, target, kept)[0]) < least)
        theta, misfit = subsets.fitted(factor, target, kept)
        theta = theta.clip(*(dynamics.all_theta + quadratic.limits(whole)))
        yield (
            misfit + price[kept].sum() - here,
            replace(current, dynamics=dynamics.keeping(kept, theta)),
        )
