"""The two ways up the likelihood: the joint mode of states and θ, then the marginal maximum."""

import logging
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from emdyn.assimilation.iterated.trajectory import REACH, SETTLED, SLACK, Trajectory, innovations
from emdyn.learning.equations import noise, quadratic
from emdyn.learning.equations.noise import NUDGE, Freedom
from emdyn.learning.equations.prior import Prior
from emdyn.learning.equations.quadratic import Quadratic

NEGLIGIBLE = 0.05  # a gain in log-likelihood: that of moving by a third of a standard error
PATIENCE = 10  # rounds without a gain
ASTRAY = 30.0  # a loss of likelihood that no change of linearisation explains
_LOG = logging.getLogger(__name__)


@dataclass
class _Record:
    """The likeliest trajectory so far, since a new linearisation can undo what a step gained."""

    best: Trajectory
    enough: float
    idle: int = 0

    def has_stalled(self, current: Trajectory) -> bool:
        if current.cost < self.best.cost - self.enough:
            self.best, self.idle = current, 0
        else:
            self.idle += 1 if current.cost < self.best.cost + ASTRAY else 3
        return self.idle > PATIENCE

    def outcome(self, current: Trajectory, is_near: bool) -> tuple[Trajectory, bool]:
        if current.cost < self.best.cost + (ASTRAY if is_near else SLACK):
            return current, is_near
        return self.best, False


def with_tolerance(trajectory: Trajectory) -> Trajectory:
    """Integrate a hundred times more finely than the noise lets one see."""
    finest = 1e-4 if trajectory.dynamics.system.has_jumps else 1e-8  # steps shrink at each jump
    level = np.clip(trajectory.noise_level / 100, finest, 1e-4)
    dynamics = replace(trajectory.dynamics, tolerance=level * trajectory.scale)
    return replace(trajectory, dynamics=dynamics)


def descend(
    current: Trajectory, freedom: Freedom, rounds: int, enough: float = NEGLIGIBLE
) -> tuple[Trajectory, bool]:
    """Gauss-Newton on the states and θ together, and whether it converged.

    A large Q keeps hold of the data however wrong the model is, and falls as the model improves.
    """
    current, most, last = with_tolerance(current), 1.0, np.zeros(len(current.dynamics.theta))
    if np.isinf(current.cost):
        return current, False
    prior, record = Prior.of(current), _Record(current, enough)
    for _ in range(rounds):
        around = prior.on(quadratic.of_innovations(current), current)
        if not np.isfinite(around.target).all():
            break
        change = around.step(*quadratic.limits(current))
        # Where residuals are large, whole steps swing to and fro.
        now, before = around.factor @ change, around.factor @ last
        most = max(most / 2, 1 / 8) if now @ before < -before @ before / 2 else min(1.5 * most, 1)
        (current, distance), last = current.moved(change, most=most), change
        found, gain = noise.improved(current, freedom)
        current = current.with_noise(found)
        _LOG.debug("gains %.3g and %.3g, moves %.2g: %s", now @ now / 2, gain, distance, current)
        if around.gain(change) + gain < enough and distance < SETTLED:
            return current, True
        if record.has_stalled(current) or np.isinf(distance):
            is_near = around.gain(change) + gain < 10 * enough and distance < REACH
            return record.outcome(current, is_near)
    return record.outcome(current, False)


def of_likelihood(current: Trajectory, freedom: Freedom, prior: Prior) -> Quadratic:
    """In the variances' changes, then θ's. Unlike the joint mode, it knows how θ moves the spreads.

    θ is nudged along the axes of its covariance, where collinear terms lose no digits.
    """
    around = prior.on(quadratic.of_innovations(current), current)
    theta, line, split = current.dynamics.theta, current.line, len(freedom)
    nudged = chain(
        (innovations(line, each) for each in freedom.nudged(current.noise)),
        (
            innovations(current.with_theta(theta + change).line_of_states(), current.noise)
            for change in NUDGE * around.root.T
        ),
    )
    base = innovations(line, current.noise)
    score, information = base.fisher(nudged, NUDGE, noise.overfit(current))
    ridge = np.append(np.full(split, 1e-2), np.full(len(theta), 1e-10))
    lower = np.linalg.cholesky(information + np.diag(ridge + 1e-12 * np.diag(information)))
    factor = np.hstack([lower.T[:, :split], lower.T[:, split:] @ around.factor])
    return prior.on(Quadratic(factor, np.linalg.solve(lower, score)), current)


def climb(
    current: Trajectory, freedom: Freedom, rounds: int, enough: float = NEGLIGIBLE
) -> tuple[Trajectory, bool]:
    """Fisher scoring on all unknowns. The joint mode is biased where Q is truly large."""
    current = with_tolerance(current)
    prior, growth = Prior.of(current), noise.overfit(current)
    record, is_near = _Record(current, enough), False

    def cost(trajectory: Trajectory) -> float:
        if np.isinf(trajectory.cost):
            return np.inf
        return noise.corrected(innovations(trajectory.line, trajectory.noise), growth)

    for _ in range(rounds):
        if np.isinf(before := cost(current)):
            break
        around = of_likelihood(current, freedom, prior)
        change = around.step(*map(np.append, freedom.limits(current), quadratic.limits(current)))
        is_near = around.gain(change) < 1
        for share in (1, 1 / 2, 1 / 4, 1 / 16):
            of_noise, of_theta = np.split(share * change, [len(freedom)])
            trial = current.trial(of_theta).with_noise(freedom.changed(current.noise, of_noise))
            if (gain := before - cost(trial)) > 0:
                break
        else:
            break
        current = trial.settled(3)
        _LOG.debug("gains %.3g of %.3g: %s", gain, around.gain(change), current)
        if record.has_stalled(current) or (gain < enough and is_near):
            break
    return record.outcome(current, is_near)
