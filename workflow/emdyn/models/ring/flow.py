"""The compiled flow rate φ_A and its resolvent F_A (Section 2.4).

States are the columns of a padded (site, state) matrix, so that one SIMD vector holds one site
of several states.
"""

from typing import NamedTuple

import numpy as np

from emdyn.kernels.generic import generic
from emdyn.kernels.jit import kernel
from emdyn.kernels.matrices import copy, padded, padded_stack, transpose
from emdyn.kernels.vectors import LANES, entry, load, splat, store

ACTIVATIONS = ("linear", "relu", "tanh")
# Per stage: its weight in the step, and how far the next stage lies along its slope.
TABLEAUS = {
    "rk2": np.array([[1 / 2, 1], [1 / 2, 0]]),
    "rk4": np.array([[1 / 6, 1 / 2], [1 / 3, 1 / 2], [1 / 3, 1], [1 / 6, 0]]),
}


class Layer(NamedTuple):
    """out[i] = bias[i] + Σ_j weights[i, j] x[inputs[i, j]]: convolutional, local or dense."""

    weights: np.ndarray
    inputs: np.ndarray
    bias: np.ndarray


class Network(NamedTuple):
    hidden: Layer
    activation: int
    output: Layer


class Flow(NamedTuple):
    """A surrogate as the kernels take it: a polynomial, or else a network."""

    sites: int
    stencil: tuple[int, ...]  # a tuple's length is known when compiling, so its loops unroll
    coefficients: np.ndarray  # (1 or site, monomial)
    network: Network | None  # None is known when compiling, which then skips the network's code
    tableau: np.ndarray  # times δt
    compositions: int
    hidden_units: int

    def workspace(self, states: int) -> "Workspace":
        return workspace(self, states)

    def advance(self, x: np.ndarray, work: "Workspace") -> None:
        advance(self, x, work)


class Workspace(NamedTuple):
    stages: np.ndarray  # the state at which each Runge-Kutta stage is evaluated
    rate: np.ndarray
    features: np.ndarray  # [z, z²]


@generic
def workspace(flow: Flow, states: int) -> Workspace:
    dtype = flow.coefficients.dtype
    return Workspace(
        padded_stack(flow.compositions * len(flow.tableau) + 1, flow.sites, states, dtype),
        padded(flow.sites, states, dtype),
        padded(2 * flow.hidden_units, states, dtype),
    )


@kernel
def wrap(site: int, sites: int) -> int:
    return site + sites if site < 0 else site - sites if site >= sites else site


@kernel
def _polynomial_rate(flow: Flow, x: np.ndarray, out: np.ndarray) -> None:
    a, sites, width = flow.coefficients, flow.sites, len(flow.stencil)
    for n in range(sites):
        row, left = min(n, len(a) - 1), n - width // 2
        for lane in range(0, x.shape[1], LANES):
            rate, term = splat(entry(a, row, 0)), 1 + width
            for i in range(width):
                factor = splat(entry(a, row, 1 + i))
                for j in range(width):
                    if j >= i:  # rather than range(i, width), which would not unroll
                        factor += entry(a, row, term) * load(x, wrap(left + j, sites), lane)
                        term += 1
                rate += factor * load(x, wrap(left + i, sites), lane)
            store(out, n, lane, rate)


@kernel
def _apply(layer: Layer, x: np.ndarray, out: np.ndarray) -> None:
    weights, inputs, bias = layer
    for i in range(len(bias)):
        for lane in range(0, x.shape[1], LANES):
            total = splat(bias[i])
            for j in range(weights.shape[1]):
                total += entry(weights, i, j) * load(x, entry(inputs, i, j), lane)
            store(out, i, lane, total)


@kernel
def tanh(x: float) -> float:
    """Within 1e-14, and unlike the C library's it vectorises: Padé at x / 32, doubled 5 times."""
    x = (20.0 if x > 20 else -20.0 if x < -20 else x) / 32
    square = x * x
    top = x * (135135 + square * (17325 + square * (378 + square)))
    bottom = 135135 + square * (62370 + square * (3150 + square * 28))
    for _ in range(5):
        top, bottom = 2 * top * bottom, top * top + bottom * bottom
    return top / bottom


@kernel
def _network_rate(network: Network, x: np.ndarray, features: np.ndarray, out: np.ndarray) -> None:
    _apply(network.hidden, x, features)
    size = len(network.hidden.bias) * x.shape[1]
    z, squares = features.ravel()[:size], features.ravel()[size:]
    if network.activation == 1:
        for i in range(size):
            z[i] = 0.0 if z[i] < 0 else z[i]
    elif network.activation == 2:
        for i in range(size):
            z[i] = tanh(z[i])
    for i in range(size):
        squares[i] = z[i] * z[i]
    _apply(network.output, features, out)


@kernel
def _rate(
    flow: Flow, network: Network | None, x: np.ndarray, features: np.ndarray, out: np.ndarray
) -> None:
    if network is None:
        _polynomial_rate(flow, x, out)
    else:
        _network_rate(network, x, features, out)


@kernel
def accumulate_stage(
    flow: Flow, stage: int, rate: np.ndarray, x: np.ndarray, stages: np.ndarray
) -> None:
    """Add one stage's rate to the step's result `x`, and place the next stage."""
    within = stage % len(flow.tableau)
    weight, reach = entry(flow.tableau, within, 0), entry(flow.tableau, within, 1)
    origin, following = stages[stage - within], stages[stage + 1]
    is_last = within == len(flow.tableau) - 1
    for n in range(flow.sites):
        for lane in range(0, x.shape[1], LANES):
            slope = load(rate, n, lane)
            total = load(x, n, lane) + weight * slope
            store(x, n, lane, total)
            store(following, n, lane, total if is_last else load(origin, n, lane) + reach * slope)


@kernel
def advance(flow: Flow, x: np.ndarray, work: Workspace) -> None:
    """x ← F_A(x): N_c Runge-Kutta steps. The stages stay in `work`, for the adjoint."""
    stages, rate, features = work
    copy(x, stages[0])
    for stage in range(len(stages) - 1):
        _rate(flow, flow.network, stages[stage], features, rate)
        accumulate_stage(flow, stage, rate, x, stages)


@kernel
def trajectories(flow: Flow, starts: np.ndarray, steps: int, noise: np.ndarray) -> np.ndarray:
    """The (step, state, site) runs from `starts`. `noise` is added at each step, unless empty."""
    block = min(len(starts), 4 * LANES)  # few enough states to stay in the L1 cache
    out = np.empty((steps + 1, len(starts), flow.sites))
    x, work = padded(flow.sites, block), workspace(flow, block)
    for first in range(0, len(starts), block):
        last = min(first + block, len(starts))
        transpose(starts[first:last], x)
        for k in range(steps + 1):
            if k > 0:
                advance(flow, x, work)
                for i in range(first, last if len(noise) else first):
                    for n in range(flow.sites):
                        x[n, i - first] += noise[k - 1, i, n]
            transpose(x, out[k][first:last])
    return out
