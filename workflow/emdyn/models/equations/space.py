"""Derivatives and neighbours in the language. Each becomes a symbol, such as u_xx or u[-1]."""

from collections.abc import Sequence
from itertools import combinations_with_replacement, zip_longest

import sympy

from emdyn.models.equations.syntax import Line, Token
from emdyn.models.equations.system import Feature, symbol

MAX_AXES, MAX_ORDER, MAX_SHIFT = 2, 6, 8


def library_text(
    fields: Sequence[str], axes: Sequence[str], degree: int, derivatives: int, bounded: bool
) -> str:
    """Every monomial up to `degree`, alone or times one derivative up to that order."""
    monomials = f"poly({', '.join(fields)}, {degree})"
    slopes = [
        f"{monomials}*{field}_{''.join(along)}"
        for field in fields
        for order in range(1, derivatives + 1)
        for along in combinations_with_replacement(axes, order)
    ]
    space = ", ".join(f"{axis} {'bounded' if bounded else 'periodic'}" for axis in axes)
    rate = " + ".join([monomials, *slopes])
    return "\n".join([f"space {space}", *(f"d{field}/dt = {rate}" for field in fields)])


class Space:
    """The axes, and the features of fields that a text has named so far."""

    def __init__(self) -> None:
        self.axes: dict[str, bool] = {}  # whether each is periodic
        self.features: dict[sympy.Symbol, Feature] = {}

    def add_field(self, name: str) -> None:
        zeros = (0,) * len(self.axes)
        self.features[symbol(name)] = Feature(name, zeros, zeros)

    def along(self, suffix: str) -> list[str] | None:
        """The axes that `xxy` spells."""
        for axis in sorted(self.axes, key=len, reverse=True):
            if suffix == axis:
                return [axis]
            if suffix.startswith(axis) and (rest := self.along(suffix.removeprefix(axis))):
                return [axis, *rest]
        return None

    def derivative(
        self, line: Line, token: Token, value: sympy.Expr, along: Sequence[str]
    ) -> sympy.Expr:
        """By the chain rule, so that a named part has derivatives too."""
        if len(along) > MAX_ORDER:
            line.fail(token, f"derivatives go up to order {MAX_ORDER}; use a lower one")
        for axis in along:
            unit = tuple(int(each == axis) for each in self.axes)
            value = value.diff(symbol(axis)) + sympy.Add(
                *(
                    value.diff(each) * self._moved(line, token, each, orders=unit)
                    for each in value.free_symbols & self.features.keys()
                )
            )
            if value.has(sympy.DiracDelta, sympy.Heaviside, sympy.Derivative):
                line.fail(token, "this has a kink, and so no derivative; use a smooth function")
        return value

    def laplace(self, line: Line, token: Token, arguments: list[sympy.Expr]) -> sympy.Expr:
        if len(arguments) > 1:
            line.fail(token, "laplace takes one value; give it one")
        return sympy.Add(*(self.derivative(line, token, arguments[0], [a, a]) for a in self.axes))

    def neighbour(self, line: Line, token: Token, arguments: list[sympy.Expr]) -> sympy.Expr:
        value, *steps = arguments
        if len(steps) != len(self.axes) or not all(step.is_Integer for step in steps):
            example = ", ".join(["-1", "0"][: len(self.axes)])
            line.fail(token, f"give a whole number for each axis; write {token.text}[{example}]")
        if value.has(*map(symbol, self.axes)):
            line.fail(token, "a coordinate has no neighbours; add the grid's spacing to it instead")
        shifts, present = tuple(map(int, steps)), value.free_symbols & self.features.keys()
        return value.xreplace({e: self._moved(line, token, e, shifts=shifts) for e in present})

    def _moved(
        self, line: Line, token: Token, of: sympy.Symbol, orders: tuple = (), shifts: tuple = ()
    ) -> sympy.Symbol:
        old = self.features[of]
        pairs = (
            zip_longest(old.orders, orders, fillvalue=0),
            zip_longest(old.shifts, shifts, fillvalue=0),
        )
        new = Feature(old.field, *(tuple(map(sum, each)) for each in pairs))
        if sum(new.orders) > MAX_ORDER:
            line.fail(token, f"derivatives go up to order {MAX_ORDER}; use a lower one")
        if max(map(abs, new.shifts)) > MAX_SHIFT:
            line.fail(token, f"neighbours are at most {MAX_SHIFT} sites away; use nearer ones")
        suffix = "".join(axis * order for axis, order in zip(self.axes, new.orders, strict=True))
        name = f"{new.field}_{suffix}" if suffix else new.field
        named = symbol(f"{name}{list(new.shifts)}" if any(new.shifts) else name)
        self.features[named] = new
        return named
