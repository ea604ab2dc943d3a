"""The two steps of expectation-maximization (Algorithms 1 and 2).

The workflow and `emdyn.fit` both alternate `assimilate` and `learn`. What they take and give
is in the units of the observations.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from emdyn.assimilation.ensemble import first_ensemble
from emdyn.assimilation.smoother import smooth
from emdyn.assimilation.window import Smoothed
from emdyn.core.errors import DivergenceError
from emdyn.core.observations import Observations
from emdyn.core.seeds import Seed
from emdyn.core.settings import Method
from emdyn.learning import model_error
from emdyn.learning.maximization import fit_weights, fit_weights_and_q
from emdyn.models.ring.misfit import Pairs
from emdyn.models.ring.model import Surrogate, random_surrogate

# Of the observations' standard deviation: Q⁰ ≈ I for the paper's systems, in any units.
INITIAL_SIGMA_Q = 1 / 4
BRIDGING_NOISE = (1, 4, 16, 64, 256, 1024)  # times Q
# Errors above this share of the largest value are over 800 times a single's rounding.
SINGLE_PRECISION_REACH = 1e-4
ON_TRACK = 1.2  # the mean square of the innovations of a smoother that knows its errors


@dataclass(frozen=True)
class Iterate:
    """A⁽ʲ⁾ and Q⁽ʲ⁾."""

    number: int
    surrogate: Surrogate
    q: np.ndarray
    loss: float = np.nan  # ½ ‖residual‖²_{Q⁻¹} per site and time step, penalty included

    @property
    def sigma_q(self) -> float:
        return model_error.sigma_q(self.q)


@dataclass(frozen=True)
class Expectation:
    """What the DA step found."""

    mean: np.ndarray  # (time, site)
    q: np.ndarray  # accumulated online, or the known one
    ensemble: np.ndarray | None = None  # (time, member, site), in model units; full scheme only
    innovations: np.ndarray | None = None  # (time, site), in predicted standard deviations


def first_iterate(observations: Observations, method: Method, seed: Seed) -> Iterate:
    values, rng = observations.values, seed.generator("weights")
    surrogate = random_surrogate(method.architecture, values, observations.dt, rng)
    sigma_q = method.initial_sigma_q or INITIAL_SIGMA_Q * np.nanstd(values)
    q = np.full(observations.sites, float(sigma_q) ** 2)
    return Iterate(0, surrogate, np.diag(q) if method.model_error == "full" else q)


def assimilate(
    observations: Observations,
    iterate: Iterate,
    method: Method,
    seed: Seed,
    *,
    threads: int = 1,
    is_last: bool = False,
) -> Expectation:
    """The DA step. No ML step follows the last one, which gives innovations and no ensemble."""
    surrogate, units = iterate.surrogate, iterate.surrogate.units
    scaled, q = observations.rescaled(units.center, units.scale), iterate.q / units.scale**2
    with _watching_for_divergence():
        if method.assimilation == "variational":
            from emdyn.assimilation.variational import solve

            mean = solve(
                surrogate, scaled, 1 / q, method.subwindow, method.overlap, method.max_steps
            )
            return Expectation(_finite(units.to_user(mean), "the trajectory"), iterate.q)

        keep_ensemble = method.scheme == "full" and not is_last
        passes = _smooth(scaled, iterate, q, method, seed, threads, keep_ensemble, is_last)
        means, ensembles, innovations, scatters, *_ = zip(*passes, strict=True)
        new_q = iterate.q
        if method.model_error != "known":
            total, steps = np.sum(scatters, axis=0) * units.scale**2, len(observations.origins)
            new_q = model_error.estimate(total, steps, method.model_error, method.hyperprior)
        return Expectation(
            units.to_user(_joined(means)),
            _finite(new_q, "Q"),
            _joined(ensembles) if keep_ensemble else None,
            _joined(innovations) if is_last else None,
        )


def reconstruct(
    observations: Observations, iterate: Iterate, method: Method, seed: Seed, *, threads: int = 1
) -> Expectation:
    """The last DA step. It also crosses long gaps, if the model can; else they are left NaN."""
    dense, rows = observations.dense, observations.dense_rows
    found = assimilate(dense, iterate, method, seed, threads=threads, is_last=True)
    if dense is observations:
        return found
    mean, innovations = np.full((2, *observations.values.shape), np.nan)
    # Q was learned over single steps. Over many it must be larger, or the ensemble loses track.
    for factor in BRIDGING_NOISE if method.assimilation == "ensemble" else ():
        with suppress(DivergenceError):
            noisier = replace(iterate, q=factor * iterate.q)
            across = assimilate(observations, noisier, method, seed, threads=threads, is_last=True)
            surprises = np.delete(np.asarray(across.innovations), rows, axis=0)
            if np.nanmean(surprises**2) < ON_TRACK:
                mean, innovations = across.mean, across.innovations
                break
    mean[rows], innovations[rows] = found.mean, found.innovations
    return Expectation(mean, found.q, None, innovations)


def learn(
    origins: np.ndarray, expectation: Expectation, iterate: Iterate, method: Method, seed: Seed
) -> Iterate:
    """The ML step, on the pairs of states that start at the times `origins`."""
    surrogate, units = iterate.surrogate, iterate.surrogate.units
    q, rng = expectation.q / units.scale**2, seed.generator("batches", iterate.number)
    ensemble = expectation.ensemble
    pairs = Pairs.of(units.to_model(expectation.mean) if ensemble is None else ensemble, origins)
    with _watching_for_divergence():
        if method.scheme == "full" and method.model_error != "known":
            surrogate, q, loss = fit_weights_and_q(surrogate, q, pairs, method, rng)
        else:
            surrogate, loss = fit_weights(surrogate, q, pairs, method, rng)
    _finite(np.append(surrogate.weights, loss), "the fitted model")
    loss /= pairs.steps * surrogate.sites
    return Iterate(iterate.number + 1, surrogate, q * units.scale**2, float(loss))


def smooth_series(
    observations: Observations,
    iterate: Iterate,
    method: Method,
    seed: Seed,
    *,
    keep_ensemble: bool = True,
) -> Smoothed:
    """All that the smoother finds in a single series, in model units."""
    units = iterate.surrogate.units
    scaled, q = observations.rescaled(units.center, units.scale), iterate.q / units.scale**2
    with _watching_for_divergence():
        return next(_smooth(scaled, iterate, q, method, seed, 1, keep_ensemble, True))


def _smooth(
    observations: Observations,
    iterate: Iterate,
    q: np.ndarray,
    method: Method,
    seed: Seed,
    threads: int,
    keep_ensemble: bool,
    keep_innovations: bool,
) -> Iterator[Smoothed]:
    """One pass of the smoother over each series."""
    rng, sigma_y = seed.generator("ensemble", iterate.number), observations.sigma_y
    options: dict = {
        "lag": method.lag,
        "inflation": method.inflation,
        "keep_ensemble": keep_ensemble,
        "keep_innovations": keep_innovations,
    }
    if method.localize:
        from emdyn.assimilation.localized import smooth_locally

        smoother = partial(smooth_locally, q=q, radius=method.localize, threads=threads)
    else:
        noise = rng if method.noise == "stochastic" else None
        smoother = partial(smooth, q=model_error.as_matrix(q), noise=noise)

    def one_pass(values: np.ndarray) -> Smoothed:
        """In single precision, which is nearly twice as fast, if that resolves the errors."""
        first = first_ensemble(values, sigma_y, method.ensemble_size(observations.sites), rng)
        least_error = min(sigma_y.min(), np.sqrt(model_error.diagonal(q).min()))
        if least_error > SINGLE_PRECISION_REACH * np.nanmax(np.abs(values)):
            with suppress(DivergenceError):  # it gives up on an ill-conditioned step
                flow = iterate.surrogate.flow_in(np.float32)
                return smoother(flow, values, sigma_y, first.astype(np.float32), **options)
        return smoother(iterate.surrogate.flow, values, sigma_y, first, **options)

    return (one_pass(observations.values[rows]) for rows in observations.series)


def _joined(parts: tuple[np.ndarray, ...]) -> np.ndarray:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)  # an ensemble is costly to copy


def _finite(array: np.ndarray, name: str) -> np.ndarray:
    if not np.isfinite(array).all():
        raise DivergenceError(f"{name} is not finite")
    return array


@contextmanager
def _watching_for_divergence() -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):  # the results are checked instead
            yield
    except np.linalg.LinAlgError as error:
        raise DivergenceError(f"a matrix broke down ({error})") from error
