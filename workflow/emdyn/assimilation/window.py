"""The loop of a fixed-lag ensemble smoother, whatever the model and the analysis (Section 5.2)."""

from typing import NamedTuple, Protocol

import numpy as np

from emdyn.assimilation.ensemble import from_members, to_members
from emdyn.core.errors import DivergenceError
from emdyn.kernels.generic import compilable, compiled
from emdyn.kernels.jit import kernel
from emdyn.kernels.matrices import add, copy, pad, padded, padded_stack, transpose
from emdyn.models.protocol import Stepper


class Smoothed(NamedTuple):
    """One pass over one series."""

    mean: np.ndarray  # (time, site)
    ensemble: np.ndarray  # (time, member, site), or empty if not asked for
    innovations: np.ndarray  # (time, site), over their predicted standard deviation, or empty
    scatter: np.ndarray  # Σ_k r rᵀ of r = x_k - F(x_{k-1}), over the members
    spread: np.ndarray  # (time, site): the standard deviations. Empty if the innovations are
    last: np.ndarray  # (member, site): the ensemble at the last time


@compilable
class Analysis(Protocol):
    """What tells the global smoother from the local one."""

    def add_error(
        self, x: np.ndarray, inflation: float, mean: np.ndarray, factor: np.ndarray
    ) -> None:
        """Write the mean and the factor of the members `x`, inflated and with model error."""

    def assimilate(
        self, y: np.ndarray, sigma_y: np.ndarray, means: np.ndarray, factors: np.ndarray, k: int
    ) -> bool:
        """Update the window, whose `means` end at time k. False if it is no longer finite."""

    def add_scatter(self, residuals: np.ndarray, scatter: np.ndarray) -> None: ...


def slide(
    model: Stepper,
    analysis: Analysis,
    values: np.ndarray,
    sigma_y: np.ndarray,
    first: np.ndarray,
    scatter: np.ndarray,
    *,
    lag: int,
    inflation: float = 1.0,
    keep_ensemble: bool = False,
    keep_innovations: bool = False,
    in_python: bool = False,
) -> Smoothed:
    """Smooth the (time, site) `values`, from the (member, site) ensemble `first` at time 0.

    The ensemble has the precision of `first`, which the model must share; results are doubles.
    The loop is compiled, unless the analysis needs it `in_python`, as to start threads.
    """
    (members, sites), times = first.shape, len(values)
    out = Smoothed(
        np.empty((times, sites)),
        np.empty((times * keep_ensemble, members, sites)),
        np.full((times * keep_innovations, sites), np.nan),
        scatter,
        np.empty((times * keep_innovations, sites)),
        np.empty((members, sites)),
    )
    loop = _loop if in_python else compiled(_loop, type(model), type(analysis))
    reached = loop(
        model,
        analysis,
        np.ascontiguousarray(values, np.float64),
        np.ascontiguousarray(sigma_y, np.float64),
        pad(np.ascontiguousarray(first.T)),
        min(lag, times - 1),
        float(inflation),
        out,
    )
    if reached < times:
        raise DivergenceError(f"the ensemble blew up at time step {reached}")
    return out


@kernel
def _standardise_innovations(
    y: np.ndarray, sigma_y: np.ndarray, mean: np.ndarray, x: np.ndarray, out: np.ndarray
) -> None:
    for n in range(len(y)):
        variance = sigma_y[n] ** 2
        for j in range(x.shape[1]):
            variance += x[n, j] ** 2
        out[n] = (y[n] - mean[n]) / np.sqrt(variance)


@kernel
def _spread(x: np.ndarray, out: np.ndarray) -> None:
    for n in range(len(out)):
        variance = 0.0
        for j in range(x.shape[1]):
            variance += x[n, j] ** 2
        out[n] = np.sqrt(variance)


def _loop(
    model: Stepper,
    analysis: Analysis,
    values: np.ndarray,
    sigma_y: np.ndarray,
    first: np.ndarray,
    lag: int,
    inflation: float,
    out: Smoothed,
) -> int:
    """Fill `out`. Returns the time step at which the ensemble blew up, or the number of times."""
    times, sites = values.shape
    members, slots = len(out.last), lag + 1
    factors = padded_stack(slots, sites, members - 1, first.dtype)  # time k: slot k % slots
    x, predicted = padded(sites, members, first.dtype), padded(sites, members, first.dtype)
    means, work = out.mean, model.workspace(members)

    from_members(first, members, 1.0, means[0], factors[0])
    for k in range(times + lag):
        if 0 < k < times:
            newest = factors[k % slots]
            to_members(means[k - 1], factors[(k - 1) % slots], members, x)
            model.advance(x, work)
            analysis.add_error(x, inflation, means[k], newest)
            if len(out.innovations):
                _standardise_innovations(values[k], sigma_y, means[k], newest, out.innovations[k])
            window = means[max(k - lag, 0) : k + 1]
            if not analysis.assimilate(values[k], sigma_y, window, factors, k):
                return k

        # Each ensemble gives its residual as it leaves the lag window. Had both of its ends seen
        # the same observations, Q would shrink at every iteration until the filter diverged.
        leaving = k - lag
        if leaving < 0:
            continue
        to_members(means[leaving], factors[leaving % slots], members, x)
        if len(out.ensemble):
            transpose(x, out.ensemble[leaving])
        if len(out.spread):
            _spread(factors[leaving % slots], out.spread[leaving])
        if leaving > 0:
            model.advance(predicted, work)
            add(-1.0, x, predicted)
            analysis.add_scatter(predicted, out.scatter)
        copy(x, predicted)
    transpose(x, out.last)
    return times
