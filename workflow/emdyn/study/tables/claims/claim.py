"""What a claim is, and the measures and ranges that several claims share."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from emdyn.study.results import Result

INF = np.inf
SLIGHT = 0.10  # the largest relative gain that is "slight", or that still counts as saturation
NOTICEABLE = 0.05
SAME_SPECTRUM = 0.10  # RMS, of Lyapunov exponents or of decades of power
LOW_FREQUENCY, HIGH_FREQUENCY = 1.5, 5.0

Find = Callable[..., Result]  # the paper-size experiment that has these changes from the nominal


class Claim(NamedTuple):
    where: str
    text: str
    paper: float | str
    quantity: str
    low: float
    high: float
    measure: Callable[[], Any]


def statement(
    where: str, text: str, quantity: str, low: float, high: float, measure: Callable[[], Any]
) -> Claim:
    """A claim that the paper makes in words."""
    return Claim(where, text, "yes", quantity, low, high, measure)


def gain(better: Result, worse: Result) -> float:
    return better.mean("pi_half") / worse.mean("pi_half") - 1


def lyapunov_gap(result: Result, other: Result | None = None) -> float:
    target = result.shared["reference_lyapunov"] if other is None else other.mean("lyapunov")
    return np.sqrt(np.mean((result.mean("lyapunov") - target) ** 2))


def power_gap(result: Result, *, high: bool, name: str = "power") -> float:
    frequency = result.shared["frequency"]
    band = frequency > HIGH_FREQUENCY if high else frequency < LOW_FREQUENCY
    decades = np.log10(result.mean(name) / result.shared["reference_power"])
    return np.sqrt(np.mean(decades[band] ** 2))


def power_difference(result: Result, other: Result) -> float:
    return np.sqrt(np.mean(np.log10(result.mean("power") / other.mean("power")) ** 2))
