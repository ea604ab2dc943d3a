"""How a record is cut: into elements of time, and into tiles that cost the same at any size."""

import math
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from emdyn.assimilation.fields.basis import Basis, Span
from emdyn.core.errors import InputError
from emdyn.core.snapshots import Axis
from emdyn.models.equations.system import System
from emdyn.models.fields.pointwise import is_lattice, margins

WHOLE = 200  # unknowns at one time, up to which a grid is one tile
FEWEST = 32  # modes of such a grid: they cost little, and a front may be rare but sharp
TESTS = {1: 32, 2: 8}  # of a tile along each axis, by the number of axes
OVERLAP = 0.2  # of a smooth tile, whose own edges are poorly known
LONGEST_GAP = 20  # usual steps: a longer gap begins a new stretch
ENTRIES = 4e7  # of one stretch's Cholesky factor, at most


class Tile(NamedTuple):
    sites: np.ndarray  # in the flattened grid
    firsts: tuple[int, ...]  # along each axis
    weights: np.ndarray  # of each site, where tiles overlap


def tiling(
    system: System, axes: tuple[Axis, ...], visible: np.ndarray, needed: np.ndarray, finest: float
) -> tuple[Basis, list[Tile]]:
    """One tile if the grid has few enough modes, given the wavenumbers of a `Look`."""
    rings, ends = (
        list(system.space.values()),
        [margins(system.features.values(), j) for j in range(len(axes))],
    )
    for axis, end in zip(axes, ends, strict=True):
        if axis.size < sum(end) + 3:
            raise InputError(f"{axis.name} has {axis.size} sites; these terms need {sum(end) + 3}.")
    if is_lattice(system):  # every site counts
        visible = needed = np.full(len(axes), np.inf)

    def span(j: int, size: int, wavenumber: float, fewest: int = 0) -> Span:
        is_ring = rings[j] and size == axes[j].size
        modes = wavenumber * size / np.pi * (1 if is_ring else 1.3) + (0 if is_ring else 4)
        modes = math.ceil(min(max(modes, fewest, sum(ends[j]) + 3), size))
        return Span(size, min(modes | is_ring, size), is_ring, ends[j], axes[j].spacing)

    def tile_span(j: int) -> Span:
        modes, wavenumber = TESTS[len(axes)] + sum(ends[j]), (visible[j] + needed[j]) / 2
        size = int(max((modes - 4) * np.pi / 1.3 / wavenumber, modes))
        if len(axes) > 1:  # modes are dear, and the tests see little of what they leave out
            size = int(max(1.7 * modes / visible[j], modes))
        if 1.3 * size >= axes[j].size:
            return span(j, axes[j].size, wavenumber)
        return Span(size, modes, False, ends[j], axes[j].spacing)

    fewest = FEWEST // len(axes) ** 2
    basis = Basis(tuple(span(j, a.size, needed[j], fewest) for j, a in enumerate(axes)), finest)
    if basis.size * len(system.rates) > WHOLE:
        basis = Basis(tuple(map(tile_span, range(len(axes)))), finest)
    tiles, shape = [], [axis.size for axis in axes]
    for firsts in product(*map(_firsts, basis.spans, axes, rings)):
        along = [first + np.arange(s.size) for first, s in zip(firsts, basis.spans, strict=True)]
        sites = np.ravel_multi_index(np.ix_(*along), shape, mode="wrap")
        weights = math.prod(np.ix_(*map(_taper, basis.spans)))
        tiles.append(Tile(sites.ravel(), firsts, np.ravel(weights)))
    return basis, tiles


def _firsts(span: Span, axis: Axis, is_ring: bool) -> list[int]:
    if span.size == axis.size:
        return [0]
    shared = max(sum(span.margins), int(OVERLAP * span.size) * (span.modes < span.size))
    length = axis.size if is_ring else axis.size - span.size
    count = math.ceil(length / (span.size - shared))
    return [round(length * i / count) for i in range(count + (not is_ring))]


def _taper(span: Span) -> np.ndarray:
    if span.is_ring:
        return np.ones(span.size)
    sites = np.arange(span.size)
    depth = np.minimum(sites + 1 - span.margins[0], span.size - span.margins[1] - sites)
    return np.maximum(depth, 1e-9) ** 2


class Stretch(NamedTuple):
    """Times that are fitted together. Nodes come in elements of three, which share their ends."""

    rows: slice  # of the record
    nodes: np.ndarray  # their times
    observed: np.ndarray  # the node of each row

    @property
    def spans(self) -> np.ndarray:
        """(element, 2)"""
        return np.diff(self.nodes).reshape(-1, 2)

    @property
    def quadrature(self) -> np.ndarray:
        """(element, 2, 3): the integral over each half of the parabola through its three nodes."""
        a, b = self.spans.T
        halves = [
            [p * (2 * p + 3 * q) / (p + q), p * (p + 3 * q) / q, -(p**3) / (q * (p + q))]
            for p, q in ((a, b), (b, a))
        ]
        return np.ascontiguousarray(np.transpose([halves[0], halves[1][::-1]], (2, 0, 1)) / 6)


def stretches(
    times: np.ndarray, series: list[slice], step: float, substeps: int, size: int
) -> list[Stretch]:
    """With nodes at most step / substeps apart, for `size` unknowns at each."""
    found, most = [], max(int(ENTRIES / (4.5 * size**2 * substeps)), 20)
    for each in series:
        breaks = each.start + 1 + np.flatnonzero(np.diff(times[each]) > LONGEST_GAP * step)
        for a, b in pairwise([each.start, *breaks, each.stop]):
            cuts = np.linspace(a, b, math.ceil((b - a) / most) + 1).round().astype(int)
            found += [_stretch(times, slice(*ends), step / substeps) for ends in pairwise(cuts)]
    return found


def _stretch(times: np.ndarray, rows: slice, longest: float) -> Stretch:
    nodes, observed = [times[rows.start]], [0]
    spans = np.diff(times[rows])
    counts = np.ceil(spans / longest - 0.3).clip(1).astype(int)
    lengths = np.append(spans / counts, np.inf)
    for k, end in enumerate(times[rows][1:]):
        count = counts[k]
        # An element's halves must be alike, so one that is left open needs a like successor.
        if (len(nodes) + count) % 2 == 0 and not 0.6 < lengths[k + 1] / lengths[k] < 1.7:
            count += 1
        nodes += list(np.linspace(nodes[-1], end, count + 1)[1:])
        observed.append(len(nodes) - 1)
    return Stretch(rows, np.array(nodes), np.array(observed))
