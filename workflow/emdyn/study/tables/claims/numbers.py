"""The numbers of Tables 1 and 2, and of the models in Sections 6.1 and 6.2."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from emdyn.core.settings import Architecture
from emdyn.models.ring.network import layer_shapes
from emdyn.study.tables.claims.claim import Claim, Find
from emdyn.study.tables.formats import HEADINGS
from emdyn.study.tables.paper import PAPER


def indicators(system: str, find: Find) -> Iterator[Claim]:
    def statistic(scheme: str, method: str, name: str) -> float:
        return getattr(find(scheme=scheme), method)(name)

    for scheme, stated in PAPER["indicators"][system].items():
        where = "Tables 1 and 2" if scheme == "approximate" else "Table 2"
        # The paper's π½ is judged under both of our readings of it.
        readings = {"pi_half": stated["pi_half"], "pi_half_pooled": stated["pi_half"]} | stated
        for name, (mean, *spread) in readings.items():
            # π½: two of the paper's standard deviations. Spreads: an F-test on 10 samples.
            margin = {"sigma_q": 0.03 * mean, "lambda_1": 0.05 if system == "L96" else 0.07}
            width, text = margin.get(name) or 2 * spread[0], f"{HEADINGS[name]}, {scheme} scheme"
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
