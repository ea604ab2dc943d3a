"""A first trajectory: smoothed columns, solved for the variables that they measure."""

import numpy as np
from scipy.linalg import solveh_banded

from emdyn.assimilation.iterated.course import Course, spread_of
from emdyn.models.equations.dynamics import Dynamics

RESIDUAL = 0.85  # of σ_y: what smoothing takes away. A little noise stays, rather than signal go
NOISIEST = 0.35  # of a column's spread: coarse sampling looks like noise, and must not be smoothed


def smooth_column(course: Course, values: np.ndarray, sigma: float) -> np.ndarray:
    """Whittaker's smoother, a discrete cubic spline, at every node."""
    seen = np.isfinite(values)
    mean, spread = values[seen].mean(), values[seen].std()
    data = np.where(seen, values - mean, 0.0)
    widths = np.maximum(course.links.spans / course.step, 1e-2)
    slopes = ((course.links.spans > 0) / widths)[:-1]
    weights = 2 / (widths[:-2] + widths[1:-1]) * (slopes[:-1] * slopes[1:] > 0)
    stencil = slopes[:-1], -slopes[:-1] - slopes[1:], slopes[1:]
    bending = np.zeros((3, len(values)))
    for i in range(3):
        for j in range(i + 1):
            bending[i - j, j : j + len(weights)] += weights * stencil[i] * stencil[j]

    def solve(power: float) -> np.ndarray:
        bands = 10**power * bending
        bands[0] += seen + 1e-12 * bands[0] + 1e-9 * min(10**power, 1)
        return solveh_banded(bands, data, lower=True, check_finite=False)

    low, high = -4.0, 6.0
    for _ in range(6):
        middle = (low + high) / 2
        is_rough = (solve(middle) - data)[seen].std() < RESIDUAL * min(sigma, NOISIEST * spread)
        low, high = (middle, high) if is_rough else (low, middle)
    margin = 0.2 * np.ptp(data[seen])
    return mean + solve(low).clip(data[seen].min() - margin, data[seen].max() + margin)


def first_states(
    course: Course, dynamics: Dynamics, sigma_y: np.ndarray, otherwise: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The (node, variable) states, and which variables are hidden, and so left at `otherwise`."""
    states = np.tile(otherwise, (len(course.values), 1))
    is_hidden = np.ones(len(otherwise), bool)
    places = dynamics.observed(states[:1], course.links(np.arange(1))).places
    measured = [j for j, column in enumerate(course.values.T) if np.isfinite(column).any()]
    for j in sorted(measured, key=lambda j: (places[:, 0] == j).sum()):
        involved = [i for i in places[places[:, 0] == j, 1] if is_hidden[i]]
        if len(involved) == 1:
            sigma = sigma_y[j] * course.usual_errors[j]
            target = smooth_column(course, course.values[:, j], sigma)
            solved = _solve(course, dynamics, states, j, involved[0], target)
            if (np.isfinite(solved).all() and np.ptp(solved) > 0) or np.ptp(target) == 0:
                states[:, involved[0]], is_hidden[involved[0]] = solved, False
    return states, is_hidden


def _solve(
    course: Course, dynamics: Dynamics, states: np.ndarray, j: int, i: int, target: np.ndarray
) -> np.ndarray:
    """Newton's method for variable i in measure j, at each node with its own damping."""
    states, trial, share = states.copy(), states.copy(), np.ones(len(states))
    found = dynamics.observed(states, course.links)
    misfit, slope = target - found.values[:, j], found.by(j, i)
    for _ in range(60):
        if np.abs(misfit).max() <= 1e-6 * np.ptp(target):
            break
        trial[:, i] = states[:, i] + share * np.nan_to_num(misfit / slope, posinf=1, neginf=-1)
        found = dynamics.observed(trial, course.links)
        gains = np.abs(target - found.values[:, j]) < np.abs(misfit)
        states[gains], share = trial[gains], np.where(gains, 1, share / 3)
        misfit[gains], slope[gains] = (target - found.values[:, j])[gains], found.by(j, i)[gains]
    return states[:, i]


def hidden_scales(
    course: Course, dynamics: Dynamics, states: np.ndarray, is_hidden: np.ndarray
) -> np.ndarray:
    """How much each variable varies: a hidden one, as much as it takes to move what it drives."""
    scale, is_open = spread_of(states), is_hidden.copy()
    links = course.links
    moving = np.flatnonzero(links.spans > 0)
    speeds = (np.abs(states[moving + 1] - states[moving]) / links.spans[moving, None]).mean(axis=0)
    pace = max((speeds / scale).max(), 1 / links.spans.sum())
    rates, observed = dynamics.rates(states, links), dynamics.observed(states, links)
    for _ in range(is_open.sum()):
        for i in np.flatnonzero(is_open).tolist():
            pulls = [
                np.abs(rates.by(j, i)).mean() / (scale[j] * pace)
                for j in np.flatnonzero(~is_open).tolist()
            ]
            pulls += [
                np.abs(observed.by(j, i)).mean() / spread for j, spread in enumerate(course.spreads)
            ]
            if 0 < max(pulls) < np.inf:
                scale[i], is_open[i] = 1 / max(pulls), False
    drifts = np.abs(rates.values).mean(axis=0) / pace  # of those that drive nothing
    return np.where(is_open & (drifts > 0) & (drifts < np.inf), drifts, scale)
