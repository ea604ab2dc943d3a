"""Equations on a report's page, set by Matplotlib's mathtext, which needs no LaTeX."""

import re
import textwrap
import warnings
from collections.abc import Iterable, Iterator

from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.mathtext import MathTextParser

from emdyn.api.report.style import PAGE_WIDTH, plain

SIZE = 9.5  # points
ROW_HEIGHT = 0.27  # inches
MAX_ROWS = 12
_INDENT = r"\qquad "
_TOKEN = re.compile(r"\\left(?![a-z])|\\right(?![a-z])|\\.|[{}()]| (?=[+-] )")
_DEPTH = {"{": 1, "(": 1, r"\left": 1, "}": -1, ")": -1, r"\right": -1}


def typeset(lines: Iterable[str], width: float = PAGE_WIDTH - 0.8) -> list[str]:
    """Lines of LaTeX's math mode as rows for `draw`, broken between terms to `width` inches.

    What mathtext cannot set is shown as plain text, so no name can make a report fail.
    """
    rows: list[str] = []
    for line in lines:
        try:
            rows += [f"${row}$" for row in _wrapped(re.sub(r"(?<!\\)\$", r"\\$", line), width)]
        except (ValueError, RecursionError):
            rows += map(plain, textwrap.wrap(line, int(13 * width)))
        if len(rows) > MAX_ROWS:
            return [*rows[: MAX_ROWS - 1], "... (emdyn show prints the rest)"]
    return rows


def draw(axes: Axes, rows: list[str]) -> None:
    """Fill axes that are ROW_HEIGHT high for each row."""
    axes.set_axis_off()
    for number, row in enumerate(rows):
        height = 1 - (number + 0.65) / len(rows)
        axes.text(0, height, row, fontsize=SIZE, transform=axes.transAxes, in_layout=False)


def _wrapped(line: str, width: float) -> Iterator[str]:
    row = ""
    for term in _terms(line):
        if _inches(row + term) > width and row:
            yield row
            row = _INDENT
        row += term
    yield row


def _terms(line: str) -> Iterator[str]:
    """Cut before each + or - that stands between blanks, outside all brackets."""
    depth = start = 0
    for token in _TOKEN.finditer(line):
        depth += _DEPTH.get(token[0], 0)
        if token[0] == " " and depth == 0:
            yield line[start : token.start()]
            start = token.start()
    yield line[start:]


def _inches(row: str) -> float:
    with warnings.catch_warnings(action="ignore"):  # of missing glyphs: drawing will tell
        return MathTextParser("path").parse(f"${row}$", 72, FontProperties(size=SIZE)).width / 72
