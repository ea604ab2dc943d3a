"""A record as the smoother takes it: its tiles, its nodes in time, and a first guess on them."""

import math
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple, TypeVar

import numpy as np
import sympy
from scipy.interpolate import make_interp_spline

from emdyn.assimilation.fields.basis import Basis
from emdyn.assimilation.fields.guess import Look, filled, look_at
from emdyn.assimilation.fields.layout import Stretch, Tile, stretches, tiling
from emdyn.core.snapshots import Snapshots
from emdyn.models.equations.measures import transformed
from emdyn.models.equations.system import System, symbol
from emdyn.models.fields.pointwise import is_lattice

Result = TypeVar("Result")
MAX_SUBSTEPS = 6


def measured(system: System, data: Snapshots) -> np.ndarray:
    """(time, measure, *grid): the columns as they are compared with the model."""
    columns = data.columns(list(system.measures))
    for j, measure in enumerate(system.measures.values()):
        columns[:, j] = transformed(measure, columns[:, j])[0]
    return np.where(np.isfinite(columns), columns, np.nan)


def interpolated(times: np.ndarray, values: np.ndarray, at: np.ndarray, degree: int) -> np.ndarray:
    """Along the first axis. A held value is, at its jump, halfway up."""
    if degree and len(times) > 1:
        spline = make_interp_spline(times - times[0], values, min(degree, len(times) - 1))
        return spline(at.clip(times[0], times[-1]) - times[0])
    sides = (np.maximum(np.searchsorted(times, at, side) - 1, 0) for side in ("left", "right"))
    return np.mean([values[each] for each in sides], axis=0)


class Resolution(NamedTuple):
    step: float  # the usual one
    pace: float  # the change in that step, over the spread, of the liveliest measure
    wavenumbers: np.ndarray  # by axis, in radians per site: the finest wave that matters
    finest: float  # where the bands of model error begin


@dataclass(frozen=True)
class Mosaic:
    system: System
    data: Snapshots
    values: np.ndarray  # (time, measure, site); NaN where missing or set aside
    looks: list[Look]  # by measure
    basis: Basis
    tiles: list[Tile]
    stretches: list[Stretch]
    visible: float  # the finest wave that stands out of the noise, in radians per site
    resolution: Resolution
    threads: int

    @classmethod
    def of(
        cls,
        system: System,
        data: Snapshots,
        values: np.ndarray,
        sigma_y: np.ndarray,
        threads: int = 1,
        like: Resolution | None = None,
    ) -> "Mosaic":
        """As fine as the `values` call for, and at least as fine as an earlier record."""
        rings, step = list(system.space.values()), like.step if like else data.step
        looks = [look_at(values[:, j], rings, sigma) for j, sigma in enumerate(sigma_y)]
        visible = np.max([look.visible for look in looks], axis=0)
        needed = np.max([look.needed for look in looks], axis=0)
        if like:
            needed = np.maximum(visible, like.wavenumbers)
            visible = np.maximum(visible, like.wavenumbers / 2)
        if is_lattice(system):
            visible = needed = np.full(len(rings), np.pi)
        finest = like.finest if like else float(needed.max())
        basis, tiles = tiling(system, data.axes, visible, needed, finest)
        needed = np.maximum(needed, [s.wavenumbers[-1] * s.is_ring for s in basis.spans])
        is_usual = np.abs(np.diff(data.times) / step - 1) < 0.5
        changes = [np.diff(look.smooth, axis=0)[is_usual].ravel() for look in looks]
        spreads = np.array([look.spread for look in looks])
        paces = [np.linalg.norm(each) / np.sqrt(each.size or 1) for each in changes] / spreads
        pace = like.pace if like else max(float(paces.max()), 1e-3)
        # The quadrature's error goes as the pace to the fourth, and should stay under the noise.
        slowest = np.clip(0.6 * np.min(sigma_y / spreads) ** 0.25, 0.15, 0.35)
        substeps, size = (
            min(math.ceil(pace / slowest), MAX_SUBSTEPS),
            basis.size * len(system.rates),
        )
        cuts = stretches(data.times, data.series, step, substeps, size)
        flat, resolution = (
            values.reshape(*values.shape[:2], -1),
            Resolution(step, pace, needed, finest),
        )
        return cls(
            system, data, flat, looks, basis, tiles, cuts, visible.max(), resolution, threads
        )

    @property
    def step(self) -> float:
        return self.resolution.step

    @property
    def spreads(self) -> np.ndarray:
        return np.array([look.spread for look in self.looks])

    @cached_property
    def count(self) -> int:
        return int(np.isfinite(self.values).sum())

    @cached_property
    def overlap(self) -> float:
        """How many tiles a site is in, on average."""
        return len(self.tiles) * len(self.tiles[0].sites) / self.values.shape[2]

    @cached_property
    def parts(self) -> list[slice]:
        """Each stretch's place among all the nodes."""
        ends = accumulate((len(each.nodes) for each in self.stretches), initial=0)
        return [slice(*pair) for pair in pairwise(ends)]

    @cached_property
    def observed(self) -> np.ndarray:
        """The node of each time."""
        pairs = zip(self.parts, self.stretches, strict=True)
        return np.concatenate([part.start + stretch.observed for part, stretch in pairs])

    @cached_property
    def direct(self) -> dict[int, tuple[int, bool]]:
        """For each variable that is measured by itself: the measure, and whether as a logarithm."""
        models = [measure.model for measure in self.system.measures.values()]
        return {
            i: (models.index(form), form.func == sympy.log)
            for i, name in enumerate(self.system.rates)
            for form in (sympy.log(symbol(name)), symbol(name))
            if form in models
        }

    @cached_property
    def inputs(self) -> np.ndarray:
        """(tile, node, input, mode)"""
        found = np.empty((len(self.tiles), self.parts[-1].stop, 0, self.basis.size))
        for name, kind in self.system.inputs.items():
            values = filled(self.data.columns([name])[:, 0])
            found = np.concatenate(
                [found, self.spread(values, 3 * (kind != "held"))[:, :, None]], 2
            )
        return found

    @cached_property
    def normals(self) -> dict[tuple, np.ndarray]:
        """Hᵀ H of plain measures, kept by `Patch` where it is dear to compute."""
        return {}

    def projected(self, values: np.ndarray) -> np.ndarray:
        """(tile, ..., mode), of (..., site)."""
        return np.array([values[..., tile.sites] @ self.basis.matrix() for tile in self.tiles])

    def spread(self, values: np.ndarray, degree: int = 1) -> np.ndarray:
        """(tile, node, mode), of a field that is known at every time and site."""
        times, modes = (
            self.data.times,
            self.projected(values.reshape(len(values), -1)).swapaxes(0, 1),
        )
        each = [interpolated(times[s.rows], modes[s.rows], s.nodes, degree) for s in self.stretches]
        return np.concatenate(each).swapaxes(0, 1)

    def blended(self, by_tile: Iterable[np.ndarray]) -> np.ndarray:
        """(..., site), of each tile's values at its own sites."""
        total, weights = np.empty(0), np.zeros(self.values.shape[2])
        for tile, values in zip(self.tiles, by_tile, strict=True):
            total = np.zeros((*values.shape[:-1], len(weights))) if not weights.any() else total
            total[..., tile.sites] += values * tile.weights
            weights[tile.sites] += tile.weights
        return total / weights

    def each_tile(self, work: Callable[[int], Result]) -> list[Result]:
        _ = self.inputs  # once, before the threads race for it
        if min(self.threads, len(self.tiles)) == 1:
            return [work(index) for index in range(len(self.tiles))]
        with ThreadPoolExecutor(self.threads) as pool:
            return list(pool.map(work, range(len(self.tiles))))
