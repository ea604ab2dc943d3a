"""A polynomial flow rate as a table of terms, as text and as LaTeX."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from emdyn.core.errors import InputError
from emdyn.learning.refinement.result import Refined
from emdyn.models.ring.model import Surrogate, Units
from emdyn.models.ring.polynomial import monomials, quadratic_form, substitute
from emdyn.reading.labels import Labels

DIGITS = range(6, 18)  # terms nearly cancel when the data lie far from zero, and then need more
ROUNDING = 1e-5  # the share of the flow rate by which the printed equation may differ from it

Monomial = tuple[int, ...]


class Equation:
    """dx_n/dt in the user's units: one for all sites, or one for each."""

    def __init__(self, surrogate: Surrogate, refined: Refined | None, labels: Labels) -> None:
        form = surrogate.architecture
        if not form.is_polynomial:
            raise InputError(
                f"a {form.representation} network with {form.activation} activation has no short "
                "equation; fit the default model for one, or look into this one with to_keras()."
            )
        terms = monomials(form.width)
        kept = refined.kept if refined else np.ones(len(terms), bool)
        self.monomials = [term for term, is_kept in zip(terms, kept, strict=True) if is_kept]
        self.values = surrogate.in_user_units().coefficients[:, kept]
        self.stderr = refined.stderr[kept] if refined else np.nan
        self.sites = None if form.is_homogeneous else labels.sites
        self.symbol = _identifier(labels.name) or "x"
        self._surrogate, self._kept = surrogate, kept

    def printed(self) -> "Printed":
        """With the fewest digits that forecast as the model does."""
        surrogate, symbol = self._surrogate, self.symbol
        terms = monomials(surrogate.architecture.width)
        # Products are the same from any origin, but they bring lower terms with them.
        kept = self._kept | [len(term) < 2 for term in terms]
        if not kept.all():  # what rounding left of a dropped product would leak into those
            form = replace(surrogate.architecture, representation="monomial")
            surrogate = replace(surrogate, architecture=form, weights=surrogate.coefficients * kept)
        digits = _digits(surrogate, self._kept)
        center, scale, _ = surrogate.units
        if digits or not center:
            values = surrogate.in_user_units().coefficients[:, self._kept]
            return Printed(symbol, self.monomials, values, digits or DIGITS[-1], self.sites)
        # No sum of doubles can hold so much cancellation, so count from a round origin.
        origin = round(center, -int(np.floor(np.log10(scale))))
        shifted = replace(surrogate, units=surrogate.units._replace(center=center - origin))
        values = shifted.in_user_units().coefficients
        terms = [term for term, is_kept in zip(terms, kept, strict=True) if is_kept]
        digits = _digits(shifted, kept) or DIGITS[-1]
        return Printed(symbol, terms, values[:, kept], digits, self.sites, origin)

    def table(self) -> pd.DataFrame:
        return _table(self.symbol, self.monomials, self.values, self.stderr, self.sites)

    def shown_table(self) -> str:
        """The table of the printed equation."""
        printed = self.printed()
        stderr = np.nan if printed.origin else self.stderr
        terms = _table(printed.variable, printed.monomials, printed.values, stderr, self.sites)
        formats = {"value": f"{{:#.{printed.digits}g}}".format, "stderr": "{:.2g}".format}
        return terms.to_string(formatters=formats) if len(terms) else "No term was kept."


@dataclass(frozen=True)
class Printed:
    """An equation as it is written out."""

    symbol: str
    monomials: list[Monomial]
    values: np.ndarray  # (1 or site, term)
    digits: int
    sites: list | None
    origin: float = 0.0  # from which the variable is counted

    @property
    def variable(self) -> str:
        return f"{self.symbol}_anomaly" if self.origin else self.symbol

    def text(self) -> str:
        x = self.variable
        names = [_text(x, term) for term in self.monomials]
        lines = [f"d{x}[n]/dt = {_sum(row, names, self.digits)}" for row in self.values]
        if self.sites:
            lines = [f"{line}  (n = {site})" for line, site in zip(lines, self.sites, strict=True)]
        if self.origin:
            lines.append(f"where {x} is {self.symbol} {self._shift}")
        return "\n".join(lines)

    def latex(self) -> str:
        plain = self.symbol if len(self.symbol) == 1 else _upright(self.symbol)
        x = rf"\tilde{{{plain}}}" if self.origin else plain
        names = [_product(term, x + "_{%s}", "^{%d}") for term in self.monomials]
        left = rf"\frac{{\mathrm{{d}}{x}_{{n}}}}{{\mathrm{{d}}t}}"
        lines = [f"{left} = {_sum(row, names, self.digits, latex=True)}" for row in self.values]
        if self.sites:
            notes = [rf" \quad (n = {_upright(_identifier(site))})" for site in self.sites]
            lines = [line + note for line, note in zip(lines, notes, strict=True)]
        if self.origin:
            lines.append(f"{x} = {plain} {self._shift}")
        return " \\\\\n".join(lines)

    def sympy(self) -> dict[Any, Any]:
        """{x[n]: its rate}; or an entry x[SITE] for each site, whose rate counts n from there."""
        import sympy

        def factor(offset: int) -> sympy.Symbol:
            return sympy.Symbol(_text(self.variable, (offset,)))

        products = [sympy.Mul(*map(factor, term)) for term in self.monomials]
        rates = [
            sympy.Add(*(float(value) * term for value, term in zip(row, products, strict=True)))
            for row in self.values
        ]
        names = [f"{self.variable}[{site}]" for site in self.sites or ["n"]]
        return dict(zip(map(sympy.Symbol, names), rates, strict=True))

    @property
    def _shift(self) -> str:
        size = np.format_float_positional(abs(self.origin), trim="-")
        return f"{'-' if self.origin > 0 else '+'} {size}"


def _digits(surrogate: Surrogate, kept: np.ndarray) -> int | None:
    """The fewest with which the kept terms give the model's rate on its data; None if none do."""
    width, values = surrogate.architecture.width, surrogate.in_user_units().coefficients
    center, scale, time = surrogate.units
    rate = surrogate.coefficients * scale / time
    if surrogate.units == Units():  # the model does not say where its data lie
        center = _flattest(values, width)
        rate = substitute(values, width, -center, 1.0)
    allowed = ROUNDING * np.linalg.norm(rate)
    # Whoever types it in computes in doubles, whose own rounding no digit helps.
    degrees = np.array([len(term) for term in monomials(width)])
    if np.finfo(float).eps * np.abs(values * kept * center**degrees).max() > 10 * allowed:
        return None
    for digits in DIGITS:
        rounded = np.char.mod(f"%.{digits}g", values * kept).astype(float)
        error = substitute(rounded - values * kept, width, -center / scale, 1 / scale)
        if np.linalg.norm(error) <= allowed:
            return digits
    return DIGITS[-1]


def _flattest(values: np.ndarray, width: int) -> float:
    """The uniform state at which the rate's gradient is least: near the data, if they are far."""
    _, linear, quadratic = quadratic_form(values, width)
    bend = 2 * quadratic.sum(axis=-1)
    return float(-np.vdot(linear, bend) / (np.vdot(bend, bend) or np.inf))


def _table(
    symbol: str, terms: list[Monomial], values: np.ndarray, stderr: Any, sites: list | None
) -> pd.DataFrame:
    index = pd.Index([_text(symbol, term) or "1" for term in terms], name="term")
    if sites:
        index = pd.MultiIndex.from_product([sites, index], names=["site", "term"])
    return pd.DataFrame({"value": values.ravel(), "stderr": stderr}, index)


def _text(symbol: str, term: Monomial) -> str:
    return _product(term, symbol + "[%s]", "^%d")


def _identifier(name: object) -> str:
    """A name without blanks, operators or anything that LaTeX would obey, but the underscore."""
    return re.sub(r"[^\w.]+", "_", str(name)).strip("_")


def _upright(identifier: str) -> str:
    return r"\mathrm{" + identifier.replace("_", r"\_") + "}"


def _product(term: Monomial, factor: str, exponent: str) -> str:
    return " ".join(
        factor % (f"n{offset:+d}" if offset else "n") + (exponent % power if power > 1 else "")
        for offset, power in Counter(term).items()
    )


def _sum(values: np.ndarray, names: list[str], digits: int, latex: bool = False) -> str:
    parts = []
    for value, name in zip(values, names, strict=True):
        number, _, exponent = f"{abs(value):#.{digits}g}".partition("e")
        number = number.removesuffix(".")
        if exponent:
            number += rf" \times 10^{{{int(exponent)}}}" if latex else f"e{exponent}"
        space = r"\," if latex else " "
        parts.append(f"{'-' if value < 0 else '+'} {number}{space if name else ''}{name}")
    return " ".join(parts).removeprefix("+ ") or "0"
