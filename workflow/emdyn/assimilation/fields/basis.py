"""The modes in which a tile's fields are sought, and those by which its equations are tested.

Around a periodic axis both are Fourier's. On a window they are polynomials, and the tests vanish
at its ends: there are fewer of them, so the equations leave the edges free.
"""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from emdyn.models.equations.system import Feature
from emdyn.models.fields.differences import differences

BANDS = 7  # half octaves of wavenumber, from the finest down, each with its own model error


def band_of(wavenumbers: np.ndarray, finest: float) -> np.ndarray:
    return (2 * np.log2(finest / np.maximum(wavenumbers, 1e-9))).clip(0, BANDS - 1).astype(int)


def _polynomials(at: np.ndarray, weight: np.ndarray, count: int) -> np.ndarray:
    """Orthonormal columns that span weight × polynomials. Arnoldi's way is stable at any degree."""
    columns = np.empty((len(at), count))
    for j in range(count):
        new = at * columns[:, j - 1] if j else weight
        for _ in range(2):
            new = new - columns[:, :j] @ (new @ columns[:, :j])
        columns[:, j] = new / np.linalg.norm(new)
    return columns


class Span(NamedTuple):
    """A tile along one axis."""

    size: int  # in sites
    modes: int
    is_ring: bool
    margins: tuple[int, int]
    spacing: float

    @property
    def wavenumbers(self) -> np.ndarray:
        index = np.arange(self.modes)
        return np.pi / self.size * ((index + 1) // 2 * 2 if self.is_ring else index)

    @property
    def points(self) -> np.ndarray:
        """Where the rates are evaluated, in sites: enough for a product of two fields."""
        if self.is_ring:
            count = min(self.size, 3 * self.modes // 2 + 2)
            return np.arange(count) * (self.size / count)
        stride = max(self.size // (3 * self.modes), 1)
        return np.arange(self.margins[0], self.size - self.margins[1], stride)

    def trials(self, at: np.ndarray, order: int = 0, shift: int = 0) -> np.ndarray:
        """(point, mode): a derivative of the modes, which are orthonormal over the sites."""
        if self.is_ring:
            k = self.wavenumbers
            is_sine = (np.arange(self.modes) % 2 == 0) & (k > 0)
            norms = np.sqrt(np.where((k == 0) | np.isclose(k, np.pi), 1, 2) / self.size)
            phases = k * (at[:, None] + shift) + (order - is_sine) * np.pi / 2
            return norms * (k / self.spacing) ** order * np.cos(phases)
        modes = _polynomials(np.linspace(-1, 1, self.size), np.ones(self.size), self.modes)
        return differences(self.size, at, order, shift, False, False) @ modes / self.spacing**order

    @property
    def tests(self) -> np.ndarray:
        """(test, point), scaled as if the points were all the sites."""
        points = self.points
        if self.is_ring:
            return self.trials(points).T * (self.size / len(points))
        at, (before, after) = (2 * points + 1) / self.size - 1, self.margins
        if (
            self.modes < self.size and max(self.margins) > 1
        ):  # so that every derivative can be moved onto the tests
            before, after = (min(2 * each, self.modes // 4) for each in self.margins)
            before, after = max(before, self.margins[0]), max(after, self.margins[1])
        count = min(self.modes - before - after, len(points))
        stride = points[1] - points[0] if len(points) > 1 else 1
        return _polynomials(at, (1 + at) ** before * (1 - at) ** after, count).T * np.sqrt(stride)


@dataclass(frozen=True, eq=False)
class Basis:
    """Products of the spans' modes, without the corner of wavenumbers that no smooth field has."""

    spans: tuple[Span, ...]
    finest: float  # where the bands begin, in radians per site

    def _chosen(self, counts: list[int]) -> np.ndarray:
        """Of the modes, or of the tests, which go by their degree as polynomials."""
        shares = [
            np.arange(span.modes - count, span.modes) / span.modes * (span.modes < span.size)
            for span, count in zip(self.spans, counts, strict=True)
        ]
        return functools.reduce(np.add.outer, [each**1.5 for each in shares]).ravel() < 1

    def _wavenumbers(self, counts: list[int]) -> np.ndarray:
        squares = [s.wavenumbers[:n] ** 2 for s, n in zip(self.spans, counts, strict=True)]
        return np.sqrt(functools.reduce(np.add.outer, squares).ravel()[self._chosen(counts)])

    @functools.cached_property
    def size(self) -> int:
        return int(self._chosen([span.modes for span in self.spans]).sum())

    @functools.cached_property
    def wavenumbers(self) -> np.ndarray:
        """Of the waves that need each mode. A polynomial takes π degrees to a wave, not two."""
        rings = all(span.is_ring for span in self.spans)
        return self._wavenumbers([span.modes for span in self.spans]) * (1 if rings else 2 / np.pi)

    @functools.cached_property
    def _matrices(self) -> dict[tuple, np.ndarray]:
        return {}

    def matrix(self, feature: Feature | None = None, at_sites: bool = True) -> np.ndarray:
        """(site or point, mode): a feature, or the field itself, from its coefficients."""
        zeros = (0,) * len(self.spans)
        key = (*(feature[1:] if feature else (zeros, zeros)), at_sites)
        if key not in self._matrices:
            factors = [
                span.trials(np.arange(span.size) if at_sites else span.points, order, shift)
                for span, order, shift in zip(self.spans, *key[:2], strict=True)
            ]
            chosen = self._chosen([span.modes for span in self.spans])
            self._matrices[key] = np.ascontiguousarray(
                functools.reduce(np.kron, factors)[:, chosen]
            )
        return self._matrices[key]

    @functools.cached_property
    def tests(self) -> np.ndarray:
        """(test, point)"""
        factors = [span.tests for span in self.spans]
        return functools.reduce(np.kron, factors)[self._chosen([len(each) for each in factors])]

    @functools.cached_property
    def mass(self) -> np.ndarray:
        """(mode, mode): the tests of a field; then what they do not see, which is its edges."""
        seen = self.tests @ self.matrix(at_sites=False)
        return np.vstack([seen, np.linalg.svd(seen).Vh[len(seen) :]])

    @functools.cached_property
    def bands(self) -> np.ndarray:
        """Of each test."""
        return band_of(self._wavenumbers([len(span.tests) for span in self.spans]), self.finest)

    def gains(self, feature: Feature) -> np.ndarray:
        """By band: the RMS of a feature's tests, if the field is white and its spacing is 1.

        On a ring that is a power of the wavenumber. A window's tests steepen towards its ends, and
        magnify a high derivative's errors there up to a hundred times more.
        """
        unit = math.prod(s.spacing**n for s, n in zip(self.spans, feature.orders, strict=True))
        squares = np.square(unit * self.tests @ self.matrix(feature, False)).sum(axis=1)
        counts = np.bincount(self.bands, minlength=BANDS)
        return np.sqrt(np.bincount(self.bands, squares, BANDS) / np.maximum(counts, 1))
