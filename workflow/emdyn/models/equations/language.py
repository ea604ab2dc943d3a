"""From a text of equations to a `System`. docs/equations.md describes the language."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations_with_replacement

import sympy

from emdyn.core.errors import InputError
from emdyn.models.equations.declarations import MAX_VARIABLES, Declarations
from emdyn.models.equations.syntax import NEIGHBOUR, Line, Reader, Token, closest
from emdyn.models.equations.system import TIME, Candidate, Measure, Parameter, System, symbol

MAX_CHARACTERS, MAX_UNKNOWNS = 50_000, 1000
MAX_TOKENS = 30_000  # once every named part is written out


def polynomial_text(variables: Sequence[str], degree: int) -> str:
    return "\n".join(f"d{name}/dt = poly({', '.join(variables)}, {degree})" for name in variables)


def parse(text: str, columns: Sequence[str]) -> System:
    """The system, for data whose columns have these identifiers."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"the equations are over {MAX_CHARACTERS:,} characters; shorten them.")
    try:
        return _Text(text, columns).system()
    except RecursionError:
        raise InputError("the equations' named parts are nested too deep; merge some.") from None


class _Text(Declarations):
    def __init__(self, text: str, columns: Sequence[str]) -> None:
        super().__init__(text, columns)
        self.candidates: list[Candidate] = []
        self.sizes: dict[str, int] = {}  # of each part, in tokens
        self.size = 0

    def system(self) -> System:
        if not self.rates:
            raise InputError("the equations have no variable; add a line such as dx/dt = -k*x.")
        parameters = [each for line in self.lists["unknown"] for each in self._parameters(line)]
        rates = {name: self._right_side(line, name) for name, line in self.rates.items()}
        measures = self._measures()
        for name, line in self.parts.items():
            self._look_up(line, line.tokens[0]._replace(text=name))
        used = set().union(
            *(
                each.free_symbols
                for each in (*rates.values(), *(m.model for m in measures.values()))
            )
        )
        features = {each: feature for each, feature in self.space.features.items() if each in used}
        used |= {symbol(feature.field) for feature in features.values()}
        for line, token, parameter in parameters:
            if symbol(parameter.name) not in used:
                line.fail(token, f"{token.text} is in no equation; use it or remove it")
        initial = dict(pair for line in self.lists["initial"] for pair in self._guesses(line))
        candidates = tuple(each for each in self.candidates if each.coefficient in used)
        named = tuple(
            each for *_, each in parameters if symbol(each.name) not in self.space.features
        )
        per_site = tuple(each for *_, each in parameters if each not in named)
        of_fields = self.space.axes, features, per_site
        return System(
            self.text, rates, measures, self.inputs, named, candidates, initial, *of_fields
        )

    def _number(self, line: Line) -> float:
        first, sign = line.peek(), line.peek().text in ("+", "-")
        if line.peek(sign).text == "inf":
            line.position += 1 + sign
            return -math.inf if first.text == "-" else math.inf
        value = Reader(line, partial(self._look_up, line)).expression()
        if not value.is_number:
            line.fail(first, "this depends on something unknown; give a number")
        return float(value)

    def _parameters(self, line: Line) -> list[tuple[Line, Token, Parameter]]:
        found, form = [], "write unknown a, b = 0.5, c = 2 in (0, inf)"
        while True:
            token = line.name(form)
            name, bounds = self._declare(line, token), [-math.inf, math.inf]
            start = self._number(line) if line.skip("=") else None
            if line.skip("in"):
                line.expect("[" if line.peek().text == "[" else "(", form)
                bounds[0] = self._number(line)
                line.expect(",", form)
                bounds[1] = self._number(line)
                line.expect("]" if line.peek().text == "]" else ")", form)
            low, high = bounds
            if line.skip("per"):
                self._per_site(line, token, is_bounded=bounds != [-math.inf, math.inf])
            if not low < high:
                line.fail(token, f"no value lies within the bounds of {name}; put the lower first")
            if start is not None and not (low <= start <= high and math.isfinite(start)):
                line.fail(token, f"{name} starts outside its bounds; start it between them")
            self.values[name] = symbol(name)
            found.append((line, token, Parameter(name, start, low, high)))
            if not line.skip(","):
                line.expect("", form)
                return found

    def _per_site(self, line: Line, token: Token, is_bounded: bool) -> None:
        line.expect("site", "write unknown F per site")
        if not self.space.axes:
            line.fail(token, "only fields have sites; add a line such as space x periodic")
        if is_bounded:
            line.fail(
                token, f"a value per site takes no bounds; use exp({token.text}) in its place"
            )
        self.space.add_field(token.text)

    def _guesses(self, line: Line) -> list[tuple[str, float]]:
        found, form = [], "write initial x = 1.5, y = 0"
        while True:
            token = line.name(form)
            if token.text not in self.rates:
                line.fail(token, f"{token.text} is no variable; use one of {', '.join(self.rates)}")
            line.expect("=", form)
            found.append((token.text, self._number(line)))
            if not math.isfinite(found[-1][1]):
                line.fail(token, "this guess is infinite; give a number")
            if not line.skip(","):
                line.expect("", form)
                return found

    def _measures(self) -> dict[str, Measure]:
        measures: dict[str, Measure] = {}
        for line in self.lists["observe"]:
            first = line.peek()
            transform = Reader(line, partial(self._column_symbol, line)).expression()
            if len(transform.free_symbols) != 1:
                line.fail(first, "this must be about one column; write observe y = ..., or log(y)")
            column = str(*transform.free_symbols)
            if column in measures or column in self.inputs:
                line.fail(first, f"{column} is already an input or observed; remove one statement")
            line.expect("=", "write observe y = ...")
            measures[column] = Measure(transform, self._right_side(line, column))
        own = {self._column(name): symbol(name) for name in self.rates}
        direct = {column: Measure(symbol(column), value) for column, value in own.items() if column}
        if not (measures := direct | measures):
            raise InputError(
                f"no column measures the variables {', '.join(self.rates)}; name one after a "
                f"column ({', '.join(self.columns[:12])}), or add a line such as observe y = x."
            )
        return measures

    def _column_symbol(self, line: Line, token: Token) -> sympy.Expr:
        return symbol(self._needed_column(line, token))

    def _look_up(self, line: Line, token: Token) -> sympy.Expr:
        name = token.text
        if name in self.parts and name not in self.values:
            if name in self.sizes:
                line.fail(token, f"{name} is defined by itself; break the circle")
            self.sizes[name], before = 0, self.size
            self.values[name] = self._right_side(self.parts[name], name)
            self.sizes[name] = self.size - before
        else:
            self.size += self.sizes.get(name, 1)
        if self.size > MAX_TOKENS:
            line.fail(
                token, f"written out, the equations pass {MAX_TOKENS:,} symbols; shorten them"
            )
        known = {"t": TIME, "pi": sympy.pi} | self.values
        stem, _, suffix = name.rpartition("_")
        if name not in known and stem in self.declared and (along := self.space.along(suffix)):
            value = self._look_up(line, token._replace(text=stem))
            return self.space.derivative(line, token, value, along)
        if name not in known:
            remedy = f"{closest(name, [*known, *self.parts])}declare it with unknown {name}"
            if self._column(name):
                remedy = f"for that column, add input {name} or d{name}/dt = ..."
            line.fail(token, f"{name} is not defined; {remedy}")
        return known[name]

    def _right_side(self, line: Line, owner: str) -> sympy.Expr:
        """The rest of the line, with a coefficient for each term of `poly` and `terms`."""
        calls: dict[sympy.Symbol, tuple[Token, list[sympy.Expr]]] = {}

        def terms(token: Token, listed: list[sympy.Expr]) -> sympy.Expr:
            calls[placeholder := sympy.Dummy(real=True)] = token, listed
            return placeholder

        libraries: dict[str, Callable] = {
            "terms": terms,
            "poly": lambda at, given: terms(at, _monomials(line, at, given)),
        }
        if self.space.axes:
            libraries["laplace"] = partial(self.space.laplace, line)
            libraries[NEIGHBOUR] = partial(self.space.neighbour, line)
        whole = Reader(line, partial(self._look_up, line), libraries).expression()
        line.expect("", "join terms with + - * / ^, one statement to a line")
        added: dict[sympy.Expr, sympy.Symbol] = {}
        for placeholder, (token, listed) in calls.items():
            factor = whole.diff(placeholder).as_coeff_Mul()[1]
            if any(each.has(*calls) for each in (factor, *listed)):
                line.fail(
                    token, f"{token.text} is inside a function or times another; add it instead"
                )
            for term in (factor * each for each in listed):
                if term not in added and not term.is_zero:
                    added[term] = symbol(f"#{len(self.candidates)}")
                    self.candidates.append(Candidate(owner, term, added[term]))
            if len(self.candidates) + len(self.declared) > MAX_UNKNOWNS + MAX_VARIABLES:
                line.fail(token, f"there are over {MAX_UNKNOWNS:,} unknowns; offer fewer terms")
        known = whole.xreplace(dict.fromkeys(calls, sympy.S.Zero))
        return sympy.Add(known, *(coefficient * term for term, coefficient in added.items()))


def _monomials(line: Line, token: Token, arguments: list[sympy.Expr]) -> list[sympy.Expr]:
    *factors, degree = arguments
    if not (factors and degree.is_Integer and degree >= 0):
        line.fail(token, "poly ends with its degree, a whole number; write poly(x, y, 2)")
    if degree > MAX_UNKNOWNS or math.comb(len(factors) + int(degree), len(factors)) > MAX_UNKNOWNS:
        line.fail(token, f"this has over {MAX_UNKNOWNS:,} terms; lower the degree")
    groups = (combinations_with_replacement(factors, size) for size in range(degree + 1))
    return [sympy.Mul(*chosen) for group in groups for chosen in group]
