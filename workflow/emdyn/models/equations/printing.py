"""A system with its numbers filled in: as text that reads back, as LaTeX, and for SymPy."""

from collections.abc import Iterator
from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter, greek_letters_set
from sympy.printing.str import StrPrinter

from emdyn.models.equations.system import System, symbol
from emdyn.models.equations.valued import Valued

Parts = list[tuple[float, sympy.Expr]]  # a sum, in the order in which it is shown


class _Text(StrPrinter):
    def _print_Float(self, number: sympy.Float) -> str:
        return repr(float(number))

    def _print_Exp1(self, _: Any) -> str:
        return "exp(1)"

    def _print_Function(self, call: sympy.Function) -> str:
        return f"{call.func.__name__.lower()}({self.stringify(call.args, ', ')})"

    _print_LatticeOp = _print_Function


class _Latex(LatexPrinter):
    """Only what both LaTeX and Matplotlib can set."""

    def _print_Symbol(self, name: sympy.Symbol, style: str = "plain") -> str:
        if name in self._settings["symbol_names"]:
            return self._settings["symbol_names"][name]
        stem = name.name.rstrip("0123456789")
        digits = name.name.removeprefix(stem)
        if stem in greek_letters_set - {"omicron", "lamda"}:
            shown = f"\\{stem}"
        else:
            shown = stem if len(stem) == 1 else r"\mathrm{%s}" % stem.replace("_", r"\_")  # noqa: UP031
        return f"{shown}_{{{digits}}}" if digits else shown

    def _print_Float(self, number: sympy.Float) -> str:
        return _latex_number(repr(float(number)))


class _Rates(dict):
    """By symbol; a variable's name will also do."""

    def __missing__(self, key: object) -> sympy.Expr:
        if not (isinstance(key, str) and sympy.Symbol(key) in self):
            raise KeyError(key)
        return self[sympy.Symbol(key)]


def as_text(expression: sympy.Expr) -> str:
    return _Text().doprint(expression).replace("**", "^")


def as_latex(expression: sympy.Expr, names: dict[sympy.Symbol, str] | None = None) -> str:
    return _Latex({"mul_symbol": r"\,", "symbol_names": names or {}}).doprint(expression)


def _feature_names(system: System) -> dict[sympy.Symbol, str]:
    """Derivatives as subscripts."""
    names, axes = {}, [as_latex(symbol(axis)) for axis in system.space]
    for name, (field, orders, shifts) in system.features.items():
        below = r"\,".join(axis for axis, n in zip(axes, orders, strict=True) for _ in range(n))
        shown = f"{{{as_latex(symbol(field))}}}_{{{below}}}" if below else as_latex(symbol(field))
        names[name] = f"{{{shown}{list(shifts)}}}" if any(shifts) else shown
    return names


def rounded(value: float, digits: int) -> float:
    return float(f"{float(value):.{digits}g}")


def text(dynamics: Valued, digits: int) -> str:
    system = dynamics.system
    lines = [f"input {name} {kind}".removesuffix(" smooth") for name, kind in system.inputs.items()]
    lines += [f"unknown {each.name} per site" for each in system.per_site]
    if axes := [
        f"{axis} {'periodic' if ring else 'bounded'}" for axis, ring in system.space.items()
    ]:
        lines.insert(0, f"space {', '.join(axes)}")
    for left, parts in _statements(dynamics, digits):
        head = f"d{left}/dt" if isinstance(left, str) else f"observe {as_text(left)}"
        lines.append(f"{head} = {_sum(parts)}")
    return "\n".join(lines)


def latex_lines(dynamics: Valued, digits: int) -> list[str]:
    lines, names = [], _feature_names(dynamics.system)
    d = r"\partial " if dynamics.system.space else r"\mathrm{d}"
    for left, parts in _statements(dynamics, digits):
        name = as_latex(symbol(left) if isinstance(left, str) else left)
        head = rf"\frac{{{d}{name}}}{{{d}t}}" if isinstance(left, str) else name
        lines.append(f"{head} = {_sum(parts, names)}")
    return lines


def to_sympy(dynamics: Valued) -> dict[sympy.Symbol, sympy.Expr]:
    plain = _Rates()
    for name, rate in dynamics.system.rates.items():
        filled = sympy.S(rate.xreplace(_values(dynamics, 17)))
        names = {each: sympy.Symbol(each.name) for each in filled.free_symbols}
        plain[sympy.Symbol(name)] = filled.xreplace(names)
    return plain


def _values(dynamics: Valued, digits: int) -> dict[sympy.Symbol, sympy.Expr]:
    found = zip(dynamics.system.unknowns, dynamics.all_theta, strict=True)
    return {
        name: sympy.Float(rounded(value, digits)) if value else sympy.S.Zero
        for name, value in found
    }


def _statements(dynamics: Valued, digits: int) -> Iterator[tuple[str | sympy.Expr, Parts]]:
    """Each variable, then the left side of each `observe`: known terms first, then candidates."""
    system, values = dynamics.system, _values(dynamics, digits)
    statements: list[tuple[str | sympy.Expr, sympy.Expr]] = list(system.rates.items())
    statements += [
        m for m in system.measures.values() if m.transform != m.model or not m.model.is_Symbol
    ]
    order = {each.coefficient: number for number, each in enumerate(system.candidates)}

    def place(term: sympy.Expr) -> int:
        return min((order[each] for each in term.free_symbols if each in order), default=-1)

    for left, right in statements:
        parts = []
        for term in sorted(right.as_ordered_terms(), key=place):
            filled = sympy.S(term.xreplace(values))
            shorter = {x: sympy.Float(rounded(x, digits + 2)) for x in filled.atoms(sympy.Float)}
            parts += [each.as_coeff_Mul() for each in filled.xreplace(shorter).as_ordered_terms()]
        yield left, [(rounded(number, digits + 2), rest) for number, rest in parts if number]


def _sum(parts: Parts, names: dict[sympy.Symbol, str] | None = None) -> str:
    """With `names`, in LaTeX."""
    words, latex = [], names is not None
    for number, rest in parts:
        size = repr(abs(number)).removesuffix(".0")
        factor = as_latex(rest, names) if latex else as_text(rest)
        size = _latex_number(size) if latex else size
        product = size + (r"\," if latex else "*") + factor
        shown = (
            size
            if rest == 1
            else factor
            if abs(number) == 1
            else product.replace(f"{size}*1/", f"{size}/", 1)
        )
        words.append(f"{'-' if number < 0 else '+'} {shown}")
    joined = " ".join(words).replace("+ -", "- ")
    return f"-{joined[2:]}" if joined.startswith("-") else joined[2:] or "0"


def _latex_number(number: str) -> str:
    digits, _, exponent = number.partition("e")
    return rf"{digits} \times 10^{{{int(exponent)}}}" if exponent else digits
