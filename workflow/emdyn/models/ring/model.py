"""A surrogate model: an architecture, its weights, and the units that they work in."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from emdyn.core.settings import Architecture
from emdyn.models.ring import network, polynomial
from emdyn.models.ring.derivatives import Stencil
from emdyn.models.ring.flow import ACTIVATIONS, TABLEAUS, Flow, Layer, Network, trajectories

INITIAL_RATE = 0.01  # of standardised variables: small enough for any first model to be stable
STEPS_PER_TIME_UNIT = 20  # as in the paper's systems, whose rates are then of order one


class Units(NamedTuple):
    """The weights act on (x - center) / scale, and give its rate of change per `time`."""

    center: float = 0.0
    scale: float = 1.0
    time: float = 1.0

    def to_model(self, states: np.ndarray) -> np.ndarray:
        return (states - self.center) / self.scale

    def to_user(self, states: np.ndarray) -> np.ndarray:
        return states * self.scale + self.center


@dataclass(frozen=True)
class Surrogate:
    architecture: Architecture
    sites: int
    dt: float
    weights: np.ndarray
    units: Units = Units()  # noqa: RUF009

    @property
    def layers(self) -> network.Layers:
        return network.split_weights(self.weights, self.architecture, self.sites)

    @property
    def coefficients(self) -> np.ndarray:
        """The (1 or site, monomial) coefficients of a polynomial flow rate, in model units."""
        if self.architecture.is_monomial:
            return self.weights.reshape(-1, len(polynomial.monomials(self.architecture.width)))
        return network.to_polynomial(self.layers)

    def with_weights(self, weights: np.ndarray) -> "Surrogate":
        return replace(self, weights=np.ravel(weights))

    def with_coefficients(self, coefficients: np.ndarray) -> "Surrogate":
        if self.architecture.is_monomial:
            return self.with_weights(coefficients)
        width, channels = self.architecture.width, self.architecture.channels
        rows = np.reshape(coefficients, (-1, len(polynomial.monomials(width))))
        layers = network.from_polynomial(rows, width, channels)
        return self.with_weights(layers.flatten())

    def in_user_units(self) -> "Surrogate":
        """The same model, with the normalisation folded into its weights."""
        center, scale, time = self.units
        if self.architecture.is_monomial:
            folded = polynomial.substitute(
                self.coefficients, self.architecture.width, center, scale
            )
            weights = folded.ravel() * scale / time
        else:
            hidden, bias, output, output_bias = self.layers
            weights = network.Layers(
                hidden / scale,
                bias - hidden.sum(axis=1) * center / scale,
                output * scale / time,
                output_bias * scale / time,
            ).flatten()
        return replace(self, weights=weights, units=Units())

    @cached_property
    def flow(self) -> Flow:
        """What the kernels take. They work in model units."""
        return self.flow_in(np.float64)

    def flow_in(self, dtype: type[np.floating]) -> Flow:
        architecture, units = self.architecture, 0
        if architecture.is_polynomial:
            coefficients, unrolled = np.array(self.coefficients, dtype, order="C"), None
        else:
            hidden, output = _unrolled(self.layers, architecture, self.sites, dtype)
            unrolled = Network(hidden, ACTIVATIONS.index(architecture.activation), output)
            coefficients, units = np.empty((0, 0), dtype), len(hidden.bias)
        step = self.dt / self.units.time / architecture.compositions
        return Flow(
            self.sites,
            polynomial.stencil(architecture.width),
            coefficients,
            unrolled,
            TABLEAUS[architecture.integrator] * step,
            architecture.compositions,
            units,
        )

    def differentiable(self, persistence: float) -> Stencil:
        """In model units. Only for the `monomial` representation, whose weights are A."""
        form = polynomial.quadratic_form(self.weights, self.architecture.width)[2]
        return Stencil.of(self.flow, form * np.sqrt(persistence) * self.dt / self.units.time)

    def run(self, starts: np.ndarray, steps: int, noise: np.ndarray | None = None) -> np.ndarray:
        """The (steps + 1, ..., site) trajectories from states (..., site), in the user's units."""
        if np.shape(starts)[-1] != self.sites:
            raise ValueError(f"the model has {self.sites} sites, not {np.shape(starts)[-1]}")
        x = self.units.to_model(np.array(starts, np.float64, order="C")).reshape(-1, self.sites)
        kicks = np.empty((0, 0, 0)) if noise is None else noise.reshape(steps, *x.shape)
        runs = trajectories(self.flow, x, steps, np.ascontiguousarray(kicks / self.units.scale))
        with np.errstate(over="ignore", invalid="ignore"):  # an unstable model is not an error
            if (self.units.center, self.units.scale) != (0, 1):
                runs = self.units.to_user(runs)
        return runs.reshape(steps + 1, *np.shape(starts))

    def __call__(self, states: np.ndarray) -> np.ndarray:
        """The resolvent F_A."""
        return self.run(states, 1)[1]


def random_surrogate(
    architecture: Architecture, values: np.ndarray, dt: float, rng: np.random.Generator
) -> Surrogate:
    """A⁽⁰⁾: a small random flow rate, on the scale of the (time, site) `values`."""
    sites = values.shape[1]
    if architecture.is_monomial:
        rows = 1 if architecture.is_homogeneous else sites
        terms = len(polynomial.monomials(architecture.width))
        weights = rng.normal(0, INITIAL_RATE, rows * terms)
    else:
        hidden, bias, output, output_bias = network.layer_shapes(architecture, sites)
        weights = network.Layers(
            rng.normal(0, hidden[1] ** -0.5, hidden),
            np.zeros(bias),
            rng.normal(0, INITIAL_RATE * output[1] ** -0.5, output),
            np.zeros(output_bias),
        ).flatten()
    units = Units(float(np.nanmean(values)), float(np.nanstd(values)), STEPS_PER_TIME_UNIT * dt)
    surrogate = Surrogate(architecture, sites, dt, weights, units)
    return surrogate if architecture.normalize else surrogate.in_user_units()


def _unrolled(
    layers: network.Layers, architecture: Architecture, sites: int, dtype: type[np.floating]
) -> list[Layer]:
    """Both layers with a row for each unit, whatever weights they share."""
    site = np.arange(sites)[:, None]
    channels = layers.hidden.shape[-1]
    if architecture.representation == "dense":
        neighbours, units = site.T, np.tile(np.arange(channels), (sites, 1))
    else:
        neighbours = (site + polynomial.stencil(architecture.width)) % sites
        units = site * channels + np.arange(channels)
        layers = network.Layers(*(np.broadcast_to(w, (sites, *w.shape[1:])) for w in layers))
    count = layers.hidden_bias.size
    parts = [
        (layers.hidden.mT.reshape(count, -1), neighbours.repeat(channels, 0), layers.hidden_bias),
        (layers.output, np.hstack([units, units + count]), layers.output_bias),
    ]
    return [
        Layer(np.array(w, dtype, order="C"), inputs, np.array(b, dtype).ravel())
        for w, inputs, b in parts
    ]
