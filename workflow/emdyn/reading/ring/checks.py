"""What the series of a ring must be, each and together."""

import warnings

import numpy as np

from emdyn.core.errors import InputError
from emdyn.reading.axes.sites import same_sites
from emdyn.reading.axes.timeline import Timeline
from emdyn.reading.axes.times import show_time
from emdyn.reading.hints import listing
from emdyn.reading.limits import MIN_SITES, MIN_TIMES, check_size
from emdyn.reading.opening import naming
from emdyn.reading.placeholders import complaint, find_placeholders
from emdyn.reading.ring.series import RawSeries


def usable(found: dict[str, RawSeries]) -> dict[str, RawSeries]:
    """Leave out the series that show no change, unless all are such."""
    empty = [name for name, raw in found.items() if np.isnan(raw.values).all()]
    single = [name for name, raw in found.items() if len(raw.values) == 1 and name not in empty]
    if len(empty) + len(single) == len(found):
        raise InputError(
            f"there is only one time; give at least {MIN_TIMES}, together in one series."
            if single
            else "every value is missing; check the variable and its fill value."
        )
    for names, flaw in ((empty, "no values"), (single, "only one time")):
        if names:
            message = f"Left out {len(names)} series with {flaw}: {listing(names)}."
            warnings.warn(message, stacklevel=3)
    return {name: raw for name, raw in found.items() if name not in empty + single}


def check_sites(found: dict[str, RawSeries]) -> None:
    first = next(iter(found.values()))
    for name, raw in found.items():
        with naming(name):
            _check_ring(raw)
            _check_alike(first, raw)


def _check_ring(raw: RawSeries) -> None:
    values = raw.values
    if values.shape[1] < MIN_SITES:
        raise InputError(f"there are too few sites ({values.shape[1]}); give at least {MIN_SITES}.")
    first, second, last = values[:, 0], values[:, 1], values[:, -1]
    closes_ring = np.array_equal(first, last, equal_nan=True) and np.unique(first).size > 2
    if closes_ring and not np.array_equal(first, second, equal_nan=True):
        raise InputError("the last site repeats the first; remove it, as the grid wraps by itself.")


def _check_alike(raw: RawSeries, other_raw: RawSeries) -> None:
    if not same_sites(raw.sites.values, other_raw.sites.values):
        raise InputError("the series have different sites; give the same sites in the same order.")
    units = {str(each.attrs["units"]) for each in (raw, other_raw) if "units" in each.attrs}
    if len(units) > 1:
        raise InputError(f"the series are in {listing(sorted(units))}; convert them to one unit.")


def check_filled_size(timelines: dict[str, Timeline], sites: int) -> None:
    name = max(timelines, key=lambda each: np.diff(timelines[each].slots).max())
    widest = np.diff(timelines[name].slots).argmax()
    before, after = map(show_time, timelines[name].times[widest : widest + 2])
    with naming(name):
        check_size(
            sum(each.slots[-1] + 1 for each in timelines.values()) * sites,
            f"filling the gaps, the widest from {before} to {after},",
            "correct these times, or split the data there into separate series",
        )


def check_placeholders(found: dict[str, RawSeries]) -> None:
    if placeholders := find_placeholders(np.concatenate([raw.values for raw in found.values()])):
        name, raw = next(each for each in found.items() if placeholders[0] in each[1].values)
        row, column = np.argwhere(raw.values == placeholders[0])[0]
        time, site = show_time(raw.times.values[row]), raw.sites.values[column]
        with naming(name):
            raise InputError(f"first at time {time}, site {site}, {complaint(placeholders)}")


def check_values(values: np.ndarray) -> None:
    observed = ~np.isnan(values)
    if (times := observed.any(axis=1).sum()) < MIN_TIMES:
        raise InputError(f"there are too few observed times ({times}); give at least {MIN_TIMES}.")
    if not (np.fmax.reduce(values) > np.fmin.reduce(values)).any():
        raise InputError("the values are constant in time; give observations that vary.")
