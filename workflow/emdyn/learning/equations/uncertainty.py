"""Error bars, and the unknowns that the data cannot tell apart."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from emdyn.assimilation.iterated.trajectory import Trajectory
from emdyn.learning.equations import quadratic
from emdyn.learning.equations.refit import Fitter

NULL = 1e-9  # a singular value that is only rounding
INVOLVED = 1e-6  # the share of a free direction that makes an unknown part of it
TIME_SCALES, VALUES = (
    4,
    10,
)  # in a stretch: enough to show the model, and, for each variable, to start it


class Uncertainty(NamedTuple):
    root: np.ndarray  # θ's covariance is root rootᵀ, with the free directions held still
    groups: np.ndarray  # unknowns that only the same combinations fix share a number; else 0

    @property
    def stderr(self) -> np.ndarray:
        return np.where(self.groups > 0, np.inf, np.linalg.norm(self.root, axis=1))


def uncertainty(current: Trajectory, fitter: Fitter) -> Uncertainty:
    """A direction is free if no exact run responds to it, or if only the prior holds it."""
    count = len(current.dynamics.theta)
    if not count:
        return Uncertainty(np.empty((0, 0)), np.empty(0, int))
    widths = 10 * quadratic.prior_widths(current)
    root = fitter.likelihood(current, widths).root
    axes, shares, _ = np.linalg.svd(np.nan_to_num(root / widths[:, None]))
    free = np.hstack([axes[:, shares > 0.5], _unseen_directions(current) / widths[:, None]])
    if not free.size:
        return Uncertainty(root, np.zeros(count, int))
    axes, sizes, _ = np.linalg.svd(free / np.linalg.norm(free, axis=0), full_matrices=False)
    free = axes[:, sizes > 0.1]
    held = np.linalg.qr(root.T @ (free / widths[:, None])).Q
    pinned = root - root @ held @ held.T
    # An unknown is free if letting those directions go would swamp its error bar.
    is_free = np.linalg.norm(free, axis=1) * widths > np.maximum(
        10 * np.linalg.norm(pinned, axis=1), INVOLVED * widths
    )
    links = np.abs(free @ free.T) > 1e-3 * np.outer(*[np.linalg.norm(free, axis=1)] * 2)
    labels = connected_components(links & is_free & is_free[:, None])[1]
    return Uncertainty(pinned, np.where(is_free, labels + 1, 0))


def _unseen_directions(current: Trajectory) -> np.ndarray:
    """The changes of θ that other initial states can make up for, along exact runs of the model.

    The fitted trajectory will not do, since its model errors break the model's symmetries.
    """
    course, size, count = current.course, len(current.scale), len(current.dynamics.theta)
    dynamics = replace(
        current.dynamics, tolerance=np.minimum(current.dynamics.tolerance, 1e-5 * current.scale)
    )
    pace = (np.abs(np.diff(current.states, axis=0)).mean(axis=0) / current.scale).max()
    length = max(
        min(TIME_SCALES / (pace + 1e-9), 500), VALUES * size * len(course.values) / course.count
    )
    ends = np.append(np.flatnonzero(course.is_start), len(course.values))
    firsts = np.concatenate([np.arange(a, b, int(length)) for a, b in pairwise(ends)])
    lengths = np.diff(firsts, append=ends[-1])
    states, changes = (
        current.states[firsts],
        np.tile(np.eye(size, size + count), (len(firsts), 1, 1)),
    )
    rows = np.zeros((len(firsts), lengths.max(), course.values.shape[1], size + count))
    for k in range(lengths.max()):
        nodes = np.minimum(firsts + k, firsts + lengths - 1)
        _, slopes, places = dynamics.observed(states, course.links(nodes), by_theta=True)
        rows[:, k, places[:, 0], places[:, 1]] = slopes
        rows[:, k] = rows[:, k, :, :size] @ changes + rows[:, k] * (np.arange(size + count) >= size)
        rows[:, k] *= (np.isfinite(course.values[nodes]) & (k < lengths)[:, None])[:, :, None]
        over = course.links(nodes)
        states, tangents = dynamics.linearised(
            states, over._replace(spans=over.spans * (k + 1 < lengths))
        )
        if not np.isfinite(states).all():
            break
        changes = tangents[:, :, :size] @ changes
        changes[:, :, size:] += tangents[:, :, 2 * size : 2 * size + count]
    rows = np.nan_to_num(rows / course.spreads[:, None]).reshape(len(firsts), -1, size + count)
    of_start, of_theta = rows[:, :, :size] * current.scale, rows[:, :, size:]
    axes, singular, _ = np.linalg.svd(of_start, full_matrices=False)
    axes = axes * (singular > 1e-13 * singular[:, :1])[:, None]
    sizes = np.linalg.norm(of_theta, axis=(0, 1))
    sizes[sizes == 0] = 1.0
    left = (of_theta - axes @ (axes.mT @ of_theta)).reshape(-1, count) / sizes
    _, singular, directions = np.linalg.svd(
        np.linalg.qr(np.vstack([left, np.zeros((count, count))]), "r")
    )
    null = directions[singular < NULL]
    return (null * (np.linalg.norm(null, axis=0) > INVOLVED)).T / sizes[:, None]
