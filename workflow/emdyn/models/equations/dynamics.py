"""A system with values for its unknowns: it steps states forward, and gives its derivatives."""

import functools
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from emdyn.kernels.vectors import LANES
from emdyn.models.equations.stepping import Intervals, advance
from emdyn.models.equations.system import TIME, System, symbol
from emdyn.models.equations.tape import Tape, evaluate, record
from emdyn.models.equations.valued import Valued

_NOTHING = np.empty((0, 0, 0))


class Evaluated(NamedTuple):
    values: np.ndarray  # (row, expression)
    slopes: np.ndarray  # (row, slope)
    places: np.ndarray  # (slope, 3): its expression, then by what: a variable, or after them θ

    def by(self, expression: int, column: int) -> np.ndarray:
        return self.slopes[:, (self.places[:, :2] == (expression, column)).all(axis=1)].sum(axis=1)


class Linear(NamedTuple):
    ends: np.ndarray  # F
    tangents: np.ndarray  # [∂F/∂x, ∂F/∂(a constant forcing), ∂F/∂θ, zeros up to whole vectors]
    effort: float  # the integrator's steps, for each interval


@functools.lru_cache(maxsize=32)
def _tape(system: System, of_rates: bool, kept: bytes, by_theta: bool) -> Tape:
    states = [symbol(name) for name in system.rates]
    theta = [each for each, is_kept in zip(system.unknowns, kept, strict=True) if is_kept]
    expressions = system.rates.values() if of_rates else (m.model for m in system.measures.values())
    arguments = [*states, TIME, *map(symbol, system.inputs), *theta]
    return record(list(expressions), arguments, states + theta * by_theta)


@dataclass(frozen=True)
class Dynamics(Valued):
    tolerance: np.ndarray  # of each variable, in one step of the integrator

    def member(self, number: int) -> "Dynamics":
        return replace(self, theta=self.theta[number]) if self.theta.ndim > 1 else self

    def rates(self, states: np.ndarray, at: Intervals) -> Evaluated:
        """f and its slopes, at the start of each interval."""
        return self._evaluate(True, states, at, True)

    def observed(self, states: np.ndarray, at: Intervals, by_theta: bool = False) -> Evaluated:
        """h and its slopes, at the start of each interval."""
        return self._evaluate(False, states, at, by_theta)

    def step(
        self, states: np.ndarray, over: Intervals, forcing: np.ndarray = _NOTHING
    ) -> np.ndarray:
        """F of each state, over its own interval."""
        return self._advance(states, over, forcing, False, _NOTHING, np.inf)[0]

    def linearised(
        self, states: np.ndarray, over: Intervals, by_theta: bool = True, budget: float = np.inf
    ) -> Linear:
        count, size = states.shape
        columns = LANES * (len(self.theta) // LANES + 1) if by_theta else 0
        tangents = np.empty((count, size, 2 * size + columns))
        ends, effort = self._advance(states, over, _NOTHING, by_theta, tangents, budget)
        return Linear(ends, tangents, effort)

    def follow(
        self, starts: np.ndarray, over: Intervals, forcing: np.ndarray | None = None
    ) -> np.ndarray:
        """The (interval + 1, member, variable) runs from `starts`, through intervals in a row."""
        runs = np.empty((len(over.spans) + 1, *starts.shape))
        runs[0] = starts
        for k in range(len(over.spans)):
            noise = _NOTHING if forcing is None else forcing[k]
            runs[k + 1] = self.step(runs[k], over(np.full(len(starts), k)), noise)
        return runs

    def _advance(
        self,
        states: np.ndarray,
        over: Intervals,
        forcing: np.ndarray,
        by_theta: bool,
        out: np.ndarray,
        budget: float,
    ) -> tuple[np.ndarray, float]:
        tape = _tape(self.system, True, self.kept.tobytes(), by_theta)
        problem = tape, _rows(self.theta), _rows(states), over, forcing
        return advance(*problem, self.tolerance, out, float(budget))

    def _evaluate(
        self, of_rates: bool, states: np.ndarray, at: Intervals, by_theta: bool
    ) -> Evaluated:
        tape = _tape(self.system, of_rates, self.kept.tobytes(), by_theta)
        varying = np.column_stack([states, at.times, at.inputs[:, :, 0]])
        return Evaluated(*evaluate(tape, _rows(varying), _rows(self.theta)), tape.slopes)


@dataclass(frozen=True)
class Paced:
    """Dynamics with the intervals to step over, which makes them `Runnable`."""

    dynamics: Dynamics
    over: Intervals  # every run begins with the first

    def run(self, starts: np.ndarray, steps: int) -> np.ndarray:
        runs = self.dynamics.follow(_rows(starts), self.over(np.arange(steps)))
        return runs.reshape(steps + 1, *np.shape(starts))


def _rows(array: np.ndarray) -> np.ndarray:
    """In the one layout that the kernels are compiled for."""
    return np.require(np.atleast_2d(array), float, ["C", "W"])
