"""What Sections 6.6 to 6.9 say of the window, the lag, and the noise and density of the data."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from emdyn.study.results import Result
from emdyn.study.tables.claims.claim import (
    INF,
    NOTICEABLE,
    SAME_SPECTRUM,
    SLIGHT,
    Claim,
    Find,
    gain,
    lyapunov_gap,
    power_difference,
    power_gap,
    statement,
)
from emdyn.study.tables.paper import PAPER


def _along(find: Find, key: str, least: float = 0) -> list[Result]:
    return [find(**{key: value}) for value in PAPER["grids"][key] if value >= least]


def _least_step(values: list[float]) -> float:
    """The smallest relative rise from each value to the next."""
    return np.min(np.diff(values) / values[:-1])


def _skill_rise(find: Find, key: str) -> float:
    return _least_step([result.mean("pi_half") for result in _along(find, key)])


def _high_frequency_rise(find: Find, key: str) -> float:
    return _least_step([1 / power_gap(result, high=True) for result in _along(find, key)])


def window(system: str, find: Find) -> Iterator[Claim]:
    claim = partial(statement, "6.6")
    if system == "L96":
        yield claim(
            "Skill rises with K",
            "least π½ gain of a step",
            0,
            INF,
            lambda: _skill_rise(find, "window"),
        )
    else:
        yield claim(
            "Skill saturates with K",
            "π½ gain from 1600 to 6400",
            -INF,
            NOTICEABLE,
            lambda: gain(find(window=6400), find(window=1600)),
        )
    yield claim(
        "The Lyapunov spectrum has converged for K ≥ 400",
        "largest RMS difference from K = 6400",
        0,
        SAME_SPECTRUM,
        lambda: np.max(
            [lyapunov_gap(each, find(window=6400)) for each in _along(find, "window", 400)]
        ),
    )
    yield claim(
        "The power spectrum has converged for K ≥ 200",
        "largest RMS decades, low frequencies",
        0,
        SAME_SPECTRUM,
        lambda: np.max([power_gap(each, high=False) for each in _along(find, "window", 200)]),
    )
    yield claim(
        "High frequencies improve with K",
        "least gain of a step",
        0,
        INF,
        lambda: _high_frequency_rise(find, "window"),
    )


def lag(system: str, find: Find) -> Iterator[Claim]:
    def best_lag() -> int:
        best = max(_along(find, "lag"), key=lambda each: np.nan_to_num(each.mean("pi_half")))
        return best.settings["lag"]

    is_l96 = system == "L96"
    claim, least = partial(statement, "6.7"), 2 if is_l96 else 4
    yield claim(
        "L = 2 to 4 is best" if is_l96 else "L = 4 is best",
        "lag of the highest π½",
        least,
        4,
        best_lag,
    )
    yield claim(
        "L = 0 is much worse",
        "π½ gain of L = 4",
        2 * SLIGHT,
        INF,
        lambda: gain(find(), find(lag=0)),
    )
    yield claim(
        "The lag changes the Lyapunov spectrum only marginally",
        "largest RMS difference from L = 4, L ≥ 2",
        0,
        SAME_SPECTRUM,
        lambda: np.max([lyapunov_gap(each, find()) for each in _along(find, "lag", 2)]),
    )
    yield claim(
        "The lag changes the power spectrum only marginally",
        "largest RMS decades from L = 4, L ≥ 2",
        0,
        SAME_SPECTRUM,
        lambda: np.max([power_difference(each, find()) for each in _along(find, "lag", 2)]),
    )


def sigma_y(system: str, find: Find) -> Iterator[Claim]:
    claim = partial(statement, "6.8")
    if system == "L96":
        yield claim(
            "Skill rises as σ_y falls",
            "least π½ gain of a step",
            0,
            INF,
            lambda: _skill_rise(find, "sigma_y"),
        )
    else:
        yield claim(
            "Skill saturates below σ_y = 1",
            "π½ gain from 1 to 1/32",
            -INF,
            SLIGHT,
            lambda: gain(find(sigma_y=1 / 32), find()),
        )
    yield claim(
        "High frequencies improve as σ_y falls",
        "least gain of a step",
        0,
        INF,
        lambda: _high_frequency_rise(find, "sigma_y"),
    )


def observed_sites(system: str, find: Find) -> Iterator[Claim]:
    is_l96 = system == "L96"
    networks = PAPER["grids"]["observed_sites"][system]
    claim = partial(statement, "6.9")
    sparsest = partial(find, observed_sites=networks[-1])
    yield claim(
        "Skill falls with N_y",
        "π½ gain from sparsest to full",
        SLIGHT,
        INF,
        lambda: gain(find(), sparsest()),
    )
    yield claim(
        f"The last four sites {'still help' if is_l96 else 'no longer help'}",
        "π½ gain",
        *((0.02, INF) if is_l96 else (-INF, 0.02)),
        lambda: gain(find(), find(observed_sites=networks[1])),
    )
    yield claim(
        "The Lyapunov spectrum depends on N_y",
        "RMS difference, sparsest from full",
        SAME_SPECTRUM,
        INF,
        lambda: lyapunov_gap(sparsest(), find()),
    )
    yield claim(
        "The power spectrum depends on N_y",
        "RMS decades, sparsest from full",
        SAME_SPECTRUM,
        INF,
        lambda: power_difference(sparsest(), find()),
    )
    yield claim(
        "Some samples fail for N_y < N_x / 2",
        "failed samples, sparsest network",
        1,
        INF,
        lambda: len(sparsest().failures),
    )
