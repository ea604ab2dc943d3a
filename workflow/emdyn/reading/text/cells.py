"""What the text of a cell means: a missing value, a number in some notation, or neither."""

import re

from emdyn.core.errors import InputError
from emdyn.reading.axes.dates import spells_time

MISSING = {
    *("", "na", "n/a", "n.a.", "nan", "-nan", "nat", "null", "none", "nil", "missing", "nd"),
    *("n.d.", "#n/a", "#na", "#nv", "<na>", "\\n", "-", "--", "---", "–", "—", "?", "."),
}
# What a spreadsheet shows for a failed formula, in any language: #DIV/0!, #NAME?, #WERT!, #N/D.
FORMULA_ERROR = r"#[¡¿]?(?:[^\Wa-z]|/)+[!?]|#(?:N/[ADB]|NA|NV|Н/Д)\b"
FAILED = re.compile(rf"{FORMULA_ERROR}|Err:\d+|[-+]?(1\.#(IND|QNAN|SNAN)0*|(?i:nan(\(\w*\))?))")
GROUP_MARKS = " '’\u00a0\u202f\u2009"
EXPONENT = r"([eEdD][-+−]?\d+)?"
INFINITY = r"(?i:inf|infinity|∞)"


def _notation(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(\d+|[1-9]\d{{0,2}}([{group}{GROUP_MARKS}]\d{{3}})+)"
    return re.compile(
        rf"[-+−]?(({whole}([{decimal}]\d*)?|[{decimal}]\d+){EXPONENT}|{INFINITY})", re.ASCII
    )


NOTATIONS = {".": _notation(".", ","), ",": _notation(",", ".")}
TO_PYTHON = {
    ".": str.maketrans("−dD", "-ee", "," + GROUP_MARKS),
    ",": str.maketrans("−dD,", "-ee.", "." + GROUP_MARKS),
}


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING or bool(FAILED.fullmatch(cell))


def is_number(cell: str) -> bool:
    return any(notation.fullmatch(cell) for notation in NOTATIONS.values())


def is_datum(cell: str) -> bool:
    return is_number(cell) or spells_time(cell)


def to_number(cell: str, decimal: str) -> float:
    return float(cell.translate(TO_PYTHON[decimal]).replace("∞", "inf"))


def read_numbers(lines: dict[str, int], decimal: str | None, separator: str) -> dict[str, float]:
    """The value of each cell, given with its line number. All must share one decimal mark."""
    misfits = {
        mark: [cell for cell in lines if not NOTATIONS[mark].fullmatch(cell)]
        for mark in ([decimal] if decimal else NOTATIONS)
    }
    mark = min(misfits, key=lambda each: len(misfits[each]))
    if misfits[mark]:
        cell = min(misfits[mark], key=lines.__getitem__)
        raise InputError(
            f"line {lines[cell]}: {cell!r} is not a number with the decimal mark {mark!r}; "
            "correct it, or leave the cell empty if the value is missing."
        )
    if not decimal and not any(misfits.values()):
        # A point groups thousands only where the comma is decimal, and such files use semicolons.
        doubtful = (cell for cell in lines if "," in cell or ("." in cell and separator == ";"))
        if cell := next(doubtful, ""):
            raise InputError(
                f"line {lines[cell]}: {cell!r} may have a decimal mark or a thousands mark; "
                "give --decimal '.' or --decimal ','."
            )
    return {cell: to_number(cell, mark) for cell in lines}
