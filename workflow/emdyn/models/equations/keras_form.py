"""One step of equations as a Keras model, of standard operations that Keras alone can load."""

from dataclasses import replace
from functools import cache, reduce
from typing import Any

import numpy as np
import sympy

from emdyn.core.errors import InputError
from emdyn.models.equations.dynamics import Dynamics
from emdyn.models.equations.printing import to_sympy
from emdyn.models.equations.stepping import Intervals
from emdyn.models.equations.system import TIME
from emdyn.models.keras_steps import DTYPE, composed, keras, layers, ops
from emdyn.models.ring.flow import TABLEAUS

SUB_STEPS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)
ERROR = 1e-5  # of a step, in each variable's spread, unless the model's own integrator allows more
TRIAL_RUNS, TRIAL_STEPS = 16, 30
_FOLDS = {"Add": ops.add, "Mul": ops.multiply, "Min": ops.minimum, "Max": ops.maximum}


def to_keras(dynamics: Dynamics, dt: float, center: np.ndarray, scale: np.ndarray) -> keras.Model:
    """From (batch, variable) states, which lie about `scale` from `center`, to those `dt` on."""
    system = dynamics.system
    if system.inputs or any(rate.has(TIME) for rate in system.rates.values()):
        raise InputError(
            f"the rates depend on {', '.join(system.inputs) or 't'}, which a Keras model of the "
            "state alone cannot know; use forecast, or to_sympy."
        )
    count = _sub_steps(dynamics, dt, center, scale)
    state = keras.Input((len(center),), dtype=DTYPE, name="state")
    later = composed(_flow_rate(dynamics), state, TABLEAUS["rk4"] * dt / count, count)
    return keras.Model(state, later, name="surrogate")


def _sub_steps(dynamics: Dynamics, dt: float, center: np.ndarray, scale: np.ndarray) -> int:
    """The fewest that agree with the adaptive integrator, on short runs from around the data."""

    def steps(count: int) -> Intervals:
        return Intervals(np.zeros(count), np.full(count, dt), np.zeros((count, 0, 1)))

    allowed = np.maximum(ERROR * scale, dynamics.tolerance)
    starts = center + scale * np.random.default_rng(0).uniform(-1, 1, (TRIAL_RUNS, len(center)))
    runs = replace(dynamics, tolerance=allowed / 100).follow(starts, steps(TRIAL_STEPS))
    is_near = (np.abs(runs - center) < 10 * scale).all(axis=2)
    is_fair = is_near[:-1] & is_near[1:]
    before, after = runs[:-1][is_fair], runs[1:][is_fair]

    def rate(states: np.ndarray) -> np.ndarray:
        return dynamics.rates(states, steps(len(states))).values

    for count in SUB_STEPS if len(before) else ():
        found = composed(rate, before, TABLEAUS["rk4"] * dt / count, count)
        if (np.abs(found - after) <= allowed).all():
            return count
    raise InputError(
        f"the model is too stiff or too abrupt for {SUB_STEPS[-1]} fixed Runge-Kutta steps in one "
        "of its own; use forecast, or give to_sympy's rates to an adaptive solver."
    )


def _flow_rate(dynamics: Dynamics) -> keras.Model:
    """A dense layer on the distinct terms, so its weights are their coefficients."""
    rates = to_sympy(dynamics)
    x = keras.Input((len(rates),), dtype=DTYPE)
    columns = {name: x[:, place] for place, name in enumerate(rates)}
    ones = ops.ones_like(x[:, 0], DTYPE)

    @cache
    def tensor(part: sympy.Expr) -> Any:
        kind = type(part).__name__
        if part.is_number:
            return ones * float(part)
        if part.is_Symbol:
            return columns[part]
        if kind in _FOLDS:
            return reduce(_FOLDS[kind], map(tensor, part.args))
        if part.is_Pow:  # a root of a negative number is 0
            base = tensor(part.base)
            is_whole = part.exp.is_number and float(part.exp).is_integer()
            return ops.power(base if is_whole else ops.relu(base), tensor(part.exp))
        return getattr(ops, kind.lower())(tensor(*part.args))

    sums = [rate.as_coefficients_dict() for rate in rates.values()]
    terms = list(dict.fromkeys(term for each in sums for term in each))
    dense = layers.Dense(len(rates), use_bias=False, dtype=DTYPE)
    rate = dense(ops.stack([tensor(sympy.S(term)) for term in terms], axis=-1))
    dense.set_weights([np.array([[float(each[term]) for each in sums] for term in terms])])
    return keras.Model(x, rate, name="flow_rate")
