"""How uncertain states are: after smoothing, and along a forecast."""

from dataclasses import replace

import numpy as np

from emdyn.assimilation.iterated.kalman import run_filter
from emdyn.assimilation.iterated.trajectory import Trajectory, posterior, smoothed
from emdyn.models.equations.dynamics import Dynamics

MEMBERS = 40  # of the ensembles that fill gaps


def kicks(root: np.ndarray, spans: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """White noise over these spans, as its first two Legendre terms: (..., 2, variable)."""
    white = rng.standard_normal((*spans.shape, 2, len(root)))
    return white @ root.T * np.sqrt([[1], [3]] / spans[..., None, None])


def drawn(dynamics: Dynamics, changes: np.ndarray) -> Dynamics:
    """An ensemble of models, each with its own change of θ, within the bounds."""
    low, high = dynamics.system.bounds[:, dynamics.kept]
    return replace(dynamics, theta=(dynamics.theta + changes).clip(low, high))


def square_root(covariances: np.ndarray) -> np.ndarray:
    """Also of those that are singular, or span many orders of magnitude."""
    sizes = np.sqrt(np.diagonal(covariances, axis1=-2, axis2=-1).clip(1e-300))[..., None]
    values, axes = np.linalg.eigh((covariances / sizes / sizes.mT).clip(-1, 1))
    return sizes * axes * np.sqrt(values.clip(0))[..., None, :]


def last_states(found: Trajectory, changes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A draw of the last state for each (member, unknown) change of θ, on which it depends."""
    unknowns = changes.shape[1]
    filtered = run_filter(found.line, found.noise, unknowns, False)
    white = rng.standard_normal((len(changes), len(found.scale)))
    moved = changes @ filtered.last[:, :unknowns].T
    return found.states[-1] + moved + white @ square_root(filtered.last_covariance).T


def means_and_spreads(found: Trajectory, theta_root: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of the states and then the measures, at every node, with θ's own errors included."""
    course, dynamics, size = found.course, found.dynamics, len(found.scale)
    result, of_measures = posterior(found)
    observed = dynamics.observed(found.states, course.links, by_theta=True)
    means = np.hstack([found.states, observed.values])
    variances = np.hstack([np.diagonal(result.covariances, axis1=1, axis2=2).clip(0), of_measures])
    columns, by, _ = observed.places.T
    gather = np.eye(observed.values.shape[1])[columns]
    for change in theta_root.T:
        moved = smoothed(found.line.shifted(change), found.noise).deviations - result.deviations
        causes = np.hstack([moved, np.tile(change, (len(moved), 1))])
        variances[:, :size] += moved**2
        variances[:, size:] += (observed.slopes * causes[:, by] @ gather) ** 2
    is_known = course.is_known
    climate = means[is_known].mean(axis=0), means[is_known].var(axis=0)
    means[~is_known], variances[~is_known] = (
        climate[0],
        climate[1] + variances[is_known].mean(axis=0),
    )
    _fill_gaps(found, theta_root, result.covariances, means, variances)
    return means, np.sqrt(variances)


def _fill_gaps(
    found: Trajectory,
    theta_root: np.ndarray,
    covariances: np.ndarray,
    means: np.ndarray,
    variances: np.ndarray,
) -> None:
    """With an ensemble forecast from each gap's left end. Where that fails, the climate stays."""
    course, rng, size = found.course, np.random.default_rng(0), len(found.scale)
    left, right = course.gaps[course.is_known[course.gaps[:, 0]]].T
    white = rng.standard_normal((len(left), MEMBERS, size))
    runs = found.states[left, None] + white @ square_root(covariances[left]).mT
    changes = rng.standard_normal((MEMBERS, len(theta_root))) @ theta_root.T
    for done in range((right - left).max(initial=0)):
        (going,) = np.nonzero((left + done < right) & np.isfinite(runs).all(axis=(1, 2)))
        if not going.size:
            break
        nodes, ensemble = (
            left[going] + done + 1,
            drawn(found.dynamics, np.tile(changes, (len(going), 1))),
        )
        over = course.intervals(np.repeat(nodes - 1, MEMBERS))
        ends = ensemble.step(
            runs[going].reshape(-1, size), over, kicks(found.noise.root, over.spans, rng)
        )
        seen = ensemble.observed(ends, course.intervals(np.repeat(nodes, MEMBERS))).values
        both = np.hstack([ends, seen]).reshape(len(going), MEMBERS, -1)
        runs[going], is_filled = (
            both[:, :, :size],
            ~course.is_known[nodes] & np.isfinite(both).all(axis=(1, 2)),
        )
        means[nodes[is_filled]] = both[is_filled].mean(axis=1)
        variances[nodes[is_filled]] = both[is_filled].var(axis=1, ddof=1)
