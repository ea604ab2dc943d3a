"""What the user may say about a file that is ambiguous, and the names understood without help."""

import contextlib
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from typing import Any

from emdyn.core.errors import InputError

TIME_WORDS = {
    *("time", "times", "timestamp", "timestep", "datetime", "date", "dates", "step", "t"),
    *("year", "month", "day", "hour", "minute", "second"),
    *("years", "months", "days", "hours", "minutes", "seconds"),
    *("zeit", "datum", "temps", "tiempo", "fecha", "tempo", "tijd"),
}
SITE_WORDS = {
    *("site", "sites", "station", "location", "position", "space", "grid", "gridpoint"),
    *("point", "cell", "node", "sensor", "lon", "longitude", "x"),
}
SERIES_WORDS = {
    *("series", "run", "member", "ensemble", "sample", "trajectory", "realization"),
    *("realisation", "experiment", "trial", "members", "runs", "realizations", "ens"),
}
ACROSS_WORDS = {  # directions across the ring, which are never time
    *("lat", "lats", "latitude", "nlat", "rlat", "y", "ny", "z", "level", "lev", "plev"),
    *("depth", "height", "altitude", "northing"),
}


@dataclass(frozen=True)
class Hints:
    variable: str | None = None
    time: str | None = None
    site: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    step: float | None = None

    @classmethod
    def of(cls, options: dict[str, Any]) -> "Hints":
        if unknown := options.keys() - cls.__dataclass_fields__.keys():
            raise InputError(f"{listing(unknown)} is not an option; check its spelling.")
        said = dict(options)
        for name in ("time", "site"):  # a column's number
            if isinstance(said.get(name), int):
                said[name] = str(said[name])
        if isinstance(said.get("step"), str):  # from the command line, or YAML's 1e-3
            with contextlib.suppress(ValueError):
                said["step"] = float(said["step"])
        return cls(**said)

    def __post_init__(self) -> None:
        if self.date_order not in (None, "dmy", "mdy", "ymd"):
            raise InputError(f"--date-order {self.date_order!r} is unknown; use dmy, mdy or ymd.")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal {self.decimal!r} is unknown; use '.' or ','.")
        if not (self.step is None or (isinstance(self.step, Real) and 0 < self.step < math.inf)):
            raise InputError(f"--step is {self.step!r}; give a positive number.")


def is_called(name: object, vocabulary: set[str]) -> bool:
    """Whether a name such as "Time (h)" or "site_id" holds one of the words.

    Names with a digit, such as "site_3", label one site among many, so they never match.
    """
    bare = re.sub(r"[(\[].*|[ _](since|per)[ _].*", "", str(name).lower())
    return not re.search(r"\d", bare) and not vocabulary.isdisjoint(re.findall(r"[^\W_]+", bare))


def listing(names: Iterable[object]) -> str:
    """The first few of some names, for a message."""
    quoted = [repr(str(name)) for name in names]
    return ", ".join(quoted[:8]) + (", ..." if len(quoted) > 8 else "")
