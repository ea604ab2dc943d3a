"""What is assumed of θ where the data say nothing."""

from typing import NamedTuple

import numpy as np

from emdyn.assimilation.iterated.trajectory import Trajectory
from emdyn.learning.equations.quadratic import Quadratic
from emdyn.learning.equations.symmetries import unseen_directions

WIDTH = 3.0  # a term may move its variable by so many scales in one step
FIRM = 1e6  # times the prior's own hold


class Prior(NamedTuple):
    """A coefficient is drawn to zero. A parameter is only held back, which leaves its optimum."""

    widths: np.ndarray
    held: np.ndarray  # (direction, unknown): combinations of θ that must not move

    @classmethod
    def of(cls, trajectory: Trajectory, hold: bool = True) -> "Prior":
        """Left free, a hidden variable would shrink without end, and its model errors with it."""
        widths = prior_widths(trajectory)
        if not (hold and widths.size and trajectory.dynamics.system.hidden):
            return cls(widths, np.empty((0, len(widths))))
        axes = np.linalg.qr(unseen_directions(trajectory) / widths[:, None]).Q
        return cls(widths, FIRM * axes.T / widths)

    def on(self, quadratic: Quadratic, trajectory: Trajectory) -> Quadratic:
        """Any unknowns of the quadratic before θ are left as they are."""
        dynamics = trajectory.dynamics
        offsets = dynamics.theta * (dynamics.system.degrees[dynamics.kept] >= 0)
        rows = np.vstack(
            [
                np.column_stack([np.diag(1 / self.widths), offsets / self.widths]),
                np.column_stack([self.held, np.zeros(len(self.held))]),
            ]
        )
        rows = np.pad(rows, [(0, 0), (len(quadratic.target) - len(offsets), 0)])
        return Quadratic.of(
            np.vstack([np.column_stack([quadratic.factor, -quadratic.target]), rows])
        )


def pulls(trajectory: Trajectory) -> np.ndarray:
    """By how many scales a unit of each unknown moves a variable in one step, or a measure."""
    course, dynamics, scale = trajectory.course, trajectory.dynamics, trajectory.scale
    nodes = np.flatnonzero(course.is_known)
    nodes = nodes[:: -(-len(nodes) // 500)]
    states, at = trajectory.states[nodes], course.intervals(nodes)
    largest = np.zeros(len(scale) + len(dynamics.theta))
    for (_, slopes, places), units in [
        (dynamics.rates(states, at), scale / course.step),
        (dynamics.observed(states, at, by_theta=True), course.spreads),
    ]:
        sizes = np.sqrt(np.square(np.nan_to_num(slopes)).mean(axis=0))
        np.fmax.at(largest, places[:, 1], sizes / units[places[:, 0]])
    return largest[len(scale) :]


def prior_widths(trajectory: Trajectory) -> np.ndarray:
    """Wide enough to matter only where the data say nothing."""
    dynamics, strength = trajectory.dynamics, pulls(trajectory)
    degrees = dynamics.system.degrees
    # Far from the origin, the terms of a polynomial are large and nearly cancel.
    remoteness = np.abs(trajectory.states.mean(axis=0) / trajectory.scale).max()
    cancelling = max(remoteness / 3, 1) ** degrees.max(initial=0)
    widths = WIDTH * cancelling / np.where(strength > 0, strength, 1)
    own = np.where(
        strength > 0, np.maximum(widths, 10 * np.abs(dynamics.theta)), 1 + np.abs(dynamics.theta)
    )
    return np.where(degrees[dynamics.kept] < 0, own, widths)
