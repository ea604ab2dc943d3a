"""From the bytes of a text file to rows of cells: the encoding and the separator."""

import codecs
import csv
import re
import warnings
from pathlib import Path
from typing import NamedTuple

from emdyn.core.errors import InputError
from emdyn.reading.limits import check_size
from emdyn.reading.text.cells import FORMULA_ERROR, is_number

# The UTF-32 mark begins with the UTF-16 one, so it is tried first.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
INVISIBLE = "\ufeff\u200b\u200e\u200f\x1a"
COMMENT = re.compile(rf"\s*(?!{FORMULA_ERROR})#[# ]*")


class Row(NamedTuple):
    line: int
    cells: list[str]
    is_comment: bool

    @property
    def filled(self) -> int:
        return sum(map(bool, self.cells))

    @property
    def extent(self) -> int:
        """The number of cells up to the last one that is filled."""
        return next((i for i in range(len(self.cells), 0, -1) if self.cells[i - 1]), 0)


def read_text(path: Path, encoding: str | None) -> str:
    """The text of a file, with plain newlines."""
    check_size(path.stat().st_size / 2, "parsing this text", "save the values as NetCDF")
    text = _decode(path.read_bytes(), encoding)
    for invisible in INVISIBLE:
        text = text.replace(invisible, "")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def split_rows(text: str, decimal: str | None) -> tuple[list[Row], str]:
    """The rows that are not blank lines, and their separator."""
    # Parsed cell by cell, text takes about 16 times its size.
    check_size(2 * len(text), "parsing this text", "save the values as NetCDF")
    lines = text.split("\n")
    separator = _separator([line for line in lines if line.strip()][-200:], decimal)
    rows = []
    for number, line in enumerate(lines, start=1):
        comment = COMMENT.match(line)
        if line.strip() or (separator == "\t" and "\t" in line):
            cells = _split(line[comment.end() :] if comment else line, separator)
            rows.append(Row(number, cells, bool(comment)))
    return rows, separator


def _decode(raw: bytes, encoding: str | None) -> str:
    marked = next((name for mark, name in BYTE_ORDER_MARKS.items() if raw.startswith(mark)), None)
    declared = marked or encoding
    try:
        text = raw.decode(declared or _unmarked_unicode(raw))
    except LookupError:
        raise InputError(f"--encoding {encoding!r} is unknown; use one such as cp1252.") from None
    except UnicodeError:
        if declared:
            raise InputError(
                f"the text is not valid {declared}; save it as UTF-8, or give its --encoding."
            ) from None
        text = raw.decode("cp1252", errors="replace")
        if not _is_binary(text):  # a wrong code page can only garble names, never numbers
            warnings.warn(
                "Text that is not UTF-8 was read as cp1252; give --encoding if names look wrong.",
                stacklevel=2,
            )
    if _is_binary(text):
        raise InputError("this is neither text nor a format that emdyn reads; save it as CSV.")
    return text


def _unmarked_unicode(raw: bytes) -> str:
    """Digits in UTF-16 leave every other byte zero."""
    raw = raw[: 2**16]
    for name, high_bytes in (("utf-16-le", raw[1::2]), ("utf-16-be", raw[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return name
    return "utf-8"


def _is_binary(text: str) -> bool:
    return any(chr(code) in text for code in range(9))


def _separator(lines: list[str], decimal: str | None) -> str:
    lines = [line for line in lines if not COMMENT.match(line)]
    lines = lines[len(lines) // 2 :]  # clear of any title

    def mostly(found: list[bool]) -> bool:
        return 2 * sum(found) > len(found)

    for separator in ";|\t":
        if mostly([len(_split(line, separator)) > 1 for line in lines]):
            return separator
    if mostly(["," in line and not _has_decimal_commas(line, decimal) for line in lines]):
        return ","
    is_one_column = all(len(line.split()) == 1 for line in lines)  # its heading may have blanks
    return "\t" if is_one_column else " "


def _has_decimal_commas(line: str, decimal: str | None) -> bool:
    """Whether the line is like "0,5 1,25 2,0", where blanks separate and commas do not."""
    words = line.split()
    with_comma = [word for word in words if "," in word]
    numbers = all(re.search(r"\d,\d", word) and is_number(word) for word in with_comma)
    return numbers and (len(words) > 2 or decimal == ",")


def _split(line: str, separator: str) -> list[str]:
    """Split one line on its own, so that a stray quote cannot swallow those after it."""
    if separator == " ":
        line = re.sub(r"(?<=[^\W\d]) (?=[(\[])", "", " ".join(line.split()))  # as in "t (s)"
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        raise InputError("a cell is far too long for a table; save the values as CSV.") from None
    return [cell.strip() for cell in cells]
