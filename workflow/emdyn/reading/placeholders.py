"""Numbers that stand for "missing" without being declared: known by their look and their place."""

import numpy as np

NINES = [(10**count - 1) / 10**shift for count in range(2, 9) for shift in range(count)]
SIZES = [
    *NINES,  # 99, 999.9
    *(10**count - 1 for count in range(9, 16)),
    *(10.0**power for power in range(20, 39)),
    *(10**count - less for count in (3, 4, 5, 6) for less in (2, 3, 10)),  # 9998, 9990
    *(digit * (10**count - 1) / 9 for digit in (6, 7, 8) for count in range(3, 8)),  # 888
    *(2**bits - less for bits in (7, 8, 15, 16, 31, 32, 63, 64) for less in (0, 1, 2)),
    *(lead * 10.0**power for lead in (9, 9.9, 9.99, 9.999) for power in range(8, 39)),
    *(999.25, 6999, 7999),  # of well logs and data loggers
]
USUAL = np.array([-9, *SIZES, *np.negative(np.array(SIZES, float))], float)
LONG_NINES = [size for size in NINES if size >= 9999]
ROUND = 10.0 ** np.arange(20)  # outliers rather than placeholders, however near to some nines
HUGE = 1e20  # from here on lie the fill values of libraries, such as 9.96921e36


def find_placeholders(values: np.ndarray) -> list[float]:
    """The values that look like placeholders, and do not belong with the others."""
    distinct, counts = np.unique(values[np.isfinite(values)].astype(float), return_counts=True)
    if len(distinct) < 3:
        return []
    suspect = _look_like_placeholders(distinct)
    rest, rest_counts = distinct[~suspect], counts[~suspect]
    if len(rest) < 2:
        return []
    shares = rest_counts.cumsum() / rest_counts.sum()
    low, middle, high = rest[np.searchsorted(shares, [0.02, 0.5, 0.98])]  # clear of outliers
    found, repeats = distinct[suspect], counts[suspect]
    after = np.searchsorted(rest, found).clip(1, len(rest) - 1)
    gap = np.minimum(np.abs(found - rest[after - 1]), np.abs(found - rest[after]))
    is_far = (gap > high - low) & (gap > np.abs(found - middle) / 2)
    has_wrong_sign = (found <= -99) & (rest[0] >= 0) & (gap > (high - low) / 10)
    is_heaped = np.isin(np.abs(found), LONG_NINES) & (repeats >= 5 * rest_counts.max())
    return found[is_far | has_wrong_sign | is_heaped].tolist()


def complaint(found: list[float]) -> str:
    numbers = " and ".join(f"{each:.7g}" for each in found[:5])
    return (
        f"{numbers} {'is' if len(found) == 1 else 'are each'} out of place and seems to mean "
        "missing; replace it with NaN or an empty cell, or declare it as missing_value."
    )


def _look_like_placeholders(distinct: np.ndarray) -> np.ndarray:
    sizes = np.abs(distinct)
    suspect = sizes > max(HUGE, 1e6 * float(np.quantile(sizes, 0.5, method="lower")))
    slack = 2e-7 * np.abs(USUAL)  # they may have passed through single precision
    starts, ends = np.searchsorted(distinct, [USUAL - slack, USUAL + slack])
    for start, end in zip(starts, ends, strict=True):
        suspect[start:end] = True
    return suspect & ~np.isin(sizes, ROUND)
