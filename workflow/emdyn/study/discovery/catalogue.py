"""Noisy, gappy records of the polynomial flows of dysts."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from emdyn.core.seeds import Seed
from emdyn.study.discovery.flows import Flow

POINTS, MISSING = 2000, 0.2
_PARTS = ("times", "values", "dt", "truth")

System = tuple[str, Flow, np.ndarray, float]  # its name, its flow, a start and the period
Records = dict[str, dict[str, Any]]  # by system, its `_PARTS`


def polynomial_systems(ask_dysts: Callable[..., dict[str, Any]]) -> Iterator[System]:
    """Those whose rates are polynomials of the state alone, which is seen at random points."""
    random = Seed(0).generator("probes")
    points = random.uniform(-2, 2, (200, 4))
    answer = ask_dysts(points=points, times=random.uniform(0, 10, len(points)))
    for name in dict.fromkeys(key.partition(".")[0] for key in answer):
        start = answer[f"{name}.start"]
        if flow := Flow.through(points[:, : len(start)], answer[f"{name}.rates"]):
            yield name, flow, start, float(answer[f"{name}.period"])


def observe(
    states: np.ndarray, noise: float, random: np.random.Generator, missing: float = MISSING
) -> np.ndarray:
    values = states + noise * states.std(axis=0) * random.normal(size=states.shape)
    return np.where(random.random(states.shape) < missing, np.nan, values)


def record(
    system: System, noise: float, is_uneven: bool, seed: Seed, points: int = POINTS
) -> dict[str, Any]:
    """From a random place on the attractor. The step is a quarter of the shortest time scale."""
    name, flow, start, period = system
    random = seed.generator(f"{name} {noise} {is_uneven}")
    attractor = flow.run(start, np.arange(4000) * period / 100, period / 1000)
    time_scales = attractor.std(axis=0) / np.sqrt(np.mean(flow.rates(attractor) ** 2, axis=0))
    dt = float(f"{time_scales.min() / 4:.2g}")
    steps = np.sort(random.uniform(0, points - 1, points)) if is_uneven else np.arange(points)
    states = flow.run(attractor[random.integers(1000, 4000)], dt * steps, dt / 20)
    parts = dt * steps, observe(states, noise, random), dt, flow.coefficients
    return dict(zip(_PARTS, parts, strict=True))


def flatten(records: Records) -> dict[str, Any]:
    """As the arrays of an .npz file."""
    arrays = {f"{name}.{part}": each[part] for name, each in records.items() for part in _PARTS}
    return {"names": list(records), **arrays}


def load(path: Path) -> Records:
    with np.load(path) as file:
        return {
            str(name): {part: file[f"{name}.{part}"][()] for part in _PARTS}
            for name in file["names"]
        }


def true_flow(record: dict[str, Any]) -> Flow:
    return Flow("xyzw"[: len(record["truth"])], record["truth"])
