"""A field's rate at a point, as a function of the features there: u, u_x, u[-1] and so on."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import sympy

from emdyn.models.equations.dynamics import Evaluated
from emdyn.models.equations.system import TIME, Feature, System, symbol
from emdyn.models.equations.tape import Tape, evaluate, record
from emdyn.models.equations.valued import Valued


def field_names(system: System) -> list[str]:
    """Whatever varies in space, in the order of all arrays: variables, parameters, inputs."""
    return [*system.rates, *(each.name for each in system.per_site), *system.inputs]


def margins(features: Iterable[Feature], axis: int) -> tuple[int, int]:
    """How many sites at each end of an axis lack what the rates need: its boundary conditions."""
    needs = [((f.orders[axis] + 1) // 2, f.shifts[axis]) for f in features]
    before, after = ([half + sign * shift for half, shift in needs] for sign in (-1, 1))
    return max([0, *before]), max([0, *after])


def is_lattice(system: System) -> bool:
    """Whether sites are things of their own, rather than samples of something smooth."""
    features = system.features.values()
    return any(any(f.shifts) for f in features) or not any(any(f.orders) for f in features)


@functools.lru_cache(maxsize=32)
def _tape(system: System, of_rates: bool, kept: bytes, with_slopes: bool) -> tuple[Tape, list]:
    theta = [each for each, is_kept in zip(system.unknowns, kept, strict=True) if is_kept]
    given = system.rates.values() if of_rates else (m.model for m in system.measures.values())
    dropped = dict.fromkeys(set(system.unknowns) - set(theta), sympy.S.Zero)
    expressions = [each.xreplace(dropped) for each in given]
    used = [each for each in system.features if any(e.has(each) for e in expressions)]
    arguments = [*used, TIME, *map(symbol, system.space), *theta]
    tape = record(expressions, arguments, (used + theta) * with_slopes)
    return tape, [system.features[each] for each in used]


@dataclass(frozen=True)
class Pointwise(Valued):
    def features(self, of_rates: bool) -> list[Feature]:
        """Those that the rates need, or else the measures."""
        return _tape(self.system, of_rates, self.kept.tobytes(), True)[1]

    def __call__(
        self, of_rates: bool, arguments: list[np.ndarray], with_slopes: bool = True
    ) -> Evaluated:
        """Given the features, the time and the coordinates, which broadcast to one shape.

        That shape leads the results. Slopes are by the features, and after them by θ.
        """
        tape = _tape(self.system, of_rates, self.kept.tobytes(), with_slopes)[0]
        varying = np.stack(np.broadcast_arrays(*arguments), axis=-1, dtype=float)
        rows = np.ascontiguousarray(varying.reshape(-1, len(arguments)))
        found = evaluate(tape, rows, np.array([self.theta], float))
        values, slopes = (each.reshape(*varying.shape[:-1], each.shape[1]) for each in found)
        return Evaluated(values, slopes, tape.slopes)
