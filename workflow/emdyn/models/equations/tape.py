"""Expressions and their slopes as a list of instructions, which one compiled kernel runs.

So a new model costs no compilation. Each register holds LANES values, one for each state.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
import sympy

from emdyn.kernels.jit import kernel
from emdyn.kernels.vectors import LANES, entry, load, store

FUSED, INVERSE, POWER, ROOT, SIN, COS, TAN, TANH, EXP, LOG, SIGN, ABOVE = range(12)
_FUNCTIONS = {
    "sin": SIN,
    "cos": COS,
    "tan": TAN,
    "tanh": TANH,
    "exp": EXP,
    "log": LOG,
    "sign": SIGN,
}


class Tape(NamedTuple):
    code: np.ndarray  # (instruction, 5): the operation, its result's register, and its operands'
    registers: np.ndarray  # what each holds at first; the arguments come first
    outputs: np.ndarray  # the register of each expression
    slopes: np.ndarray  # (slope, 3): the expression, by what it is derived, and the register
    stiffness: int  # the register of tr(J²) = Σ λ², for the leading square of the Jacobian


class _Dual(NamedTuple):
    value: int
    slopes: dict[int, int]


def record(
    expressions: Sequence[sympy.Expr],
    arguments: Sequence[sympy.Symbol],
    derive_by: Sequence[sympy.Symbol],
) -> Tape:
    """Any symbol that is not among the `arguments` is zero."""
    recorder = _Recorder(arguments, derive_by)
    duals = [recorder.dual(expression) for expression in expressions]
    slopes = [(i, by, at) for i, dual in enumerate(duals) for by, at in sorted(dual.slopes.items())]
    loops = (
        recorder.times(at, duals[by].slopes.get(i, recorder.zero))
        for i, by, at in slopes
        if by < len(duals)
    )
    stiffness = reduce(recorder.plus, loops, recorder.zero)
    outputs = [dual.value for dual in duals]
    return Tape(
        recorder.code_for({*outputs, stiffness, *(at for *_, at in slopes)}),
        np.array(recorder.registers),
        np.array(outputs, np.intp),
        np.array(slopes, np.intp).reshape(-1, 3),
        stiffness,
    )


class _Recorder:
    """Forward differentiation, which records each distinct operation once.

    SymPy's `diff` and `cse` take as long as a whole fit on a cubic library, for every selection.
    """

    def __init__(
        self, arguments: Sequence[sympy.Symbol], derive_by: Sequence[sympy.Symbol]
    ) -> None:
        self.registers = [0.0] * len(arguments)
        self.numbers: dict[float, int] = {}
        self.results: dict[tuple[int, ...], int] = {}
        self.operations: dict[int, tuple[int, ...]] = {}
        self.zero, self.one = self.number(0), self.number(1)
        self.arguments = {each: register for register, each in enumerate(arguments)}
        self.duals = {each: _Dual(register, {}) for each, register in self.arguments.items()}
        for column, each in enumerate(derive_by):
            self.duals[each].slopes[column] = self.one

    def number(self, value: float) -> int:
        if value not in self.numbers:
            self.numbers[value] = len(self.registers)
            self.registers.append(float(value))
        return self.numbers[value]

    def emit(self, operation: int, a: int, b: int = 0, c: int = 0) -> int:
        key = operation, a, b, c
        if key not in self.results:
            self.results[key], self.operations[len(self.registers)] = len(self.registers), key
            self.registers.append(0.0)
        return self.results[key]

    def times(self, a: int, b: int) -> int:
        if self.zero in (a, b):
            return self.zero
        if self.one in (a, b):
            return a + b - self.one
        return self.emit(FUSED, min(a, b), max(a, b), self.zero)

    def plus(self, a: int, b: int) -> int:
        if self.zero in (a, b):
            return a + b - self.zero
        operation, left, right, rest = self.operations.get(b, (-1, 0, 0, 0))
        is_product = (operation, rest) == (FUSED, self.zero)
        return self.emit(FUSED, left, right, a) if is_product else self.emit(FUSED, b, self.one, a)

    def minus(self, a: int, b: int) -> int:
        return self.plus(a, self.times(self.number(-1), b))

    def code_for(self, needed: set[int]) -> np.ndarray:
        code = []
        for result, (operation, *operands) in reversed(self.operations.items()):
            if result in needed:
                needed.update(operands)
                code.append((operation, result, *operands))
        return np.array(code[::-1], np.intp).reshape(-1, 5)

    def dual(self, expression: sympy.Expr) -> _Dual:
        if expression not in self.duals:
            self.duals[expression] = self._derive(expression)
        return self.duals[expression]

    def _derive(self, expression: sympy.Expr) -> _Dual:
        if expression.is_Atom:
            return _Dual(self.number(0 if expression.is_Symbol else float(expression)), {})
        parts = expression.args
        if expression.is_Mul:  # coefficients last, so that the rest is shared between equations
            parts = sorted(parts, key=lambda part: part.is_Symbol and part.name.startswith("#"))
        duals, name = [self.dual(part) for part in parts], type(expression).__name__
        if expression.is_Pow:
            return self._power(duals[0], duals[1], parts[1])
        pairwise = {
            "Add": self._sum,
            "Mul": self._product,
            "Max": self._larger,
            "Min": self._smaller,
        }
        return reduce(pairwise[name], duals) if name in pairwise else self._function(name, *duals)

    def _chain(self, value: int, *links: tuple[int, _Dual]) -> _Dual:
        """A value, given its partial derivative by each of its operands."""
        slopes: dict[int, int] = {}
        for partial, operand in links:
            for by, slope in operand.slopes.items():
                slopes[by] = self.plus(slopes.get(by, self.zero), self.times(partial, slope))
        return _Dual(value, {by: slope for by, slope in slopes.items() if slope != self.zero})

    def _sum(self, a: _Dual, b: _Dual) -> _Dual:
        sums = {by: self.plus(a.slopes.get(by, self.zero), at) for by, at in b.slopes.items()}
        return _Dual(self.plus(a.value, b.value), a.slopes | sums)

    def _product(self, a: _Dual, b: _Dual) -> _Dual:
        return self._chain(self.times(a.value, b.value), (b.value, a), (a.value, b))

    def _larger(self, a: _Dual, b: _Dual) -> _Dual:
        return self._either(self.emit(ABOVE, a.value, b.value), a, b)

    def _smaller(self, a: _Dual, b: _Dual) -> _Dual:
        return self._either(self.emit(ABOVE, b.value, a.value), a, b)

    def _either(self, is_a: int, a: _Dual, b: _Dual) -> _Dual:
        is_b = self.minus(self.one, is_a)
        value = self.plus(self.times(is_a, a.value), self.times(is_b, b.value))
        return self._chain(value, (is_a, a), (is_b, b))

    def _power(self, base: _Dual, power: _Dual, exponent: sympy.Expr) -> _Dual:
        x, n = base.value, power.value
        if exponent.is_Integer and abs(exponent) <= 16:
            if exponent < 0:
                inverse = self.emit(INVERSE, x)
                base = self._chain(
                    inverse, (self.minus(self.zero, self.times(inverse, inverse)), base)
                )
            return reduce(self._product, [base] * abs(int(exponent)))
        value = self.emit(ROOT, x) if exponent == sympy.S.Half else self.emit(POWER, x, n)
        # Where x ≤ 0 these slopes take 1 in its place, and so stay finite.
        is_zero = self.minus(self.one, self.times(sign := self.emit(SIGN, x), sign))
        away = self.plus(self.times(sign, x), is_zero)
        by_base = self.times(self.times(n, value), self.times(sign, self.emit(INVERSE, away)))
        return self._chain(value, (by_base, base), (self.times(value, self.emit(LOG, away)), power))

    def _function(self, name: str, operand: _Dual) -> _Dual:
        x = operand.value
        if name == "Abs":
            return self._chain(self.times(sign := self.emit(SIGN, x), x), (sign, operand))
        value = self.emit(_FUNCTIONS[name], x)
        slope = {
            "sin": self.emit(COS, x),
            "cos": self.minus(self.zero, self.emit(SIN, x)),
            "tan": self.plus(self.one, self.times(value, value)),
            "tanh": self.minus(self.one, self.times(value, value)),
            "exp": value,
            "log": self.emit(INVERSE, x),
            "sign": self.zero,
        }
        return self._chain(value, (slope[name], operand))


@kernel
def _scalar(operation: int, a: float, b: float) -> float:
    """A root of a negative number is 0, since noise can take a state just out of its domain."""
    if operation == INVERSE:
        return 1 / a
    if operation == ROOT:
        return 0.0 if a < 0 else np.sqrt(a)
    if operation == POWER:
        return 0.0 if a < 0 and b != np.floor(b) else a**b
    if operation == SIN:
        return np.sin(a)
    if operation == COS:
        return np.cos(a)
    if operation == TAN:
        return np.tan(a)
    if operation == TANH:
        return np.tanh(a)
    if operation == EXP:
        return np.exp(a)
    if operation == LOG:
        return np.log(a)
    if operation == SIGN:
        return 1.0 if a > 0 else -1.0 if a < 0 else a
    return 1.0 if a > b else 0.0


@kernel
def play(code: np.ndarray, registers: np.ndarray, lanes: int) -> None:
    for i in range(len(code)):
        operation, result = entry(code, i, 0), entry(code, i, 1)
        a, b, c = entry(code, i, 2), entry(code, i, 3), entry(code, i, 4)
        if operation == FUSED:
            product = load(registers, a, 0) * load(registers, b, 0)
            store(registers, result, 0, product + load(registers, c, 0))
        else:
            for lane in range(lanes):
                registers[result, lane] = _scalar(operation, registers[a, lane], registers[b, lane])


@kernel
def loaded(tape: Tape) -> np.ndarray:
    registers = np.empty((len(tape.registers), LANES))
    for i in range(len(registers)):
        for lane in range(LANES):
            registers[i, lane] = tape.registers[i]
    return registers


@kernel
def evaluate(tape: Tape, varying: np.ndarray, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The (row, expression) values and (row, slope) slopes. `theta` has one row, or one each."""
    rows, width = varying.shape
    values, slopes = np.empty((rows, len(tape.outputs))), np.empty((rows, len(tape.slopes)))
    registers = loaded(tape)
    for first in range(0, rows, LANES):
        lanes = min(LANES, rows - first)
        for lane in range(lanes):
            for i in range(width):
                registers[i, lane] = varying[first + lane, i]
            for i in range(theta.shape[1] if first == 0 or len(theta) > 1 else 0):
                registers[width + i, lane] = theta[min(first + lane, len(theta) - 1), i]
        play(tape.code, registers, lanes)
        for lane in range(lanes):
            for i in range(values.shape[1]):
                values[first + lane, i] = registers[tape.outputs[i], lane]
            for i in range(slopes.shape[1]):
                slopes[first + lane, i] = registers[tape.slopes[i, 2], lane]
    return values, slopes
