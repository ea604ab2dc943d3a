"""A first pass over the equations: which statements there are, and which names they declare."""

import unicodedata
from collections.abc import Sequence
from functools import partial

import sympy

from emdyn.models.equations.space import MAX_AXES, Space
from emdyn.models.equations.syntax import Line, Token, closest
from emdyn.models.equations.system import symbol

MAX_VARIABLES = 30
INTERPOLATIONS = ("smooth", "held", "bandlimited")
_STATEMENTS = (
    "write dx/dt = ..., NAME = ..., or begin with unknown, input, observe, initial or space"
)


def declares_space(text: str) -> bool:
    """Whether the equations are about fields, which decides how their data are read."""
    lines = (Line(0, each) for each in text.lstrip("\ufeff").splitlines() if "space" in each)
    return any(line.peek().text == "space" and line.peek(1).kind == "name" for line in lines)


class Declarations:
    """They are gathered first, so that statements may come in any order."""

    def __init__(self, text: str, columns: Sequence[str]) -> None:
        self.text, self.columns = text, list(columns)
        self.values: dict[str, sympy.Expr] = {}  # of every name, but parts not yet read
        self.declared: dict[str, int] = {}  # the line of each name
        self.rates: dict[str, Line] = {}
        self.parts: dict[str, Line] = {}
        self.inputs: dict[str, str] = {}
        self.lists: dict[str, list[Line]] = {"unknown": [], "observe": [], "initial": []}
        self.space = Space()
        for number, line in enumerate(text.lstrip("\ufeff").splitlines(), start=1):
            self._gather(Line(number, line))
        for name in [*self.rates, *self.inputs] if self.space.axes else []:
            self.space.add_field(name)

    def _gather(self, line: Line) -> None:
        if line.peek().kind == "end":
            return
        first = line.name(_STATEMENTS)
        if line.skip("="):
            self.parts[self._declare(line, first)] = line
        elif first.text.startswith("d") and first.text[1:].isidentifier() and line.skip("/"):
            line.expect("dt", _STATEMENTS)
            line.expect("=", "write dx/dt = ...")
            name = self._declare(line, Token("name", first.text[1:], first.column + 1))
            self.rates[name], self.values[name] = line, symbol(name)
            if len(self.rates) > MAX_VARIABLES:
                line.fail(first, f"there are over {MAX_VARIABLES} variables; use fewer")
        elif first.text == "input":
            self._inputs(line)
        elif first.text in self.lists:
            self.lists[first.text].append(line)
        elif first.text == "space":
            self._axes(line)
        else:
            likely = closest(first.text, [*self.lists, "input", "space"])
            line.fail(first, f"this is no statement; {likely}{_STATEMENTS}")

    def _declare(self, line: Line, token: Token) -> str:
        if token.text == "t":
            line.fail(token, "t is time; choose another name")
        if token.text in self.declared:
            earlier = self.declared[token.text]
            line.fail(token, f"{token.text} is also defined on line {earlier}; rename one of them")
        self.declared[token.text] = line.number
        return token.text

    def _column(self, name: str) -> str | None:
        """A heading's µ is also the μ of the text."""
        plain = partial(unicodedata.normalize, "NFKC")
        alike = (column for column in self.columns if plain(column) == plain(name))
        return name if name in self.columns else next(alike, None)

    def _needed_column(self, line: Line, token: Token) -> str:
        if (column := self._column(token.text)) is None:
            remedy = f"{closest(token.text, self.columns)}use one of {', '.join(self.columns[:12])}"
            line.fail(token, f"the data have no column {token.text}; {remedy}")
        return column

    def _inputs(self, line: Line) -> None:
        while True:
            token = line.name("write input NAME, or input NAME held")
            name, column = self._declare(line, token), self._needed_column(line, token)
            self.values[name] = symbol(column)
            self.inputs[column] = (
                line.take().text if line.peek().text in INTERPOLATIONS else "smooth"
            )
            if not line.skip(","):
                return line.expect(
                    "", "put commas between inputs, each perhaps held or bandlimited"
                )

    def _axes(self, line: Line) -> None:
        form = "write space x periodic, or space x bounded, y periodic"
        while True:
            token = line.name(form)
            if line.peek().text not in ("periodic", "bounded"):
                line.unexpected(form)
            self.values[self._declare(line, token)] = symbol(token.text)
            self.space.axes[token.text] = line.take().text == "periodic"
            if len(self.space.axes) > MAX_AXES:
                line.fail(token, f"a grid has at most {MAX_AXES} axes; fit a slice of it")
            if not line.skip(","):
                return line.expect("", form)
