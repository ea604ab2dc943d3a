"""How far from its prediction a value must lie to be a gross error."""

from statistics import NormalDist

import numpy as np

FALSE_ALARMS = 1e-3  # the chance that a record with Gaussian errors loses any value
ENOUGH = 20  # values, for a column to have statistics of its own
_MEDIAN_SIZE = NormalDist().inv_cdf(0.75)


def threshold(count: int) -> float:
    """In standard deviations, among `count` values: 5.2 for 4,000, and 6.1 for a million."""
    return -NormalDist().inv_cdf(FALSE_ALARMS / 2 / max(count, 1000))


def robust_spread(departures: np.ndarray) -> float:
    """The standard deviation of centred values, from their median size; 0 if there are none."""
    sizes = np.abs(departures[np.isfinite(departures)])
    return float(np.median(sizes)) / _MEDIAN_SIZE if sizes.size else 0.0


def excess_spread(innovations: np.ndarray) -> np.ndarray:
    """For each column, how many times wider than predicted its standardised innovations are.

    Dividing by it keeps an understated σ_y, or one noisy sensor, from being taken for gross errors.
    """
    own = [robust_spread(each) * (np.isfinite(each).sum() >= ENOUGH) for each in innovations.T]
    return np.maximum(own, max(robust_spread(innovations), 1.0))
