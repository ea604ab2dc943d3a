"""Find the table in a text file: its header, its rows, and which of its columns are numbers."""

import contextlib
import warnings
from itertools import pairwise
from pathlib import Path
from statistics import mode

import numpy as np
import pandas as pd

from emdyn.core.errors import InputError
from emdyn.reading.axes.sites import is_even
from emdyn.reading.hints import TIME_WORDS, is_called
from emdyn.reading.limits import MIN_SITES
from emdyn.reading.request import Request
from emdyn.reading.tables.columns import LINE, UNITS
from emdyn.reading.text.bulk import parse_plain
from emdyn.reading.text.cells import is_datum, is_missing, is_number, read_numbers, to_number
from emdyn.reading.text.rows import Row, read_text, split_rows

HEAD = 1000  # lines that are read cell by cell, and show the form of the rest


def read_csv(path: Path, request: Request) -> pd.DataFrame:
    """The file's table, with float or text columns. A column with no name is called ""."""
    text = read_text(path, request.hints.encoding)
    table = _in_bulk(text, request)
    if table is None:
        table = _table(*split_rows(text, request.hints.decimal), request)
    return _without_spacers(table)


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
    return table.set_axis(head.columns, axis="columns")


def _without_spacers(table: pd.DataFrame) -> pd.DataFrame:
    is_spacer = (table.columns == "") & table.isna().all().to_numpy() & any(table.columns)
    return table.loc[:, ~is_spacer]


def _table(rows: list[Row], separator: str, request: Request) -> pd.DataFrame:
    with_data = [row for row in rows if not row.is_comment and any(map(is_datum, row.cells))]
    if not with_data:
        raise InputError("there are no numbers; give a table with a row per time.")
    typical = with_data[len(with_data) // 2 :]
    width = mode(len(row.cells) for row in typical)
    names, body = _header_and_body(rows, typical[:50], min(width, max(r.extent for r in rows)))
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
    table.attrs[UNITS] = _units(names, [row for row in rows if row.line < lines[0]])
    return table


def _units(names: list[str], above: list[Row]) -> dict[str, str]:
    """What the row under the header says, if it is not yet data."""
    for header, row in pairwise(above):
        if any(names) and header.cells[: len(names)] == names and row.extent <= len(names):
            units = (cell.strip("()[] ") for cell in row.cells)
            return {n: unit for n, unit in zip(names, units, strict=False) if not is_missing(unit)}
    return {}


def _header_and_body(
    rows: list[Row], typical: list[Row], width: int
) -> tuple[list[str], list[Row]]:
    # The first column with data tells rows apart: a header has a word there, even above "0,1,2".
    key = min(next(i for i, cell in enumerate(r.cells) if is_datum(cell)) for r in typical)
    start = next((i for i, row in enumerate(rows) if _is_data(row, key, width)), len(rows))
    header = _worded_header([row for row in rows[:start] if _may_be_header(row)], width)
    if header is None:
        body = [row for row in rows if not row.is_comment]
        while len(body) > 1 and not _starts_table(body[0], key, width):
            body.pop(0)
        if len(body) > 1 and _lists_sites(body[0].cells[:width], body[1].cells[:width]):
            return body[0].cells[:width], body[1:]
        return [""] * width, body
    body = [row for row in rows if row.line > header.line and not row.is_comment]
    while (
        body and not all(map(is_missing, body[0].cells)) and not any(map(is_datum, body[0].cells))
    ):
        body.pop(0)  # a row of units
    # R leaves out the name of its index column.
    return [""] * (width - header.extent) + header.cells[: header.extent], body


def _may_be_header(row: Row) -> bool:
    """A row such as "1948 NaN NaN" is a time without observations."""
    return row.is_comment or not all(is_missing(cell) or is_datum(cell) for cell in row.cells)


def _is_data(row: Row, key: int, width: int) -> bool:
    return _starts_table(row, key, width) and sum(map(is_datum, row.cells)) >= min(2, width - 2)


def _starts_table(row: Row, key: int, width: int) -> bool:
    if row.is_comment or len(row.cells) <= max(key, width // 2):
        return False
    if is_missing(row.cells[key]):
        return all(is_missing(cell) or is_datum(cell) for cell in row.cells[key:]) and any(
            row.cells
        )
    return is_datum(row.cells[key])


def _worded_header(above: list[Row], width: int) -> Row | None:
    """The header among the rows above the data, which may also hold titles and units."""
    shortest = width - 1 if width > MIN_SITES else width
    fitting = [
        row
        for row in above
        if shortest <= row.extent <= width and row.filled >= max(width - 2, min(2, width - 1), 1)
    ]

    def likelihood(row: Row) -> tuple[bool, bool, int]:
        names_time = any(is_called(cell, TIME_WORDS) for cell in row.cells)
        return len(set(row.cells) - {""}) == row.filled, names_time, row.line

    if fitting:
        return max(fitting, key=likelihood)
    for row in above:
        if not row.is_comment and row.filled >= max(3, width // 3):
            raise InputError(
                f"line {row.line} has {row.extent} names but the rows have {width} cells; "
                "name every column, and separate decimal commas with semicolons."
            )
    return None


def _lists_sites(first: list[str], second: list[str]) -> bool:
    """Whether a first row of numbers is a header such as 0,1,2,...: values are never that tidy."""

    def is_tidy(cells: list[str]) -> bool:
        if len(cells) < MIN_SITES or not all(map(is_number, cells)):
            return False
        numbers = np.array([to_number(cell, "," if "," in cell else ".") for cell in cells])
        rising_integers = all(map(str.isdigit, cells)) and (np.diff(numbers) > 0).all()
        has_decimals = any("." in cell or "," in cell for cell in second)
        return is_even(numbers) or bool(rising_integers and has_decimals)

    corner = next((i for i, cell in enumerate(first) if is_datum(cell)), 0)
    return is_tidy(first[corner:]) and not is_tidy(second[corner:])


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
