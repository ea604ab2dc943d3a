"""The paper's quadratic stencil with u³ and u⁴, run as its surrogates are: one RK4 step a time."""

import math
from dataclasses import dataclass

import numpy as np
import sympy

from emdyn.api.model import Model
from emdyn.kernels.jit import kernel
from emdyn.models.ring.polynomial import monomials

REACH, DEGREE = 2, 4
TERMS = [*monomials(2 * REACH + 1), (0, 0, 0), (0, 0, 0, 0)]  # by the offsets of their factors
STENCIL = "poly(u[-2], u[-1], u, u[1], u[2], 2)"
EQUATIONS = f"space x periodic\ndu/dt = {STENCIL} + terms(u^3, u^4)"


def coefficients_of(model: Model) -> np.ndarray:
    """Of each of TERMS."""
    sites = {n: sympy.Symbol(f"u[{n}]" if n else "u") for n in range(-REACH, REACH + 1)}
    rate = sympy.Poly(*model.to_sympy().values(), *sites.values())
    products = (math.prod(sites[n] for n in term) for term in TERMS)
    return np.array(list(map(rate.coeff_monomial, products)), float)


@dataclass(frozen=True)
class Quartic:
    coefficients: np.ndarray
    dt: float

    def run(self, starts: np.ndarray, steps: int) -> np.ndarray:
        """(lead, forecast, site), from (forecast, site)."""
        (count, sites), kept = starts.shape, np.flatnonzero(self.coefficients)
        places = np.full((len(kept), DEGREE), (sites + 2 * REACH) * count)  # where the ones are
        for row, term in zip(places, kept, strict=True):
            row[: len(TERMS[term])] = np.add(TERMS[term], REACH) * count
        states = np.empty((steps + 1, sites, count))
        states[0] = starts.T
        _run(states.reshape(steps + 1, -1), self.dt * self.coefficients[kept], places, count)
        return states.swapaxes(1, 2)


@kernel
def _run(states: np.ndarray, weights: np.ndarray, places: np.ndarray, count: int) -> None:
    """Forecasts lie side by side, so each factor of a term is one slice of the padded ring."""
    size, halo = states.shape[1], REACH * count
    padded, change = np.ones(2 * size + 2 * halo), np.zeros(size)
    ring = padded[halo : halo + size]
    for step in range(len(states) - 1):
        now, later = states[step], states[step + 1]
        for i in range(size):
            later[i] = now[i]
        for ahead, share in ((0.0, 1 / 6), (0.5, 1 / 3), (0.5, 1 / 3), (1.0, 1 / 6)):
            for i in range(size):
                ring[i], change[i] = now[i] + ahead * change[i], 0.0
            for i in range(halo):
                padded[i], padded[halo + size + i] = ring[size - halo + i], ring[i]
            for term in range(len(weights)):
                weight, at = weights[term], places[term]
                a, b, c, d = padded[at[0] :], padded[at[1] :], padded[at[2] :], padded[at[3] :]
                for i in range(size):
                    change[i] += weight * a[i] * b[i] * c[i] * d[i]
            for i in range(size):
                later[i] += share * change[i]
