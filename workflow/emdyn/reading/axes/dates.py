"""Dates and durations as people spell them."""

import re
import warnings

import numpy as np
import pandas as pd

from emdyn.core.errors import InputError

NUMERIC_DATE = re.compile(r"(\d{1,2})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d{2})(?!\d),?(.*)")
DURATION = re.compile(r"(\d+ days?,? )?\d+:\d\d(:\d\d(\.\d+)?)?|\d+ days?")
MONTH = r"(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
# A year is required, since the parser would make one up.
DATE = re.compile(
    rf"\d{{4}}[./-]\d\d?[./-]\d.*|\d{{4}}[/-]\d\d?|\d{{8}}T\d.*|{NUMERIC_DATE.pattern}"
    rf"|(?=.*{MONTH})(?=.*(\d{{4}}|\d\W+\w+\W+\d))(\d|(mon|tue|wed|thu|fri|sat|sun)|{MONTH}).*",
    re.IGNORECASE,
)
COMPACT_FORMATS = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}


def spells_time(text: object) -> bool:
    return isinstance(text, str) and bool(DATE.fullmatch(text) or DURATION.fullmatch(text))


def parse_times(texts: np.ndarray, order: str | None) -> np.ndarray:
    """Dates as datetime64 (in UTC if they state an offset), or durations as timedelta64."""
    codes, distinct = pd.factorize(np.char.strip(texts.astype(str)))
    spellings = [str(text) for text in distinct]
    if all(DURATION.fullmatch(text) for text in spellings):
        with_seconds = [text + ":00" * (text.count(":") == 1) for text in spellings]
        return pd.to_timedelta(with_seconds).to_numpy()[codes]
    readings = {each: _read(spellings, each) for each in ([order] if order else _orders(spellings))}
    valid = {each: dates for each, dates in readings.items() if not dates.hasnans}
    if not valid:
        closest = min(readings.values(), key=lambda dates: dates.isna().sum())
        raise InputError(
            f"the time {spellings[closest.isna().argmax()]!r} is not a date like the others; "
            "write times as numbers or as 2024-01-31 18:00."
        )
    first, *others = valid.values()
    for other in others:
        if (differs := first != other).any():
            raise InputError(
                f"the date {spellings[differs.argmax()]!r} can be read in several ways; "
                f"give --date-order {' or '.join(valid)}."
            )
    return first.to_numpy()[codes]


def compact_dates(numbers: np.ndarray) -> np.ndarray | None:
    """The dates that numbers such as 20240131 spell, if all do: as numbers they hide false gaps."""
    digits = len(f"{numbers[0]:.0f}")
    fraction = numbers % 1
    if digits not in COMPACT_FORMATS or (digits != 8 and fraction.any()):
        return None
    if len(numbers) > 100 and compact_dates(numbers[:100]) is None:
        return None
    texts = [f"{number:.0f}" for number in numbers - fraction]
    dates = pd.to_datetime(texts, format=COMPACT_FORMATS[digits], errors="coerce")
    if list(dates.strftime(COMPACT_FORMATS[digits])) != texts or dates.year.max() > 2200:
        return None
    return (dates + pd.to_timedelta(fraction, "D").round("s")).to_numpy()


def _orders(spellings: list[str]) -> list[str]:
    match = next(filter(None, map(NUMERIC_DATE.fullmatch, spellings)), None)
    if match is None or match[2] == ".":  # nobody writes 01.02.2024 with the month first
        return ["dmy"]
    return ["dmy", "mdy"] if len(match[4]) == 4 else ["dmy", "mdy", "ymd"]


def _read(spellings: list[str], order: str) -> pd.DatetimeIndex:
    texts = [_year_first(text, order) if DATE.fullmatch(text) else "" for text in spellings]
    with warnings.catch_warnings(action="ignore"):
        dates = pd.to_datetime(texts, format="mixed", errors="coerce", utc=True)
    return dates.tz_localize(None)


def _year_first(text: str, order: str) -> str:
    match = NUMERIC_DATE.fullmatch(text)
    if match is None:
        return text
    parts = dict(zip(order, map(int, match.group(1, 3, 4)), strict=True))
    year = parts["y"] + (0 if parts["y"] > 99 else 1900 if parts["y"] > 68 else 2000)
    # Given month 13, the parser would swap the month and the day.
    return f"{year}-{parts['m']:02}-{parts['d']:02}{match[5]}" if parts["m"] <= 12 else ""
