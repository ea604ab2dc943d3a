"""Tell the header and the units of a table from its titles and its data."""

import re
from itertools import pairwise

import numpy as np

from emdyn.core.errors import InputError
from emdyn.reading.axes.sites import is_even
from emdyn.reading.hints import TIME_WORDS, is_called
from emdyn.reading.limits import MIN_SITES
from emdyn.reading.text.cells import is_datum, is_missing, is_number, to_number
from emdyn.reading.text.rows import Row

UNIT = re.compile(
    r"[(\[].*[)\]]|.*[/%°^²³].*|[-1]?|[kcmµμun]?(m|g|s|V|A|N|J|W|L|l|Pa|Hz|M|mol|rad)"
    r"|K|C|hPa|bar|deg|h|d|min|sec|yr|ppm|ppb|rpm|counts?"
)


def units_row(names: list[str], above: list[Row]) -> dict[str, str]:
    """What the row under the header says, if it is not yet data."""
    for header, row in pairwise(above):
        if any(names) and header.cells[: len(names)] == names and row.extent <= len(names):
            units = (cell.strip("()[] ") for cell in row.cells)
            return {n: unit for n, unit in zip(names, units, strict=False) if not is_missing(unit)}
    return {}


def header_and_body(rows: list[Row], typical: list[Row], width: int) -> tuple[list[str], list[Row]]:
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
    while body and _is_no_data(body[0], key):
        body.pop(0)  # a row of units
    # R leaves out the name of its index column.
    return [""] * (width - header.extent) + header.cells[: header.extent], body


def _is_no_data(row: Row, key: int) -> bool:
    if all(map(is_missing, row.cells)):
        return False
    first = "".join(row.cells[key : key + 1])
    is_worded = not (is_datum(first) or is_missing(first))
    return not any(map(is_datum, row.cells)) or (is_worded and _spells_units(row))


def _spells_units(row: Row) -> bool:
    return all(map(UNIT.fullmatch, row.cells))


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

    def likelihood(row: Row) -> tuple[bool, bool, bool, int]:
        names_time = any(is_called(cell, TIME_WORDS) for cell in row.cells)
        is_under = any(other.line == row.line - 1 and not other.is_comment for other in fitting)
        is_distinct = len(set(row.cells) - {""}) == row.filled
        return is_distinct, names_time, not (is_under and _spells_units(row)), row.line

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
