"""Each number of Tables 1 and 2 and each claim of Section 6, as a measure and a range for it.

The ranges are our reading of the paper's words. Do not move one to change a verdict.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from emdyn.settings import Architecture
from emdyn.study.results import Result
from emdyn.surrogate.network import layer_shapes
from emdyn.tables.paper import PAPER

INF = np.inf
SLIGHT = 0.10  # the largest relative gain that is "slight", or that still counts as saturation
NOTICEABLE = 0.05
SAME_SPECTRUM = 0.10  # RMS, of Lyapunov exponents or of decades of power
LOW_FREQUENCY, HIGH_FREQUENCY = 1.5, 5.0
SYMBOLS = {"pi_half": "π½", "sigma_q": "σ_q", "lambda_1": "λ₁"}

Find = Callable[..., Result]  # the paper-size experiment that has these changes from the nominal


class Claim(NamedTuple):
    where: str
    text: str
    paper: float | str
    quantity: str
    low: float
    high: float
    measure: Callable[[], Any]


def _gain(better: Result, worse: Result) -> float:
    return better.mean("pi_half") / worse.mean("pi_half") - 1


def _lyapunov_gap(result: Result, other: Result | None = None) -> float:
    target = result.shared["reference_lyapunov"] if other is None else other.mean("lyapunov")
    return np.sqrt(np.mean((result.mean("lyapunov") - target) ** 2))


def _power_gap(result: Result, *, high: bool, name: str = "power") -> float:
    frequency = result.shared["frequency"]
    band = frequency > HIGH_FREQUENCY if high else frequency < LOW_FREQUENCY
    decades = np.log10(result.mean(name) / result.shared["reference_power"])
    return np.sqrt(np.mean(decades[band] ** 2))


def _least_step(values: list[float]) -> float:
    """The smallest relative rise from each value to the next."""
    return np.min(np.diff(values) / values[:-1])


def numbers(system: str, find: Find) -> Iterator[Claim]:
    def statistic(scheme: str, method: str, name: str) -> float:
        return getattr(find(scheme=scheme), method)(name)

    for scheme, indicators in PAPER["indicators"][system].items():
        where = "Tables 1 and 2" if scheme == "approximate" else "Table 2"
        for name, (mean, *spread) in indicators.items():
            # π½: two of the paper's standard deviations. Spreads: an F-test on 10 samples.
            margin = {"sigma_q": 0.03 * mean, "lambda_1": 0.05 if system == "L96" else 0.07}
            width, text = margin.get(name) or 2 * spread[0], f"{SYMBOLS[name]}, {scheme} scheme"
            measure = partial(statistic, scheme, "mean", name)
            yield Claim(where, text, mean, "mean", mean - width, mean + width, measure)
            for std in spread:
                measure = partial(statistic, scheme, "std", name)
                yield Claim(where, text, std, "standard deviation", std / 2, 2 * std, measure)


def models(system: str, find: Find) -> Iterator[Claim]:
    stated = PAPER["systems"][system]

    def weights(representation: str) -> int:
        return sum(map(np.prod, layer_shapes(Architecture(representation), stated["sites"])))

    def near(text: str, value: float, share: float, measure: Callable[[], Any]) -> Claim:
        return Claim(
            "6.1, 6.2", text, value, "value", value * (1 - share), value * (1 + share), measure
        )

    yield near(
        "Standard deviation of the states", stated["spread"], 0.01, lambda: find().shared["spread"]
    )
    yield near(
        "Lyapunov time",
        stated["lyapunov_time"],
        0.05,
        lambda: 1 / find().shared["reference_lyapunov"][0],
    )
    yield near("Weights, convolutional", PAPER["weights"], 0, lambda: weights("convolutional"))
    yield near("Weights, locally connected", stated["local_weights"], 0, lambda: weights("local"))


def architecture(variant: Find) -> Iterator[Claim]:
    """From the methods table, whose window is shorter. TensorFlow fits are compared as such."""

    def gain(change: Any, baseline: dict) -> float:
        return _gain(variant(**change), variant(**baseline))

    alike = {"engine": "tensorflow"}
    for text, change, baseline in [
        ("relu does not help", {"activation": "relu"}, alike),
        ("tanh does not help", {"activation": "tanh"}, alike),
        ("A wider network does not help", {"width": 7, "channels": 8}, {}),
        ("N_c > 1 helps little", {"compositions": 2}, {}),
    ]:
        measure = partial(gain, change, baseline)
        yield Claim("6.2", text, "yes", "π½ gain in the methods table", -INF, NOTICEABLE, measure)


def nominal(system: str, find: Find) -> Iterator[Claim]:
    claim = partial(_statement, "6.4")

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
        lambda: _gain(find(), find(model_error="scalar")),
    )
    yield claim(
        "The power spectrum is right at low frequencies",
        "RMS decades",
        0,
        SAME_SPECTRUM,
        lambda: _power_gap(find(), high=False),
    )
    if system == "L96":
        yield claim(
            "The Lyapunov spectrum is the reference's",
            "RMS difference",
            0,
            SAME_SPECTRUM,
            lambda: _lyapunov_gap(find()),
        )
        yield claim(
            "Without noise, high frequencies match better",
            "RMS decades, without over with",
            0,
            1,
            lambda: (
                _power_gap(find(), high=True, name="deterministic_power")
                / _power_gap(find(), high=True)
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

    claim = partial(_statement, "6.5")
    yield claim(
        "The approximate scheme forecasts slightly better",
        "π½ gain",
        0,
        SLIGHT,
        lambda: _gain(find(), find(scheme="full")),
    )
    yield claim(
        "Both schemes have the same Lyapunov spectrum",
        "RMS difference",
        0,
        SAME_SPECTRUM,
        lambda: _lyapunov_gap(find(), find(scheme="full")),
    )


def sensitivities(system: str, find: Find) -> Iterator[Claim]:
    is_l96, grids = system == "L96", PAPER["grids"]
    networks = grids["observed_sites"][system]

    def along(key: str, least: float = 0) -> list[Result]:
        values = networks if key == "observed_sites" else grids[key]
        return [find(**{key: value}) for value in values if value >= least]

    def rise(key: str) -> float:
        return _least_step([result.mean("pi_half") for result in along(key)])

    def high_frequency_rise(key: str) -> float:
        return _least_step([1 / _power_gap(result, high=True) for result in along(key)])

    claim = partial(_statement, "6.6")
    if is_l96:
        yield claim("Skill rises with K", "least π½ gain of a step", 0, INF, lambda: rise("window"))
    else:
        yield claim(
            "Skill saturates with K",
            "π½ gain from 1600 to 6400",
            -INF,
            NOTICEABLE,
            lambda: _gain(find(window=6400), find(window=1600)),
        )
    yield claim(
        "The Lyapunov spectrum has converged for K ≥ 400",
        "largest RMS difference from K = 6400",
        0,
        SAME_SPECTRUM,
        lambda: np.max([_lyapunov_gap(each, find(window=6400)) for each in along("window", 400)]),
    )
    yield claim(
        "The power spectrum has converged for K ≥ 200",
        "largest RMS decades, low frequencies",
        0,
        SAME_SPECTRUM,
        lambda: np.max([_power_gap(each, high=False) for each in along("window", 200)]),
    )
    yield claim(
        "High frequencies improve with K",
        "least gain of a step",
        0,
        INF,
        lambda: high_frequency_rise("window"),
    )

    claim, least = partial(_statement, "6.7"), 2 if is_l96 else 4
    yield claim(
        "L = 2 to 4 is best" if is_l96 else "L = 4 is best",
        "lag of the highest π½",
        least,
        4,
        lambda: max(along("lag"), key=lambda each: np.nan_to_num(each.mean("pi_half"))).settings[
            "lag"
        ],
    )
    yield claim(
        "L = 0 is much worse",
        "π½ gain of L = 4",
        2 * SLIGHT,
        INF,
        lambda: _gain(find(), find(lag=0)),
    )
    yield claim(
        "The lag changes the Lyapunov spectrum only marginally",
        "largest RMS difference from L = 4, L ≥ 2",
        0,
        SAME_SPECTRUM,
        lambda: np.max([_lyapunov_gap(each, find()) for each in along("lag", 2)]),
    )

    claim = partial(_statement, "6.8")
    if is_l96:
        yield claim(
            "Skill rises as σ_y falls", "least π½ gain of a step", 0, INF, lambda: rise("sigma_y")
        )
    else:
        yield claim(
            "Skill saturates below σ_y = 1",
            "π½ gain from 1 to 1/32",
            -INF,
            SLIGHT,
            lambda: _gain(find(sigma_y=1 / 32), find()),
        )
    yield claim(
        "High frequencies improve as σ_y falls",
        "least gain of a step",
        0,
        INF,
        lambda: high_frequency_rise("sigma_y"),
    )

    claim = partial(_statement, "6.9")
    sparsest = partial(find, observed_sites=networks[-1])
    yield claim(
        "Skill falls with N_y",
        "π½ gain from sparsest to full",
        SLIGHT,
        INF,
        lambda: _gain(find(), sparsest()),
    )
    yield claim(
        f"The last four sites {'still help' if is_l96 else 'no longer help'}",
        "π½ gain",
        *((0.02, INF) if is_l96 else (-INF, 0.02)),
        lambda: _gain(find(), find(observed_sites=networks[1])),
    )
    yield claim(
        "The Lyapunov spectrum depends on N_y",
        "RMS difference, sparsest from full",
        SAME_SPECTRUM,
        INF,
        lambda: _lyapunov_gap(sparsest(), find()),
    )
    yield claim(
        "Some samples fail for N_y < N_x / 2",
        "failed samples, sparsest network",
        1,
        INF,
        lambda: len(sparsest().failures),
    )


def _statement(
    where: str, text: str, quantity: str, low: float, high: float, measure: Callable[[], Any]
) -> Claim:
    return Claim(where, text, "yes", quantity, low, high, measure)
