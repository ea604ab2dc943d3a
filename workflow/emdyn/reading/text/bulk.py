"""Parse the long, plain remainder of a text table at pandas' speed, or decline to."""

import io
import warnings

import numpy as np
import pandas as pd

from emdyn.reading.text.cells import MISSING, is_missing

SPELLINGS = sorted({form for word in MISSING for form in (word, word.upper())} | {"NaN", "None"})


def parse_plain(
    text: str, separator: str, decimal: str, cells: int, head: pd.DataFrame
) -> pd.DataFrame | None:
    """Rows of so many cells, typed like `head`; None unless every line is just such a row."""
    raw = text.encode()
    lines = raw.count(b"\n") + 1
    if b"#" in raw or (decimal == "," and b"." in raw) or _count(raw, separator) != lines * cells:
        return None
    texts = [i for i, kind in enumerate(head.dtypes) if kind.kind != "f"]
    try:
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            table = pd.read_csv(
                io.BytesIO(raw),
                sep=r"\s+" if separator == " " else separator,
                names=range(cells),
                index_col=False,
                dtype={i: object if i in texts else float for i in range(cells)},
                decimal=decimal,
                na_values=SPELLINGS,
                keep_default_na=False,
                skipinitialspace=True,
            )
    except (ValueError, pd.errors.ParserWarning):
        return None
    if len(table) != lines or table.iloc[:, head.shape[1] :].notna().any(axis=None):
        return None
    for i in texts:
        codes, words = pd.factorize(table[i])
        tidy = [np.nan if is_missing(word) else word for word in map(str.strip, words)]
        table[i] = np.array([*tidy, np.nan], object)[codes]
    return table.iloc[:, : head.shape[1]]


def _count(raw: bytes, separator: str) -> int:
    """The cells in all: pandas would fill a row that is cut short."""
    if separator != " ":
        return raw.count(separator.encode()) + raw.count(b"\n") + 1
    is_word = np.frombuffer(b" " + raw, np.uint8) > ord(" ")
    return int(np.count_nonzero(is_word[1:] > is_word[:-1]))
