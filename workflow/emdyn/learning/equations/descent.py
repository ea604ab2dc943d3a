"""The two ways up the likelihood: the joint mode of states and θ, then the marginal maximum."""

import logging
from dataclasses import replace

import numpy as np

from emdyn.assimilation.iterated.trajectory import SETTLED, Trajectory, innovations
from emdyn.learning.equations import noise, quadratic
from emdyn.learning.equations.noise import NUDGE, Freedom
from emdyn.learning.equations.quadratic import Quadratic

NEGLIGIBLE = 0.05  # a gain in log-likelihood: that of moving by a third of a standard error
_LOG = logging.getLogger(__name__)


def with_tolerance(trajectory: Trajectory) -> Trajectory:
    """Integrate a hundred times more finely than the noise lets one see."""
    finest = 1e-5 if trajectory.dynamics.system.has_jumps else 1e-8  # steps shrink at each jump
    level = np.clip(trajectory.noise_level / 100, finest, 1e-4)
    dynamics = replace(trajectory.dynamics, tolerance=level * trajectory.scale)
    return replace(trajectory, dynamics=dynamics)


def descend(
    current: Trajectory, freedom: Freedom, rounds: int = 60, enough: float = NEGLIGIBLE
) -> tuple[Trajectory, bool]:
    """Gauss-Newton on the states and θ together, and whether it converged.

    A large Q keeps hold of the data however wrong the model is, and falls as the model improves.
    """
    current = with_tolerance(current)
    if np.isinf(current.cost):
        return current, False
    widths = quadratic.prior_widths(current)
    for _ in range(rounds):
        around = quadratic.with_prior(quadratic.of_innovations(current), current, widths)
        if not np.isfinite(around.target).all():
            break
        change = around.step(*quadratic.limits(current))
        found, gain = noise.improved(current, current.line.shifted(change), freedom)
        current, distance = current.with_noise(found).moved(change)
        _LOG.debug("gains %.3g and %.3g: %s", around.gain(change), gain, current)
        if np.isinf(distance):
            break
        if around.gain(change) + gain < enough and distance < SETTLED:
            return current, True
    return current, False


def of_likelihood(current: Trajectory, freedom: Freedom, widths: np.ndarray) -> Quadratic:
    """In the variances' changes, then θ's. Unlike the joint mode, it knows how θ moves the spreads.

    θ is nudged along the axes of its covariance, where collinear terms lose no digits.
    """
    around = quadratic.with_prior(quadratic.of_innovations(current), current, widths)
    dynamics, line = current.dynamics, current.line

    def nudged(change: np.ndarray):
        other = replace(current, dynamics=replace(dynamics, theta=dynamics.theta + change))
        return innovations(other.linearised(by_theta=False), current.noise)

    others = [innovations(line, each) for each in freedom.nudged(current.noise)]
    others += map(nudged, NUDGE * around.root.T)
    score, information = innovations(line, current.noise).fisher(
        others, NUDGE, noise.overfit(current)
    )
    ridge = np.append(np.full(len(freedom), 1e-2), np.full(len(widths), 1e-10))
    lower = np.linalg.cholesky(information + np.diag(ridge))
    factor, split = lower.T.copy(), len(freedom)
    factor[:, split:] = factor[:, split:] @ around.factor
    found = Quadratic(factor, np.linalg.solve(lower, score))
    offsets = np.append(
        np.zeros(split), dynamics.theta * (dynamics.system.degrees[dynamics.kept] >= 0)
    )
    return found.with_prior(offsets, np.append(np.full(split, 1e3), widths))


def climb(
    current: Trajectory, freedom: Freedom, rounds: int = 40, enough: float = NEGLIGIBLE
) -> tuple[Trajectory, bool]:
    """Fisher scoring on all unknowns. The joint mode is biased where Q is truly large."""
    current = with_tolerance(current)
    widths, growth = quadratic.prior_widths(current), noise.overfit(current)
    if not len(freedom) + len(widths):
        return current, True
    for _ in range(rounds):
        around = of_likelihood(current, freedom, widths)
        low, high = map(np.append, freedom.limits(current), quadratic.limits(current))
        change = around.step(low, high)
        before = noise.corrected(innovations(current.line, current.noise), growth)
        for share in (1, 1 / 2, 1 / 4, 1 / 16):
            of_noise, of_theta = np.split(share * change, [len(freedom)])
            dynamics = replace(current.dynamics, theta=current.dynamics.theta + of_theta)
            trial = replace(
                current, dynamics=dynamics, noise=freedom.changed(current.noise, of_noise)
            )
            if (
                np.isfinite(trial.cost)
                and (gain := before - noise.corrected(innovations(trial.line, trial.noise), growth))
                > 0
            ):
                break
        else:
            return current, around.gain(change) < 1
        current = trial.settled(3)
        _LOG.debug("gains %.3g and %.3g: %s", around.gain(change), gain, current)
        if gain < enough and around.gain(change) < 1:
            return current, True
    return current, False
