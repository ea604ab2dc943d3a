"""Error bars, and the unknowns that the data cannot tell apart."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from emdyn.assimilation.iterated.trajectory import Trajectory
from emdyn.learning.equations.prior import Prior, prior_widths
from emdyn.learning.equations.refit import Fitter
from emdyn.learning.equations.symmetries import INVOLVED, unseen_directions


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
    widths = 10 * prior_widths(current)
    root = fitter.likelihood(current, Prior(widths, np.empty((0, count)))).root
    return with_free_directions(root, widths, unseen_directions(current))


def with_free_directions(root: np.ndarray, widths: np.ndarray, unseen: np.ndarray) -> Uncertainty:
    """Given the covariance's `root` under a prior of these `widths`, and known symmetries."""
    count = len(widths)
    axes, shares, _ = np.linalg.svd(np.nan_to_num(root / widths[:, None]))
    free = np.hstack([axes[:, shares > 0.5], unseen / widths[:, None]])
    if not free.size:
        # In the layout that a file gives it, or a loaded model's errors would round otherwise.
        return Uncertainty(np.ascontiguousarray(root), np.zeros(count, int))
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
