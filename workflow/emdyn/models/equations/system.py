"""What a text of equations says: dx/dt = f(x, θ, u, t), observed as g(y) = h(x, θ, u, t)."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy


def symbol(name: str) -> sympy.Symbol:
    return sympy.Symbol(name, real=True)


TIME = symbol("t")


class Parameter(NamedTuple):
    """Declared by `unknown`."""

    name: str
    start: float | None = None
    low: float = -np.inf
    high: float = np.inf

    @property
    def first_value(self) -> float:
        """Never on a bound, where the model may be undefined."""
        _, start, low, high = self
        if start is not None and low < start < high:
            return start
        margin = min(1.0, (high - low) / 2) * (1 if start is None else 0.01)
        return float(np.clip(1.0 if start is None else start, low + margin, high - margin))


class Candidate(NamedTuple):
    """A term of `poly` or `terms`, which is added to its statement times a coefficient."""

    owner: str  # the variable, named part or column that the statement is about
    term: sympy.Expr
    coefficient: sympy.Symbol

    @property
    def degree(self) -> int:
        """How many factors it has, where a function or a sum counts as one."""
        factors = (each.as_base_exp()[1] for each in sympy.Mul.make_args(self.term))
        count = sum(abs(int(power)) if power.is_Integer else 1 for power in factors)
        return count - (self.term.as_coeff_Mul()[0] != 1 or self.term == 1)


class Measure(NamedTuple):
    """`observe transform = model`"""

    transform: sympy.Expr  # of the column's symbol alone
    model: sympy.Expr


class Feature(NamedTuple):
    """A derivative of a field, at a neighbouring site."""

    field: str  # a variable, an input, or a parameter per site
    orders: tuple[int, ...]  # along each axis
    shifts: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class System:
    text: str
    rates: dict[str, sympy.Expr]  # by variable
    measures: dict[str, Measure]  # by column; a variable's own column is among them
    inputs: dict[str, str]  # by column, how it is interpolated
    parameters: tuple[Parameter, ...]
    candidates: tuple[Candidate, ...]
    initial: dict[str, float]  # the user's guesses of hidden variables
    space: dict[str, bool] = field(default_factory=dict)  # whether each axis is periodic
    features: dict[sympy.Symbol, Feature] = field(default_factory=dict)  # those in use
    per_site: tuple[Parameter, ...] = ()

    @property
    def variables(self) -> list[str]:
        return list(self.rates)

    @cached_property
    def unknowns(self) -> list[sympy.Symbol]:
        """θ: the parameters, then the candidates' coefficients."""
        named = [symbol(parameter.name) for parameter in self.parameters]
        return named + [candidate.coefficient for candidate in self.candidates]

    @cached_property
    def degrees(self) -> np.ndarray:
        """Of each unknown's term; -1 for a parameter."""
        return np.array([-1] * len(self.parameters) + [c.degree for c in self.candidates], int)

    @cached_property
    def bounds(self) -> np.ndarray:
        """(2, unknown)"""
        free = [(-np.inf, np.inf)] * len(self.candidates)
        return np.reshape([(each.low, each.high) for each in self.parameters] + free, (-1, 2)).T

    @cached_property
    def depends_on_time(self) -> bool:
        observed = (measure.model for measure in self.measures.values())
        return any(each.has(TIME) for each in (*self.rates.values(), *observed))

    @cached_property
    def has_jumps(self) -> bool:
        return any(rate.has(sympy.sign) for rate in self.rates.values())

    @cached_property
    def hidden(self) -> list[str]:
        """The variables that no column measures by itself."""
        models = {measure.model for measure in self.measures.values()}
        return [name for name in self.rates if not {symbol(name), sympy.log(symbol(name))} & models]
