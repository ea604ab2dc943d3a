"""A polynomial flow rate as a table of terms, as text and as LaTeX."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from emdyn.errors import InputError
from emdyn.io.labels import Labels
from emdyn.refinement.result import Refined
from emdyn.surrogate.model import Surrogate
from emdyn.surrogate.polynomial import monomials

DIGITS = 6  # terms nearly cancel when the data lie far from zero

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

    def table(self) -> pd.DataFrame:
        index = pd.Index([self._text(term) or "1" for term in self.monomials], name="term")
        if self.sites:
            index = pd.MultiIndex.from_product([self.sites, index], names=["site", "term"])
        return pd.DataFrame({"value": self.values.ravel(), "stderr": self.stderr}, index)

    def text(self) -> str:
        names = [self._text(term) for term in self.monomials]
        lines = [f"d{self.symbol}[n]/dt = {_sum(row, names)}" for row in self.values]
        if self.sites:
            lines = [f"{line}  (n = {site})" for line, site in zip(lines, self.sites, strict=True)]
        return "\n".join(lines)

    def latex(self) -> str:
        x = self.symbol if len(self.symbol) == 1 else _upright(self.symbol)
        names = [_product(term, x + "_{%s}", "^{%d}") for term in self.monomials]
        left = rf"\frac{{\mathrm{{d}}{x}_{{n}}}}{{\mathrm{{d}}t}}"
        lines = [f"{left} = {_sum(row, names, latex=True)}" for row in self.values]
        if self.sites:
            notes = [rf" \quad (n = {_upright(_identifier(site))})" for site in self.sites]
            lines = [line + note for line, note in zip(lines, notes, strict=True)]
        return " \\\\\n".join(lines)

    def _text(self, term: Monomial) -> str:
        return _product(term, self.symbol + "[%s]", "^%d")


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


def _sum(values: np.ndarray, names: list[str], latex: bool = False) -> str:
    parts = []
    for value, name in zip(values, names, strict=True):
        number, _, exponent = f"{abs(value):#.{DIGITS}g}".partition("e")
        number = number.removesuffix(".")
        if exponent:
            number += rf" \times 10^{{{int(exponent)}}}" if latex else f"e{exponent}"
        space = r"\," if latex else " "
        parts.append(f"{'-' if value < 0 else '+'} {number}{space if name else ''}{name}")
    return " ".join(parts).removeprefix("+ ") or "0"
