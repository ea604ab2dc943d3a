"""Forecasts of fields: the times, inputs and edges that they follow, and ensembles."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import product
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline

from emdyn.assimilation.fields.spread import last_errors
from emdyn.core.errors import InputError
from emdyn.core.snapshots import Snapshots
from emdyn.learning.fields.descent import Estimate
from emdyn.learning.fields.learned import Learned
from emdyn.models.equations.syntax import NAME
from emdyn.models.equations.system import System
from emdyn.models.fields.edges import Condition, Conditions
from emdyn.models.fields.stepping import Flow, filtered

_CONDITION = re.compile(rf"\s*({NAME})\s*=\s*(\S+)(?:\s+at\s+(low|high)\s+({NAME}))?\s*")
EDGES = (
    "give edges as a number, as text such as 'u = 1 at low x, u_x = 0 at high x', or as a record"
)


class Start(NamedTuple):
    fields: np.ndarray  # (variable, *grid)
    past: Snapshots
    tracked: Estimate | None = None  # None if the fields are given, and so exact


def is_stated(edges: Any) -> bool:
    return isinstance(edges, Real) or bool(
        isinstance(edges, str) and re.fullmatch(r".*=.*|[-+]?[\d.]+(e[-+]?\d+)?", edges, re.S)
    )


def conditions(edges: str | float, system: System, spacings: list[float]) -> Conditions:
    """A later statement takes the place of an earlier one."""
    axes = list(system.space)
    found: Conditions = {}
    bounded = [j for j, is_ring in enumerate(system.space.values()) if not is_ring]
    if "=" not in str(edges):
        edges = ",".join(f"{name} = {edges}" for name in system.rates)
    for statement in filter(str.strip, re.split(r"[,;\n]", str(edges))):
        match, places = _CONDITION.fullmatch(statement), []
        for (i, name), j, end in product(enumerate(system.rates), bounded, (0, 1)):
            side = ("low", "high")[end ^ (spacings[j] < 0)], axes[j]
            if (
                match
                and match[1] in (name, f"{name}_{axes[j]}")
                and match.groups()[2:] in [(None, None), side]
            ):
                places.append(((i, j, end), match[1] != name))
        try:
            value = float(match[2]) if match and places else np.nan
        except ValueError:
            value = np.nan
        if not np.isfinite(value):
            raise InputError(f"{statement.strip()!r} is no condition on a bounded edge; {EDGES}.")
        found |= {place: Condition(is_flux, value) for place, is_flux in places}
    for (i, name), j, end in product(enumerate(system.rates), bounded, (0, 1)):
        if (i, j, end) not in found:
            where = f"{('low', 'high')[end ^ (spacings[j] < 0)]} {axes[j]}"
            raise InputError(
                f"{name} has no condition at {where}; add one such as {name} = 0 at {where}."
            )
    return found


def over_time(
    times: np.ndarray, values: np.ndarray, degrees: list[int]
) -> Callable[[float], np.ndarray]:
    """(time, field, *grid) values between their times, and as at the nearest one beyond them."""
    splines = [
        make_interp_spline(times - times[0], field, min(degree, len(times) - 1))
        for field, degree in zip(values.swapaxes(0, 1), degrees, strict=True)
    ]
    return lambda time: np.array(
        [e(np.clip(time, times[0], times[-1]) - times[0]) for e in splines]
    )


def input_degrees(system: System) -> list[int]:
    return [3 * (kind != "held") for kind in system.inputs.values()]


def finest_waves(fields: np.ndarray) -> np.ndarray:
    """By axis: half again the finest wave of note in a given start, which may yet steepen."""
    found = []
    for axis in range(1, fields.ndim):
        sizes = np.abs(np.fft.rfft(np.moveaxis(fields, axis, -1)))[..., 1:]
        shares = sizes / (sizes.reshape(len(sizes), -1).max(axis=1) + 1e-300).reshape(
            -1, *[1] * (fields.ndim - 1)
        )
        last = np.nonzero(shares > 1e-3)[-1].max(initial=0) + 1
        found.append(min(3 * np.pi * last / fields.shape[axis], np.pi))
    return np.array(found)


def runs(
    learned: Learned,
    flow: Flow,
    start: Start,
    times: np.ndarray,
    members: int | None,
    is_whole: bool,
    rng: np.random.Generator,
) -> list[tuple[Flow, np.ndarray]]:
    """Each member's model and fields. With `is_whole`, the start and the unknowns are drawn too."""
    if not members:
        return [(flow, flow.run(start.fields, times))]
    root, shape = learned.uncertainty.root * is_whole, start.fields.shape
    changes, errors = (
        rng.standard_normal((members, len(root))) @ root.T,
        np.zeros((members, *shape)),
    )
    if is_whole and start.tracked:
        errors = last_errors(start.tracked.last.sweep, changes, rng).reshape(errors.shape)
    spectrum, model, found = learned.error_spectrum(shape[1:]), flow.model, []

    def kicks(span: float) -> np.ndarray:
        return filtered(
            rng.standard_normal(shape), spectrum * np.sqrt(span / learned.resolution.step)
        )

    for change, error in zip(changes, errors, strict=True):
        theta = (model.theta + change).clip(*model.system.bounds[:, model.kept])
        own = replace(
            flow,
            model=replace(model, theta=theta),
            per_site=learned.drawn_per_site(change, rng) if is_whole else flow.per_site,
        )
        found.append((own, own.run(start.fields + error, times, kicks if spectrum.any() else None)))
    return found
