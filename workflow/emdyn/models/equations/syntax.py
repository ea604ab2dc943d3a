"""One line of the language as tokens, and its expressions as SymPy's. No text is ever run.

Python's own parser would not do: it reserves `lambda`, binds ^ loosely and rewrites µ as μ.
"""

import difflib
import math
import re
from collections.abc import Callable, Iterable
from typing import NamedTuple, NoReturn

import sympy

from emdyn.core.errors import InputError

NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(
    rf"(?P<number>([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?)|(?P<name>{NAME})|\*\*|\S"
)
_TYPOGRAPHY = {"**": "^", "−": "-", "–": "-", "×": "*", "·": "*", "⋅": "*", "∞": "inf"}
MAX_DEPTH, MAX_POWER = 30, 100
NEIGHBOUR = "[]"  # u[1, 0] is read as a call of this, with u, 1 and 0
FUNCTIONS = {
    **{name: getattr(sympy, name) for name in ("sin", "cos", "tan", "tanh", "exp", "log")},
    **{"sqrt": sympy.sqrt, "abs": sympy.Abs, "sign": sympy.sign},
    **{"min": sympy.Min, "max": sympy.Max},
}


class Token(NamedTuple):
    kind: str  # number, name, mark or end
    text: str
    column: int


class Line:
    """A cursor over the tokens of one statement."""

    def __init__(self, number: int, text: str) -> None:
        self.number, self.text, self.position = number, text.expandtabs(1), 0
        code = text.partition("#")[0].rstrip()
        self.tokens = [
            Token(match.lastgroup or "mark", _TYPOGRAPHY.get(match[0], match[0]), match.start())
            for match in _TOKEN.finditer(code)
        ] + [Token("end", "", len(code))]

    def peek(self, ahead: int = 0) -> Token:
        return self.tokens[min(self.position + ahead, len(self.tokens) - 1)]

    def take(self) -> Token:
        self.position += 1
        return self.peek(-1)

    def skip(self, text: str) -> bool:
        """Take the next token if it is this one."""
        found = self.peek().text == text
        self.position += found
        return found

    def expect(self, text: str, remedy: str) -> None:
        if not self.skip(text):
            self.unexpected(remedy)

    def name(self, remedy: str) -> Token:
        if self.peek().kind != "name":
            self.unexpected(remedy)
        return self.take()

    def unexpected(self, remedy: str) -> NoReturn:
        token = self.peek()
        cause = f"{token.text!r} is not expected here" if token.text else "the line ends too soon"
        self.fail(token, f"{cause}; {remedy}")

    def fail(self, token: Token, message: str) -> NoReturn:
        first = max(token.column - 70, 0)
        shown = "".join(c if c.isprintable() else "?" for c in self.text[first : first + 100])
        raise InputError(
            f"line {self.number} of the equations: {message}.\n"
            f"    {shown}\n    {' ' * (token.column - first)}^"
        )


def closest(name: str, known: Iterable[str]) -> str:
    """The start of a remedy, if a known name is like this one."""
    by_case = {each.lower(): each for each in known}
    close = difflib.get_close_matches(name.lower(), by_case, 1)
    return f"did you mean {by_case[close[0]]}? Or " if close else ""


class Reader:
    """sum = product {± product}; product = signed {*/ signed}; signed = {±} atom [^ signed]"""

    def __init__(
        self,
        line: Line,
        look_up: Callable[[Token], sympy.Expr],
        libraries: dict[str, Callable[[Token, list[sympy.Expr]], sympy.Expr]] | None = None,
    ) -> None:
        self.line, self.look_up, self.libraries, self.depth = line, look_up, libraries or {}, 0

    def expression(self) -> sympy.Expr:
        line, first = self.line, self.line.peek()
        parts = [self._product()]
        while line.peek().text in ("+", "-"):
            parts.append(self._product())  # the sign is the next product's own
        following = line.peek()
        if following.text not in ("in", "per") and (
            following.kind in ("name", "number") or following.text == "("
        ):
            line.unexpected("write * between factors")
        return self._real(first, sympy.Add(*parts))

    def _product(self) -> sympy.Expr:
        factors = [self._signed()]
        while self.line.peek().text in ("*", "/"):
            mark, factor = self.line.take(), self._signed()
            factors.append(factor if mark.text == "*" else self._real(mark, 1 / factor))
        return sympy.Mul(*factors)

    def _signed(self) -> sympy.Expr:
        line, self.depth = self.line, self.depth + 1
        if self.depth > MAX_DEPTH:
            line.fail(line.peek(), f"this is nested over {MAX_DEPTH} deep; name some of its parts")
        if line.peek().text in ("+", "-"):
            result = -self._signed() if line.take().text == "-" else self._signed()
        else:
            result = self._atom()
            if line.peek().text == "^":
                result = self._power(line.take(), result, self._signed())
        self.depth -= 1
        return result

    def _power(self, mark: Token, base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
        if exponent.is_number and abs(exponent) > MAX_POWER:
            self.line.fail(mark, f"this power is too large; use one up to {MAX_POWER}")
        if exponent.is_Float and float(exponent).is_integer():
            exponent = sympy.Integer(int(exponent))
        return self._real(mark, base**exponent)

    def _atom(self) -> sympy.Expr:
        line, token = self.line, self.line.peek()
        if line.skip("("):
            inner = self.expression()
            line.expect(")", "close the bracket")
            return inner
        if token.kind == "number":
            is_whole = line.take().text.isdecimal() and len(token.text) < 16
            value = sympy.Integer(int(token.text)) if is_whole else sympy.Float(float(token.text))
            return self._real(token, value)
        line.name("write a number, a name or a bracket")
        if NEIGHBOUR in self.libraries and line.skip("["):
            return self.libraries[NEIGHBOUR](token, [self.look_up(token), *self._arguments("]")])
        return self._call(token) if line.skip("(") else self.look_up(token)

    def _arguments(self, closing: str) -> list[sympy.Expr]:
        arguments = [self.expression()]
        while self.line.skip(","):
            arguments.append(self.expression())
        self.line.expect(closing, "close the bracket")
        return arguments

    def _call(self, name: Token) -> sympy.Expr:
        line, known = self.line, [*FUNCTIONS, *filter(str.isalpha, self.libraries)]
        if name.text not in known:
            remedy = f"{closest(name.text, known)}write * between factors, or use one of"
            line.fail(name, f"{name.text} is not a function; {remedy} {', '.join(known)}")
        arguments = self._arguments(")")
        if name.text in self.libraries:
            return self.libraries[name.text](name, arguments)
        if name.text in ("min", "max"):
            if len(arguments) < 2:
                line.fail(name, f"{name.text} compares values; give it two or more")
            return FUNCTIONS[name.text](*arguments, evaluate=all(a.is_number for a in arguments))
        if len(arguments) > 1:
            line.fail(name, f"{name.text} takes one value; give it one")
        return self._real(name, FUNCTIONS[name.text](*arguments))

    def _real(self, token: Token, value: sympy.Expr) -> sympy.Expr:
        """Checked at every step, since SymPy would go on with vast or complex numbers."""
        for part in sympy.Add.make_args(value):
            for factor in sympy.Mul.make_args(part):
                if factor.is_number and not (factor.is_real and math.isfinite(factor)):
                    self.line.fail(token, "this is not a finite real number; correct it")
        return value
