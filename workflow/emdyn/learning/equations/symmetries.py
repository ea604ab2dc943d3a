"""The changes of θ that no observation could ever show."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from emdyn.assimilation.iterated.trajectory import Trajectory

NULL = 1e-9  # a singular value that is only rounding
INVOLVED = 1e-6  # the share of a free direction that makes an unknown part of it
# A stretch is long enough to show the model, and to fix each variable's start.
TIME_SCALES, VALUES = 4, 10


def unseen_directions(current: Trajectory) -> np.ndarray:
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
        states, tangents, _ = dynamics.linearised(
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
