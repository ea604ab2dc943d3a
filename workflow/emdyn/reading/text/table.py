"""Find the table in a text file: its header, its rows, and which of its columns are numbers."""

import contextlib
import warnings
from pathlib import Path
from statistics import mode

import numpy as np
import pandas as pd

from emdyn.core.errors import InputError
from emdyn.reading.request import Request
from emdyn.reading.tables.columns import LINE, UNITS
from emdyn.reading.text.bulk import parse_plain
from emdyn.reading.text.cells import is_datum, is_missing, is_number, read_numbers
from emdyn.reading.text.header import header_and_body, units_row
from emdyn.reading.text.rows import Row, read_text, split_rows

HEAD = 1000  # lines that are read cell by cell, and show the form of the rest


def read_csv(path: Path, request: Request) -> pd.DataFrame:
    """The file's table, with float or text columns. A column with no name is called ""."""
    text = read_text(path, request.hints.encoding)
    table = _in_bulk(text, request)
    return find_table(*split_rows(text, request.hints.decimal), request) if table is None else table


def find_table(rows: list[Row], separator: str, request: Request) -> pd.DataFrame:
    return _without_spacers(_table(rows, separator, request))


def _in_bulk(text: str, request: Request) -> pd.DataFrame | None:
    *lines, rest = text.rstrip("\n").split("\n", HEAD)
    if len(lines) < HEAD:
        return None
    try:
        rows, separator = split_rows("\n".join(lines), request.hints.decimal)
        head = _table(rows, separator, request)
    except InputError:  # the rest may settle it
        return None
    sample = "".join(lines[HEAD // 2 :])
    decimal = request.hints.decimal or ("," if separator != "," and "," in sample else ".")
    if head.index[-1] != HEAD or (separator == ";" and decimal not in sample):
        return None
    tail = parse_plain(rest, separator, decimal, len(rows[-1].cells), head)
    if tail is None:
        return None
    tail.index = pd.RangeIndex(HEAD + 1, HEAD + 1 + len(tail), name=LINE)
    table = pd.concat([head.set_axis(tail.columns, axis="columns"), tail])
    table.attrs = head.attrs
    return _without_spacers(table.set_axis(head.columns, axis="columns"))


def _without_spacers(table: pd.DataFrame) -> pd.DataFrame:
    is_spacer = (table.columns == "") & table.isna().all().to_numpy() & any(table.columns)
    return table.loc[:, ~is_spacer]


def _table(rows: list[Row], separator: str, request: Request) -> pd.DataFrame:
    with_data = [row for row in rows if not row.is_comment and any(map(is_datum, row.cells))]
    if not with_data:
        raise InputError("there are no numbers; give a table with a row per time.")
    typical = with_data[len(with_data) // 2 :]
    width = mode(len(row.cells) for row in typical)
    names, body = header_and_body(rows, typical[:50], min(width, max(r.extent for r in rows)))
    if not any(names) and width > len(names):
        warnings.warn(
            "The empty last column was ignored; if it is a site, add a header row.", stacklevel=2
        )
    body = _trimmed(body, len(names))
    cells = np.array([_cells(row, len(names)) for row in body], dtype=object)
    lines = [row.line for row in body]
    needed = [request.wants(name) or not name for name in names]
    columns = dict(
        enumerate(_typed_columns(cells, lines, needed, request.hints.decimal, separator))
    )
    table = pd.DataFrame(columns, pd.Index(lines, name=LINE)).set_axis(names, axis="columns")
    table.attrs[UNITS] = units_row(names, [row for row in rows if row.line < lines[0]])
    return table


def _trimmed(body: list[Row], width: int) -> list[Row]:
    """Drop notes below the table, and empty rows at its ends."""

    def is_padding(row: Row) -> bool:
        return width > 1 and row.filled <= 1 and not any(map(is_datum, row.cells))

    inside = [i for i, row in enumerate(body) if not is_padding(row)]
    if not inside:
        raise InputError("there is a header but no values; give a table with a row per time.")
    return body[inside[0] : inside[-1] + 1]


def _cells(row: Row, width: int) -> list[str]:
    if not row.filled:
        return [""] * width
    if len(row.cells) < width or row.extent > width:
        raise InputError(
            f"line {row.line} has {len(row.cells)} cells but the table has {width}; "
            "complete the row, or copy the file again if it was cut short."
        )
    return row.cells[:width]


def _typed_columns(
    cells: np.ndarray, lines: list[int], needed: list[bool], decimal: str | None, separator: str
) -> list[np.ndarray]:
    missing = np.vectorize(is_missing, otypes=[bool])(cells)
    numeric = [
        i for i, column in enumerate(cells.T) if _mostly_numbers(column[~missing[:, i]][:100])
    ]
    typed = [np.where(missing[:, i], np.nan, column) for i, column in enumerate(cells.T)]

    def convert(chosen: list[int]) -> None:
        first_lines: dict[str, int] = {}
        for row, column in np.argwhere(~missing[:, chosen]).tolist():
            first_lines.setdefault(cells[row, chosen[column]], lines[row])
        numbers = read_numbers(first_lines, decimal, separator)
        for i in chosen:
            typed[i] = np.array([numbers.get(cell, np.nan) for cell in cells[:, i]])

    try:
        convert(numeric)
    except InputError:  # a column that nobody needs may hold anything, and then stays text
        convert([i for i in numeric if needed[i]])
        for i in numeric:
            with contextlib.suppress(InputError):
                convert([] if needed[i] else [i])
    return typed


def _mostly_numbers(cells: np.ndarray) -> bool:
    return 2 * sum(map(is_number, cells)) >= len(cells)
