"""What Sections 6.2, 6.4 and 6.5 say of the nominal experiment and its close variants."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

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


def architecture(variant: Find) -> Iterator[Claim]:
    """From the methods table, whose window is shorter. TensorFlow fits are compared as such."""

    def effect(change: Any, baseline: dict) -> float:
        return gain(variant(**change), variant(**baseline))

    alike = {"engine": "tensorflow"}
    for text, change, baseline in [
        ("relu does not help", {"activation": "relu"}, alike),
        ("tanh does not help", {"activation": "tanh"}, alike),
        ("A wider network does not help", {"width": 7, "channels": 8}, {}),
        ("N_c > 1 helps little", {"compositions": 2}, {}),
    ]:
        measure = partial(effect, change, baseline)
        yield statement("6.2", text, "π½ gain in the methods table", -INF, NOTICEABLE, measure)


def first_results(system: str, find: Find) -> Iterator[Claim]:
    claim = partial(statement, "6.4")

    def unsettled() -> float:
        history = find().mean("sigma_q_history")
        return abs(history[9] / history[-1] - 1)

    yield claim(
        "Q settles within 10 iterations", "σ_q at 10 over the last, off 1", 0, NOTICEABLE, unsettled
    )
    yield claim(
        "Q is nearly diagonal", "largest correlation", 0, 0.2, lambda: find().mean("q_correlation")
    )
    yield claim(
        "Full Q is slightly better than qI",
        "π½ gain",
        0,
        SLIGHT,
        lambda: gain(find(), find(model_error="scalar")),
    )
    yield claim(
        "The power spectrum is right at low frequencies",
        "RMS decades",
        0,
        SAME_SPECTRUM,
        lambda: power_gap(find(), high=False),
    )
    if system == "L96":
        yield claim(
            "The Lyapunov spectrum is the reference's",
            "RMS difference",
            0,
            SAME_SPECTRUM,
            lambda: lyapunov_gap(find()),
        )
        yield claim(
            "Without noise, high frequencies match better",
            "RMS decades, without over with",
            0,
            1,
            lambda: (
                power_gap(find(), high=True, name="deterministic_power")
                / power_gap(find(), high=True)
            ),
        )
    else:
        yield claim(
            "The Lyapunov spectrum lies below the reference's",
            "share of the exponents",
            0.9,
            1,
            lambda: np.mean(find().mean("lyapunov") < find().shared["reference_lyapunov"]),
        )
        yield claim(
            "Skill varies more between samples than for L96",
            "ratio of π½ deviations",
            1,
            INF,
            lambda: find().std("pi_half") / find(system="L96").std("pi_half"),
        )
        yield claim(
            "Errors first grow faster than for L96",
            "ratio of NRMSE after one step",
            1,
            INF,
            lambda: find().mean("nrmse")[1] / find(system="L96").mean("nrmse")[1],
        )


def schemes(system: str, find: Find) -> Iterator[Claim]:
    claim = partial(statement, "6.5")
    yield claim(
        "The approximate scheme forecasts slightly better",
        "π½ gain",
        0,
        SLIGHT,
        lambda: gain(find(), find(scheme="full")),
    )
    yield claim(
        "Both schemes have the same Lyapunov spectrum",
        "RMS difference",
        0,
        SAME_SPECTRUM,
        lambda: lyapunov_gap(find(), find(scheme="full")),
    )
    yield claim(
        "Both schemes have the same power spectrum",
        "RMS decades",
        0,
        SAME_SPECTRUM,
        lambda: power_difference(find(), find(scheme="full")),
    )
