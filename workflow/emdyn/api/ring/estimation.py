"""A learned model on a new record: its smoothed states, and how well the last one is known."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from emdyn.assimilation.window import Smoothed
from emdyn.core.errors import DivergenceError
from emdyn.core.observations import Observations
from emdyn.core.seeds import Seed
from emdyn.core.settings import Method
from emdyn.learning import em
from emdyn.learning.refinement.frame import Frame, conversion

EXTRA_ERRORS = (0, *2.0 ** np.arange(-6, 2))  # added to σ_q, in units of σ_y
MEMORY = 500  # times: those before them no longer bear on the last state
_REMEDY = "check that the record is of this system, in the model's units"


class Start(NamedTuple):
    """The state is mean + root z + sensitivity δA, for white z, where A is off by δA."""

    mean: np.ndarray  # (site,)
    root: np.ndarray  # (site, any)
    sensitivity: np.ndarray | None = None  # (site, term)


def smoothed(
    observations: Observations, iterate: em.Iterate, method: Method, seed: Seed
) -> tuple[np.ndarray, np.ndarray]:
    """The (time, site) states and their standard deviations."""
    units = iterate.surrogate.units
    passes = [_on_track(_part(observations, r), iterate, method, seed) for r in observations.series]
    means, spreads = zip(*((each.mean, each.spread) for each in passes), strict=True)
    return units.to_user(np.concatenate(means)), units.scale * np.concatenate(spreads)


def ensemble_start(
    observations: Observations, iterate: em.Iterate, method: Method, seed: Seed
) -> Start:
    """By the filter with which EM learned Q."""
    recent = _part(observations, observations.series[-1], MEMORY)
    last = _on_track(recent, iterate, replace(method, lag=0), seed).last
    members = iterate.surrogate.units.to_user(last)
    mean = members.mean(axis=0)
    return Start(mean, (members - mean).T / np.sqrt(len(members) - 1))


def refined_start(observations: Observations, iterate: em.Iterate) -> Start:
    """By the filter with which refinement learned Q."""
    recent = _part(observations, observations.series[-1], MEMORY)
    with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
        for noisier in _noisier(iterate, recent):
            frame = Frame.of(recent, noisier)
            found = frame.hypothesis().innovations
            if np.isfinite(found.cost) and _is_explained(
                found.whitened[np.isfinite(recent.values)]
            ):
                break
    if np.isinf(found.cost):
        raise DivergenceError(f"the filter broke down; {_REMEDY}.")
    (x, p, sensitivity), units = found.last, frame.units
    values, vectors = np.linalg.eigh(p)
    sensitivity = sensitivity @ conversion(frame.width, iterate.surrogate.units, units)
    root = vectors * np.sqrt(values.clip(0))
    return Start(units.to_user(x), units.scale * root, units.scale * sensitivity)


def _part(observations: Observations, rows: slice, most: int = 0) -> Observations:
    return replace(observations, values=observations.values[rows][-most:], starts=(0,))


def _on_track(series: Observations, iterate: em.Iterate, method: Method, seed: Seed) -> Smoothed:
    """The smoother's pass with the least Q that explains its innovations."""
    method, found = replace(method, assimilation="ensemble"), None
    for noisier in _noisier(iterate, series):
        with threadpool_limits(1, "blas"), suppress(DivergenceError):
            found = em.smooth_series(series, noisier, method, seed, keep_ensemble=False)
            if _is_explained(found.innovations[np.isfinite(found.innovations)]):
                break
    if found is None:
        raise DivergenceError(f"the ensemble blew up; {_REMEDY}.")
    return found


def _noisier(iterate: em.Iterate, series: Observations) -> Iterator[em.Iterate]:
    """The model with ever more error. With a refined Q near zero, a filter may lose track."""
    noise = series.sigma_y**2 if iterate.q.ndim == 1 else np.diag(series.sigma_y**2)
    return (replace(iterate, q=iterate.q + extra**2 * noise) for extra in EXTRA_ERRORS)


def _is_explained(innovations: np.ndarray) -> bool:
    """Whether their mean square is under two standard errors above 1."""
    return bool(np.mean(innovations**2) < 1 + 2 * np.sqrt(2 / len(innovations)))
