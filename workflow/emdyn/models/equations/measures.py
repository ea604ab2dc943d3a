"""The left side of `observe`: from a column to what the model is compared with, and back."""

import numpy as np
import sympy

from emdyn.models.equations.system import Measure
from emdyn.models.equations.tape import evaluate, record

_INVERSES = {sympy.log: sympy.exp, sympy.exp: sympy.log}


def transformed(measure: Measure, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The transform of a column, and its slope."""
    return _apply(measure.transform, values)


def restored(measure: Measure, values: np.ndarray) -> np.ndarray:
    """In the column's own units."""
    return _apply(inverse(measure.transform), values)[0]


def inverse(transform: sympy.Expr) -> sympy.Expr | None:
    """As a function of the same symbol; None unless it can be undone one operation at a time."""
    (undone,) = (column,) = transform.free_symbols
    while transform != column:
        inner, *others = (part for part in transform.args if part.has(column))
        if others:
            return None
        if transform.func in _INVERSES:
            undone = _INVERSES[transform.func](undone)
        elif transform.is_Add or transform.is_Mul:
            undone = (
                undone - (transform - inner) if transform.is_Add else undone * inner / transform
            )
        elif transform.is_Pow and inner == transform.base:
            undone = undone ** (1 / transform.exp)
        else:
            return None
        transform = inner
    return undone


def _apply(function: sympy.Expr, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    if function.is_Symbol:
        return values, np.ones_like(values)
    column = list(function.free_symbols)
    flat = np.array(values, float).reshape(-1, 1)
    found, slopes = evaluate(record([function], column, column), flat, np.empty((1, 0)))
    return found.reshape(values.shape), slopes.sum(axis=1).reshape(values.shape)
