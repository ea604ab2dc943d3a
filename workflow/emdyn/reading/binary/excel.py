"""Excel workbooks. Their cells are spelled as text, and the table is found as in a text file."""

import datetime
import io
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from emdyn.core.errors import InputError
from emdyn.reading.binary.guards import archived, begins_with, check_unpacked, parsing
from emdyn.reading.hints import Hints, listing
from emdyn.reading.request import Request
from emdyn.reading.text.cells import is_datum
from emdyn.reading.text.rows import COMMENT, Row
from emdyn.reading.text.table import find_table

XLS_SIGNATURES = (b"\xd0\xcf\x11\xe0", b"\x09\x00\x04\x00")  # the second is of Excel 2
CELL_BYTES = 128  # what a cell takes while it is parsed
Sheet = dict[int, dict[int, str]]  # the filled cells, by line and column
Cells = Iterable[Iterable[Any]]


def is_excel(path: Path) -> bool:
    return begins_with(path, *XLS_SIGNATURES) or "xl/workbook.xml" in archived(path)


def read_excel(path: Path, request: Request) -> pd.DataFrame:
    members = archived(path)
    check_unpacked(8 * (sum(members.values()) or path.stat().st_size))
    with parsing("Excel"):
        content = path.read_bytes()
        book = dict(_xlsx(content) if members else _xls(content))
        sheets = _spelled({name: book[name] for name in _asked(book, request.hints)}, request.hints)
    return find_table(_rows(_likeliest(sheets)), "\t", request)


def _xlsx(content: bytes) -> Iterator[tuple[str, Cells]]:
    import openpyxl

    book = openpyxl.load_workbook(
        io.BytesIO(content), read_only=True, data_only=True, keep_links=False
    )
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some writers state them wrongly
        yield sheet.title, sheet.iter_rows(values_only=True)


def _xls(content: bytes) -> Iterator[tuple[str, Cells]]:
    import xlrd

    book = xlrd.open_workbook(file_contents=content, ragged_rows=True, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            date = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return date if cell.value >= 366 else datetime.timedelta(seconds=86400 * cell.value)
        return None if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    for sheet in book.sheets():
        yield sheet.name, (map(value, row) for row in sheet.get_rows())


def _asked(book: dict[str, Cells], hints: Hints) -> list[str]:
    names, sheet = list(book), str(hints.sheet)
    if hints.sheet is None:
        return names
    if sheet in names:
        return [sheet]
    if sheet.isdecimal() and 1 <= int(sheet) <= len(names):
        return [names[int(sheet) - 1]]
    raise InputError(f"there is no sheet {sheet!r}; give --sheet one of {listing(names)}.")


def _spelled(book: dict[str, Cells], hints: Hints) -> dict[str, Sheet]:
    sheets: dict[str, Sheet] = {name: {} for name in book}
    size = 0
    for name, rows in book.items():
        for line, row in enumerate(rows, start=1):
            texts = [_text(value, hints.decimal or ".") for value in row]
            check_unpacked(size := size + CELL_BYTES * (1 + len(texts)))
            if any(texts):
                sheets[name][line] = {i: text for i, text in enumerate(texts) if text}
    return sheets


def _text(value: Any, decimal: str) -> str:
    if isinstance(value, int | float):
        return repr(value + 0).removesuffix(".0").replace(".", decimal)  # True + 0 is 1
    if isinstance(value, datetime.timedelta):
        return str(pd.Timedelta(value).round("ms"))
    return "" if value is None else " ".join(str(value).split())


def _likeliest(sheets: dict[str, Sheet]) -> Sheet:
    """The only sheet with data, not counting a few numbers among notes."""
    counts = {
        name: sum(any(map(is_datum, row.values())) for row in sheet.values())
        for name, sheet in sheets.items()
    }
    names = [name for name, count in counts.items() if 5 * count > max(counts.values())]
    if len(names) > 1:
        raise InputError(f"several sheets hold data ({listing(names)}); choose one with --sheet.")
    if not names:
        raise InputError("there are no numbers; give a sheet with a row per time.")
    return sheets[names[0]]


def _rows(sheet: Sheet) -> list[Row]:
    """Without empty margins, and without notes that stand apart, to the side of the table."""
    filled = Counter(column for row in sheet.values() for column in row)
    blocks: list[list[int]] = []
    for column in sorted(filled):
        if column - 1 not in filled:
            blocks.append([])
        blocks[-1].append(column)
    most = max(filled.values())
    columns = [i for block in blocks if 4 * max(filled[j] for j in block) > most for i in block]
    check_unpacked(CELL_BYTES * len(columns) * (max(sheet) - min(sheet)))
    rows = []
    for line in range(min(sheet), max(sheet) + 1):
        cells = [sheet.get(line, {}).get(column, "") for column in columns]
        comment = COMMENT.match(cells[0])
        cells[0] = cells[0][comment.end() if comment else 0 :]
        rows.append(Row(line, cells, bool(comment)))
    return rows
