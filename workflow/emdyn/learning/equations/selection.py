"""Which candidate terms the data support."""

from dataclasses import replace

import numpy as np

from emdyn.assimilation.iterated.trajectory import Trajectory
from emdyn.learning import subsets
from emdyn.learning.equations import quadratic
from emdyn.learning.equations.refit import Estimate, Fitter

MAX_ROUNDS = 6
FINEST = 1e-3  # of the spread: below this, a misfit is as likely the data's own rounding or solver


def prices(current: Trajectory) -> np.ndarray:
    """In χ²: Schwarz's ln n for a coefficient, and -2 ln of the prior odds of its term.

    Each degree is half as likely as the one before, and shares that among all its terms.
    """
    degrees, course = current.dynamics.system.degrees, current.course
    rivals = (degrees == degrees[:, None]).sum(axis=1)
    price = np.log(course.count) + 2 * np.log(rivals * 2.0**degrees)
    blur = max(current.noise_level, current.error_levels.max())
    return np.where(degrees < 0, 0, price * max(FINEST / blur, 1) ** 2)


def select(dense: Estimate, fitter: Fitter) -> Estimate:
    """Choose on the quadratic model of the whole library, refit, and repeat from there."""
    current, best, tried = dense.trajectory, dense, {}
    system, price = current.dynamics.system, prices(current)
    everything, degrees = np.ones(len(price), bool), system.degrees
    for _ in range(MAX_ROUNDS):
        whole = replace(current, dynamics=current.dynamics.keeping(everything))
        factor, target = fitter.likelihood(whole, quadratic.prior_widths(whole))
        target = target + factor @ whole.dynamics.theta
        if not np.isfinite(target).all():
            break
        starts = [current.dynamics.kept, *(degrees <= most for most in np.unique(degrees)[-4:])]
        kept = subsets.ranked(factor, target, starts, price)[0]
        if kept.tobytes() in tried:
            break
        theta = subsets.fitted(factor, target, kept)[0]
        low, high = whole.dynamics.theta + quadratic.limits(whole)
        found = fitter(
            replace(current, dynamics=current.dynamics.keeping(kept, theta.clip(low, high)))
        )
        tried[kept.tobytes()] = 2 * found.cost + price[kept].sum()
        if np.isinf(found.cost):
            break
        current, best = (
            found.trajectory,
            found if tried[kept.tobytes()] <= min(tried.values()) else best,
        )
    return best
