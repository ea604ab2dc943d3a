"""Fields stepped forward on their grid, by the method of lines.

A periodic grid keeps only the waves that matter, which seldom leaves it stiff. Whatever is stiff
takes implicit steps, with the tape's slopes for a Jacobian.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import fft, sparse
from scipy.integrate import RK45, Radau

from emdyn.core.snapshots import Axis
from emdyn.models.fields.differences import differences
from emdyn.models.fields.edges import Conditions, Series, closure
from emdyn.models.fields.pointwise import Pointwise, field_names, is_lattice, margins

TOLERANCE = 1e-6  # of a field's scale, in one step of the integrator
STIFF = {1: 300, 2: 3000}  # |λ| times the time step, by the number of axes: implicit steps pay
ESCAPE = 1e4  # scales from its start: a field this far out has blown up
MAX_STEPS = 5000  # of the integrator, in one time step


def wavenumbers(shape: tuple[int, ...]) -> list[np.ndarray]:
    """Of a real FFT along each axis, in radians per site, ready to broadcast."""
    along = [*map(fft.fftfreq, shape[:-1]), fft.rfftfreq(shape[-1])]
    return list(np.ix_(*(2 * np.pi * np.abs(each) for each in along)))


def within(shape: tuple[int, ...], resolved: np.ndarray) -> np.ndarray:
    """Which of those waves matter."""
    inside = [k <= 1.001 * most for k, most in zip(wavenumbers(shape), resolved, strict=True)]
    return functools.reduce(np.logical_and, inside)


def filtered(fields: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """(variable, *grid)"""
    axes = range(1, fields.ndim)
    return fft.irfftn(fft.rfftn(fields, axes=axes) * gains, fields.shape[1:], axes=axes)


@functools.lru_cache(maxsize=256)
def _operator(
    axes: tuple[Axis, ...],
    rings: tuple[bool, ...],
    orders: tuple[int, ...],
    shifts: tuple[int, ...],
) -> sparse.csr_array:
    factors = []
    for axis, is_ring, order, shift in zip(axes, rings, orders, shifts, strict=True):
        sites = np.arange(axis.size) + shift
        sites = sites if is_ring else sites.clip(0, axis.size - 1)
        factors.append(differences(axis.size, sites, order, 0, is_ring, True) / axis.spacing**order)
    return sparse.csr_array(functools.reduce(sparse.kron, factors))


@dataclass(frozen=True)
class Flow:
    model: Pointwise
    axes: tuple[Axis, ...]
    per_site: np.ndarray  # (parameter, *grid)
    scale: np.ndarray  # of each variable
    resolved: np.ndarray  # by axis, in radians per site
    inputs: Callable[[float], np.ndarray] | None = None  # (input, *grid) at a time
    edges: Conditions | Series = field(default_factory=dict)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.size for axis in self.axes)

    @cached_property
    def rings(self) -> tuple[bool, ...]:
        return tuple(self.model.system.space.values())

    @cached_property
    def margins(self) -> list[tuple[int, int]]:
        features = self.model.features(True)
        return [(0, 0) if ring else margins(features, j) for j, ring in enumerate(self.rings)]

    @cached_property
    def is_inside(self) -> np.ndarray:
        """Of each variable at each site: whether the equations move it, rather than an edge."""
        found = np.zeros((len(self.scale), *self.shape), bool)
        found[
            :, *(slice(a, size - b) for (a, b), size in zip(self.margins, self.shape, strict=True))
        ] = True
        return found.ravel()

    @cached_property
    def _closure(self) -> tuple[sparse.csr_array, np.ndarray]:
        blocks, offsets = [], []
        if callable(self.edges) or self.is_inside.all():
            return sparse.diags_array(self.is_inside * 1.0).tocsr(), np.zeros(self.is_inside.size)
        for i in range(len(self.scale)):
            whole, offset = sparse.eye_array(int(np.prod(self.shape))), np.zeros(self.shape)
            for j in np.flatnonzero(~np.array(self.rings)).tolist():
                ends, axis = [self.edges[i, j, end] for end in (0, 1)], self.axes[j]
                own, shift = closure(
                    axis.size, self.margins[j], ends, axis.spacing, is_lattice(self.model.system)
                )
                factors = [own if k == j else sparse.eye_array(n) for k, n in enumerate(self.shape)]
                along = functools.reduce(sparse.kron, factors)
                shift = np.expand_dims(shift, [k for k in range(len(self.shape)) if k != j])
                whole, offset = along @ whole, (along @ offset.ravel()).reshape(self.shape) + shift
            blocks.append(whole)
            offsets.append(offset.ravel())
        return sparse.block_diag(blocks, "csr"), np.concatenate(offsets)

    def closed(self, time: float, state: np.ndarray) -> np.ndarray:
        """A flat state, with its edges set."""
        if self.is_inside.all():
            return state
        if callable(self.edges):
            return np.where(self.is_inside, state, self.edges(time).ravel())
        return self._closure[0] @ state + self._closure[1]

    def _operators(self, of_rates: bool) -> list[tuple[int, sparse.csr_array]]:
        names = field_names(self.model.system)
        return [
            (names.index(name), _operator(self.axes, self.rings, orders, shifts))
            for name, orders, shifts in self.model.features(of_rates)
        ]

    @cached_property
    def _places(self) -> list[np.ndarray]:
        return [e.ravel() for e in np.meshgrid(*(a.coordinates for a in self.axes), indexing="ij")]

    def _arguments(self, of_rates: bool, time: float, state: np.ndarray) -> list[np.ndarray]:
        fields = [*state.reshape(-1, *self.shape), *self.per_site]
        fields += list(self.inputs(time)) if self.inputs else []
        features = [matrix @ fields[j].ravel() for j, matrix in self._operators(of_rates)]
        return [*features, np.array(time), *self._places]

    def measures(self, time: float, fields: np.ndarray) -> np.ndarray:
        """(measure, *grid)"""
        values = self.model(False, self._arguments(False, time, fields), False).values
        return values.T.reshape(-1, *self.shape)

    def rates(self, time: float, state: np.ndarray) -> np.ndarray:
        arguments = self._arguments(True, time, self.closed(time, state))
        return self.model(True, arguments, False).values.T.ravel() * self.is_inside

    def jacobian(self, time: float, state: np.ndarray) -> sparse.csc_array:
        _, slopes, places = self.model(True, self._arguments(True, time, self.closed(time, state)))
        count, operators, sites = len(self.scale), self._operators(True), len(slopes)
        blocks = [[sparse.csr_array((sites, sites))] * count for _ in range(count)]
        for (i, by, _), slope in zip(places, np.nan_to_num(slopes).T, strict=True):
            if by < len(operators) and (j := operators[by][0]) < count:
                blocks[i][j] = blocks[i][j] + sparse.diags_array(slope) @ operators[by][1]
        inside = sparse.diags_array(self.is_inside * 1.0)
        return sparse.csc_array(inside @ sparse.block_array(blocks) @ self._closure[0])

    def _stiffness(self, time: float, state: np.ndarray) -> float:
        """A bound on |λ| of the waves that matter."""
        _, slopes, places = self.model(True, self._arguments(True, time, self.closed(time, state)))
        top = (self.resolved if all(self.rings) else np.pi) / np.abs([a.spacing for a in self.axes])
        features, total = self.model.features(True), 0.0
        for (i, by, _), slope in zip(places, np.abs(slopes).max(axis=0), strict=True):
            if by < len(features) and features[by].field == self.model.system.variables[i]:
                total += slope * np.prod(top ** features[by].orders)
        return total

    def run(
        self,
        start: np.ndarray,
        times: np.ndarray,
        kicks: Callable[[float], np.ndarray] | None = None,
    ) -> np.ndarray:
        """The (time, variable, *grid) fields; NaN once they blow up.

        `kicks` draws the model's error over a span of time, which is then added at a steady rate.
        """
        found, spans = np.full((len(times), start.size), np.nan), np.diff(times)
        found[0] = start.ravel()
        limit = STIFF[len(self.axes)] * (1 if all(self.rings) else 0.1)
        is_stiff = self._stiffness(times[0], found[0]) * spans.max() > limit
        gains = within(self.shape, self.resolved) | is_stiff | (not all(self.rings))
        scales, forcing = np.repeat(self.scale, start[0].size), np.zeros(start.size)

        def rates(since: float, state: np.ndarray) -> np.ndarray:
            whole = self.rates(times[0] + since, state) + forcing
            return whole if gains.all() else filtered(whole.reshape(start.shape), gains).ravel()

        implicit = {"jac": lambda since, state: self.jacobian(times[0] + since, state)}
        method = functools.partial(Radau, **implicit) if is_stiff else RK45
        ends, solver = times - times[0], None
        for k, span in enumerate(spans, start=1):
            if kicks:
                forcing = kicks(span).ravel() * self.is_inside / span
            if kicks or solver is None:
                if not np.isfinite(rates(ends[k - 1], found[k - 1])).all():
                    break
                over = ends[k - 1], found[k - 1], ends[k if kicks else -1]
                solver = method(
                    rates, *over, rtol=1e-9, atol=TOLERANCE * scales, max_step=spans.max()
                )
            for _ in range(MAX_STEPS):
                is_near = (np.abs(solver.y - found[0]) < ESCAPE * scales).all()
                if solver.t >= ends[k] or solver.status != "running" or not is_near:
                    break
                try:
                    solver.step()
                except RuntimeError:  # a singular Jacobian
                    break
            if solver.t < ends[k] or not is_near:
                break
            found[k] = self.closed(times[k], solver.dense_output()(ends[k]))
        return found.reshape(-1, *start.shape)
