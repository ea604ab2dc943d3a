"""Even axes that do not look it: saved with few decimals, or following the calendar or a clock."""

import warnings

import numpy as np

HOUR, DAY = 3600.0, 86400.0
YEAR = 365.2425 * DAY
MONTH = YEAR / 12


def rounded_slots(places: np.ndarray) -> np.ndarray | None:
    """The steps to each of some rising numbers, if they are an even grid with its decimals cut."""
    gaps = np.diff(places)
    quantum = last_decimal(gaps)
    if not quantum:
        return None
    ticks = np.rint(gaps / quantum)
    single = ticks[ticks <= ticks.min() + 1]  # rounding leaves a step one of two lengths
    # Small whole numbers are rather counts with gaps, and one odd interval is rather a break.
    rarer = min(np.sum(single == ticks.min()), np.sum(single > ticks.min()))
    is_short = len(gaps) < 10 and quantum < 1
    if ticks.min() < (2 if quantum < 1 else 5) or rarer < (1 if is_short else 2):
        return None
    if 4 * len(single) < len(gaps):
        return None
    counts = np.rint(ticks / _step_between_gaps(ticks))
    if np.sum(counts == 1) != len(single):
        return None
    slots, elapsed = (np.concatenate([[0], each.cumsum()]) for each in (counts, ticks))
    offsets = elapsed - slots * np.polyfit(slots, elapsed, 1)[0]
    return slots if np.ptp(offsets) <= 1.4 else None


def may_be_rounded(places: np.ndarray) -> bool:
    """Whether steps of one and two last decimals take turns, as they do at 60 Hz in hundredths."""
    gaps = np.diff(places)
    if len(gaps) < 10 or not 0 < (quantum := last_decimal(gaps)) < 1:
        return False
    ticks = np.rint(gaps / quantum)
    is_mixed = set(ticks) == {1, 2} and np.sum(ticks == 2) > 2
    return bool(is_mixed and np.ptp((ticks - ticks.mean()).cumsum()) <= 1)


def whole_days(years: np.ndarray) -> np.ndarray | None:
    """The days to each of some decimal years, which count a day for less in a leap year."""
    whole = np.floor(years).astype(int)
    start, end = ((whole + n - 1970).astype("M8[Y]").astype("M8[D]").astype(float) for n in (0, 1))
    days = start + (years - whole) * (end - start)
    counts = np.rint(days - days[0])
    return counts if np.diff(counts).all() and np.ptp(days - counts) < 0.4 else None


def whole_months(numbers: np.ndarray, seconds: float) -> np.ndarray | None:
    """The months to each of some numbers, in a unit so long, if they follow calendar months."""
    days = (numbers - numbers[0]) * (seconds / DAY)
    months = np.rint(days * DAY / MONTH)
    slack = 0.01 + (seconds == YEAR) * 366 * min(last_decimal(np.diff(numbers)), 0.01)
    gaps, counts = np.diff(days), np.diff(months)
    fit = (counts > 0) & (gaps >= 28 * counts - slack) & (gaps <= 31 * counts + slack)
    drift = days[-1] / 1400  # of a calendar without leap years
    return months if fit.all() and np.ptp(days - months * MONTH / DAY) < 4 + slack + drift else None


def clock_shifts(seconds: np.ndarray) -> np.ndarray:
    """What summer time adds to each elapsed time, for times that are even on a local clock."""
    lengths, counts = np.unique(np.diff(seconds), return_counts=True)
    usual = lengths[counts.argmax()]
    period = usual if usual < DAY - HOUR else DAY
    shifts = (seconds + period / 2) % period - period / 2
    changes = np.flatnonzero(np.diff(shifts))
    is_seasonal = (seconds[changes[1:] + 1] - seconds[changes[:-1]] > 27 * DAY).all()
    is_one_change = np.ptp(shifts) in (HOUR, HOUR / 2) and len(np.unique(shifts)) == 2
    if period < 3 * HOUR or DAY % period or not (is_one_change and is_seasonal):
        return np.zeros_like(seconds)
    if period < DAY:
        warnings.warn("The interval over a change of the clocks counts as a step.", stacklevel=2)
    return shifts


def _step_between_gaps(ticks: np.ndarray) -> float:
    """The common slope of the unbroken runs: exact enough to count the steps in a long gap."""
    elapsed = np.concatenate([[0], ticks.cumsum()])
    runs = np.split(elapsed, np.flatnonzero(ticks > ticks.min() + 1) + 1)
    slots = np.concatenate([np.arange(len(run)) - (len(run) - 1) / 2 for run in runs])
    return float(slots @ elapsed / (slots @ slots))


def last_decimal(gaps: np.ndarray) -> float:
    """The value of the last decimal place in use, such as 0.01; zero if there is none."""
    for quantum in 10.0 ** -np.arange(10):
        ticks = gaps / quantum
        if ticks.min() > 0.5 and np.abs(ticks - np.rint(ticks)).max() < 1e-3:
            return float(quantum)
    return 0.0
