"""A table as CSV, with every column, and as Markdown, LaTeX and HTML, for reading."""

import html
import math
import re
from pathlib import Path
from typing import Any

import pandas as pd

from emdyn.storage.atomic import write_text

HEADINGS = {
    "pi_half": "π½",
    "pi_half_pooled": "pooled π½",
    "sigma_q": "σ_q",
    "lambda_1": "λ₁",
    "sigma_y": "σ_y",
    "estimated_sigma_y": "estimated σ_y",
    "observed_sites": "N_y",
    "sites": "N_x",
    "window": "K",
    "lag": "L",
}
_ONLY_IF_ANY = ["unstable", "blown_up", "outlasting", "failures"]
_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"},
    **{"π½": r"$\pi_{1/2}$", "λ₁": r"$\lambda_1$", "±": r"$\pm$", "≤": r"$\le$", "≥": r"$\ge$"},
    **{f"σ_{index}": rf"$\sigma_{index}$" for index in "qy"},
    **{f"N_{index}": f"$N_{index}$" for index in "cxy"},
}
_HTML_HEAD = """<!doctype html><meta charset="utf-8"><style>
table { border-collapse: collapse; font: 14px sans-serif }
th, td { border-bottom: 1px solid #ccc; padding: 4px 10px; text-align: left }
</style>
"""
_LATEX_PATTERN = re.compile("|".join(map(re.escape, sorted(_LATEX, key=len, reverse=True))))


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return " ".join(str(value).split())


def _with_spread(mean: float, std: float) -> str:
    """Both to the second digit of the spread."""
    if not std > 1e-12 * abs(mean):  # none, or only rounding
        return _cell(mean)
    decimals = min(max(1 - math.floor(math.log10(std)), 0), 6)
    return f"{mean:.{decimals}f} ± {std:.{decimals}f}"


def _readable(table: pd.DataFrame) -> list[list[str]]:
    """The headings, then the rows."""
    columns = []
    for name, values in table.items():
        if str(name).endswith("_std") or (name in _ONLY_IF_ANY and not values.any()):
            continue
        spread = table.get(f"{name}_std")
        cells = map(_cell, values) if spread is None else map(_with_spread, values, spread)
        columns.append([HEADINGS.get(name, str(name).replace("_", " ")), *cells])
    return [list(row) for row in zip(*columns, strict=True)] or [["no rows"]]


def to_csv(table: pd.DataFrame) -> str:
    def inert(value: Any) -> Any:  # a spreadsheet would run it as a formula
        return f"'{value}" if isinstance(value, str) and re.match(r"\s*[-=+@]", value) else value

    return table.map(inert).to_csv(index=False, lineterminator="\n")


def to_markdown(table: pd.DataFrame) -> str:
    special = r"[\\`*\[\]<>|&$~]|(?<![^\W_])_|_(?![^\W_])"  # within a word, _ is plain
    head, *rows = ([re.sub(special, r"\\\g<0>", cell) for cell in row] for row in _readable(table))
    return "".join(f"| {' | '.join(row)} |\n" for row in [head, ["---"] * len(head), *rows])


def to_latex(table: pd.DataFrame) -> str:
    cells = _readable(table)
    head, *rows = (
        " & ".join(_LATEX_PATTERN.sub(lambda match: _LATEX[match[0]], cell) for cell in row)
        + r" \\"
        for row in cells
    )
    begin = r"\begin{tabular}{" + "l" * len(cells[0]) + "}"
    return "\n".join([begin, r"\hline", head, r"\hline", *rows, r"\hline", r"\end{tabular}", ""])


def to_html(table: pd.DataFrame) -> str:
    rows = (
        "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row)
        for index, row in enumerate(_readable(table))
        for tag in ["td" if index else "th"]
    )
    return f"{_HTML_HEAD}<table>\n" + "".join(f"<tr>{row}</tr>\n" for row in rows) + "</table>\n"


_WRITERS = {".csv": to_csv, ".md": to_markdown, ".tex": to_latex, ".html": to_html}


def write_table(table: pd.DataFrame, paths: list[Path]) -> None:
    for path in paths:
        write_text(path, _WRITERS[path.suffix](table))
