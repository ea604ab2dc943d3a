"""Polynomial flows, and their runs. They share no code with the models that are tested on them."""

import itertools
from dataclasses import dataclass
from typing import Any

import numba
import numpy as np

DEGREE = 3


def monomials(size: int) -> list[tuple[int, ...]]:
    """Each as the indices of its factors, in PySINDy's order."""
    choose = itertools.combinations_with_replacement
    return [factors for degree in range(DEGREE + 1) for factors in choose(range(size), degree)]


def _features(states: np.ndarray) -> np.ndarray:
    return np.transpose([states[:, list(each)].prod(axis=1) for each in monomials(states.shape[1])])


def term_name(variable: str, factors: Any) -> str:
    """One spelling for a term, such as `y:xxz` for x²z in dy/dt. Variables are single letters."""
    return f"{variable}:{''.join(sorted(factors))}"


@dataclass(frozen=True)
class Flow:
    variables: str
    coefficients: np.ndarray  # by variable and monomial

    @classmethod
    def of(cls, **rates: dict[str, float]) -> "Flow":
        """From the terms of each rate: `x={"": 1, "xy": -2}` is dx/dt = 1 − 2xy."""
        variables = "".join(rates)
        order = monomials(len(variables))
        coefficients = np.zeros((len(variables), len(order)))
        for row, terms in zip(coefficients, rates.values(), strict=True):
            for factors, value in terms.items():
                row[order.index(tuple(sorted(map(variables.index, factors))))] = value
        return cls(variables, coefficients)

    @classmethod
    def through(cls, states: np.ndarray, rates: np.ndarray) -> "Flow | None":
        """The flow with these rates at these states, if a polynomial has them."""
        if not np.isfinite(rates).all():
            return None
        features = _features(states)
        found = np.linalg.lstsq(features, rates)[0]
        if np.abs(features @ found - rates).max() > 1e-8 * np.abs(rates).max():
            return None
        found[np.abs(found) < 1e-10 * np.abs(found).max()] = 0
        return cls("xyzw"[: states.shape[1]], found.T)

    @property
    def terms(self) -> dict[str, float]:
        names, order = self.variables, monomials(len(self.variables))
        return {
            term_name(names[row], [names[factor] for factor in order[column]]): float(value)
            for (row, column), value in np.ndenumerate(self.coefficients)
            if value
        }

    def rates(self, states: np.ndarray) -> np.ndarray:
        return _features(states) @ self.coefficients.T

    def run(self, start: Any, times: np.ndarray, step: float, kicks: Any = 0.0) -> np.ndarray:
        """The states at `times`, by RK4 in steps of at most `step`, each with its kick added."""
        size, (rows, columns) = len(self.variables), self.coefficients.nonzero()
        padded = np.array([(*each, *[-1] * DEGREE)[:DEGREE] for each in monomials(size)])
        states = np.zeros((len(times), size))
        states[0], states[1:] = start, kicks
        _run(states, np.diff(times), step, rows, padded[columns], self.coefficients[rows, columns])
        if not np.isfinite(states).all():
            raise FloatingPointError("The true run diverged; shorten its step.")
        return states


@numba.njit
def _run(states: Any, spans: Any, step: float, rows: Any, factors: Any, values: Any) -> None:
    size = states.shape[1]
    x, rate = np.empty(size), np.empty(size)
    stage = np.ones(size + 1)  # its last entry stands in for the factors that a monomial lacks
    total = np.empty(size)
    for k in range(len(spans)):
        count = int(np.ceil(spans[k] / step - 1e-9))
        for i in range(size):
            x[i] = states[k, i]
        for _ in range(count):
            h = spans[k] / count
            for i in range(size):
                stage[i] = total[i] = x[i]
            for weight, ahead in ((1 / 6, 0.5), (1 / 3, 0.5), (1 / 3, 1.0), (1 / 6, 0.0)):
                rate[:] = 0
                for j in range(len(rows)):
                    product = stage[factors[j, 0]] * stage[factors[j, 1]] * stage[factors[j, 2]]
                    rate[rows[j]] += values[j] * product
                for i in range(size):
                    total[i] += weight * h * rate[i]
                    stage[i] = x[i] + ahead * h * rate[i]
            x, total = total, x
        for i in range(size):
            states[k + 1, i] += x[i]
