"""The joint variational solution for a known Q (Sections 4.1 and 4.4.1): L-BFGS on

J(A, x) = ½ Σ_k ‖y_k - H_k x_k‖²_{R⁻¹} + ½ Σ_k ‖x_k - F_A(x_{k-1})‖²_{Q⁻¹}.

Sub-windows each have their own states and share A. Every time is then taken from the one
in which it lies furthest from an end.
"""

import numpy as np
from scipy.optimize import minimize

from emdyn.core.observations import Observations
from emdyn.models.ring.misfit import Pairs, loss_and_gradient, normal_matrix, preconditioner
from emdyn.models.ring.model import Surrogate


def subwindows(series: slice, length: int | None, overlap: int) -> list[np.ndarray]:
    """The rows of each sub-window of `length` steps."""
    rows = np.arange(series.start, series.stop)
    if length is None:
        return [rows]
    starts = range(0, max(len(rows) - 1 - overlap, 1), length - overlap)
    return [rows[start : start + length + 1] for start in starts]


def solve(
    surrogate: Surrogate,
    observations: Observations,
    precision: np.ndarray,
    subwindow: int | None,
    overlap: int,
    max_steps: int,
) -> np.ndarray:
    """The (time, site) states of the joint minimum, in model units like the arguments."""
    windows = [w for rows in observations.series for w in subwindows(rows, subwindow, overlap)]
    rows = np.concatenate(windows)
    origins = np.setdiff1d(np.arange(len(rows)), np.cumsum([len(w) for w in windows]) - 1)
    guess = _interpolated(observations.values)[rows]
    weights = np.isfinite(observations.values[rows]) / observations.sigma_y**2

    # In these variables the Hessian's diagonal blocks are near the identity.
    start = surrogate.coefficients.ravel()
    basis = preconditioner(normal_matrix(surrogate.flow, Pairs(guess, origins), precision)[0])
    spread = (weights + 2 * precision) ** -0.5

    def cost(control: np.ndarray) -> tuple[float, np.ndarray]:
        flow = surrogate.with_coefficients(start + basis @ control[: len(start)]).flow
        increments = spread * control[len(start) :].reshape(guess.shape)
        of_states = weights * increments
        distance = np.vdot(of_states, increments) / 2
        pairs = Pairs(guess + increments, origins)
        loss, of_model = loss_and_gradient(flow, pairs, precision, of_states)
        return distance + loss, np.append(of_model @ basis, spread * of_states)

    zero = np.zeros(len(start) + guess.size)
    best = minimize(cost, zero, jac=True, method="L-BFGS-B", options={"maxiter": max_steps}).x
    states = guess + spread * best[len(start) :].reshape(guess.shape)

    margins = np.concatenate([np.minimum(w - w[0], w[-1] - w) for w in windows])
    order = np.lexsort((-margins, rows))
    return states[order[np.unique(rows[order], return_index=True)[1]]]


def _interpolated(values: np.ndarray) -> np.ndarray:
    filled = np.full_like(values, np.nanmean(values))
    for site, column in enumerate(values.T):
        if (seen := np.flatnonzero(np.isfinite(column))).size:
            filled[:, site] = np.interp(np.arange(len(column)), seen, column[seen])
    return filled
