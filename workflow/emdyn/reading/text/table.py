"""Find the table in a text file: its header, its rows, and which of its columns are numbers."""

import warnings
from pathlib import Path
from statistics import mode

import numpy as np
import pandas as pd

from emdyn.core.errors import InputError
from emdyn.reading.axes.sites import is_even
from emdyn.reading.hints import TIME_WORDS, Hints, is_called
from emdyn.reading.limits import MIN_SITES
from emdyn.reading.tables.columns import LINE
from emdyn.reading.text.cells import is_datum, is_missing, is_number, read_numbers, to_number
from emdyn.reading.text.rows import Row, read_rows


def read_csv(path: Path, hints: Hints) -> pd.DataFrame:
    """The file's table, with float or text columns. A column with no name is called ""."""
    rows, separator = read_rows(path, hints.encoding, hints.decimal)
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
    columns = dict(enumerate(_typed_columns(cells, lines, hints.decimal, separator)))
    table = pd.DataFrame(columns, pd.Index(lines, name=LINE)).set_axis(names, axis="columns")
    is_spacer = (table.columns == "") & table.isna().all().to_numpy() & any(names)
    return table.loc[:, ~is_spacer]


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
    cells: np.ndarray, lines: list[int], decimal: str | None, separator: str
) -> list[np.ndarray]:
    missing = np.vectorize(is_missing, otypes=[bool])(cells)
    numeric = [
        i for i, column in enumerate(cells.T) if _mostly_numbers(column[~missing[:, i]][:100])
    ]
    first_lines: dict[str, int] = {}
    for row, column in np.argwhere(~missing[:, numeric]).tolist():
        first_lines.setdefault(cells[row, numeric[column]], lines[row])
    numbers = read_numbers(first_lines, decimal, separator)
    return [
        np.array([numbers.get(cell, np.nan) for cell in column])
        if i in numeric
        else np.where(missing[:, i], np.nan, column)
        for i, column in enumerate(cells.T)
    ]


def _mostly_numbers(cells: np.ndarray) -> bool:
    return 2 * sum(map(is_number, cells)) >= len(cells)
