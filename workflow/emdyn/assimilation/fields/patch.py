"""One tile over one stretch, linearised: least squares in the deviations δ of all its nodes,

    ‖J δ + R c‖² + ‖H δ + O c‖² + the prior at its start,    c = [δ(per site), δθ, 1].

J and R are the equations, integrated over each half of an element (Lobatto IIIA) and divided by
σ_q; H and O are the misfits, divided by σ_y. Nothing is stepped, so nothing is too stiff.
"""

import math
from typing import NamedTuple

import numpy as np

from emdyn.assimilation.fields.history import History
from emdyn.core.errors import DivergenceError
from emdyn.kernels.chain import DIFFERENCES, solve_chain
from emdyn.models.fields.pointwise import field_names

EDGE = 3.0  # an edge moves as it likes, by so many times the field's usual change in a step
NUDGE = 1e-3
TRUSTED = 0.5  # σ_q over σ_y


class Measured(NamedTuple):
    """One measure's rows."""

    weights: np.ndarray  # (time, site): 1 / σ_y, or 0 where it is missing
    terms: list[tuple[int, np.ndarray, np.ndarray]]  # H: variable, weighted slopes, (site, mode)
    offsets: np.ndarray  # O: (time, site, column), in those of c's columns that it has
    columns: list[int]
    normal: dict[tuple[int, int], np.ndarray]  # Hᵀ H by pair of variables: (time, mode, mode)


def by_element(at_nodes: np.ndarray) -> np.ndarray:
    """(element, 3, ...), without a copy."""
    if len(at_nodes) == 1:  # a time on its own
        return np.empty((0, 3, *at_nodes.shape[1:]))
    windows = np.lib.stride_tricks.sliding_window_view(at_nodes, 3, axis=0)[::2]
    return np.moveaxis(windows, -1, 1)


class Patch:
    def __init__(self, history: History, tile: int, part: int, is_frozen: bool = False) -> None:
        mosaic = history.mosaic
        self.history, self.tile, self.part, self.basis = history, tile, part, mosaic.basis
        self.stretch, self.names = mosaic.stretches[part], field_names(mosaic.system)
        self.coefficients = history.coefficients(tile, mosaic.parts[part])
        self.nodes, self.variables = len(self.coefficients), len(history.scale)
        self.local = history.per_site[0].size
        self.width = self.local + len(history.model.theta) + 1
        self.quadrature = self.stretch.quadrature
        self.mass = np.kron(np.eye(self.variables), self.basis.mass)
        self._equations(is_frozen)
        self.measures = self._measures()
        self.precision = 1 / history.widths[tile].ravel()
        away = self.coefficients[0, : self.variables] - history.center[tile]
        self.start = away.ravel() * self.precision

    def _equations(self, is_frozen: bool) -> None:
        history, basis, count = self.history, self.basis, self.variables
        (tests, points), size = basis.tests.shape, basis.size
        found = history.evaluated(True, self.tile, self.coefficients, self.stretch.nodes)
        (values, slopes, places), features = found, history.model.features(True)
        if not np.isfinite(values.sum() + slopes.sum()):
            raise DivergenceError("the equations have no finite value at these fields")
        owners = np.array([self.names.index(f.field) for f in features] + [-1] * self.width)
        jacobians = np.zeros((self.nodes, count, size, count, size))
        rates = np.zeros((self.nodes, count, size, self.width))
        rates[:, :, :tests, -1] = values.swapaxes(1, 2) @ basis.tests.T
        self.pulls = np.zeros(history.per_site.shape[1] + len(history.model.theta))
        for i, j in sorted({(i, owners[by]) for i, by, _ in places}):
            own = np.flatnonzero((places[:, 0] == i) & (owners[places[:, 1]] == j))
            some, by = slopes[:, :, own], places[own, 1]
            if j < 0 or j >= count:
                pulls = (some[::4] ** 2).mean(axis=(0, 1)) * (
                    history.mosaic.step / history.scale[i]
                ) ** 2
            if j < 0:
                rates[:, i, :tests][:, :, self.local + by - len(features)] = basis.tests @ some
                self.pulls[history.per_site.shape[1] + by - len(features)] += pulls
            elif count * is_frozen <= j < count + history.per_site.shape[1]:
                modes = np.stack([basis.matrix(features[each], False) for each in by], axis=1)
                block = basis.tests @ (some.swapaxes(0, 1) @ modes).reshape(points, -1)
                block = block.reshape(tests, self.nodes, size).swapaxes(0, 1)
                if j < count:
                    jacobians[:, i, :tests, j] = block
                else:
                    rates[:, i, :tests, (j - count) * size : (j - count + 1) * size] = block
                    self.pulls[j - count] += pulls.max()
        mosaic, self.jacobians = history.mosaic, jacobians.reshape(self.nodes, *self.mass.shape)
        edge = (
            EDGE
            * mosaic.resolution.pace
            * history.scale
            * np.sqrt(len(mosaic.tiles[0].sites) / size)
        )
        spreads = np.hstack([history.sigma_q[:, basis.bands], np.tile(edge[:, None], size - tests)])
        self.weights = 1 / (spreads.ravel() * np.sqrt(self.stretch.spans / mosaic.step)[:, :, None])
        self.residuals = -self._integrated(rates.reshape(self.nodes, len(self.mass), self.width))
        held = self.coefficients[:, :count].reshape(self.nodes, -1) @ self.mass.T
        self.residuals[..., -1] += np.diff(held, axis=0).reshape(self.weights.shape)
        self.residuals *= self.weights[..., None]

    def _measures(self) -> list[Measured]:
        history, stretch, mosaic = self.history, self.stretch, self.history.mosaic
        at = self.coefficients[stretch.observed], stretch.nodes[stretch.observed]
        values, slopes, places = history.evaluated(False, self.tile, *at)
        data = mosaic.values[stretch.rows][:, :, mosaic.tiles[self.tile].sites]
        features, size, found = history.model.features(False), self.basis.size, []
        for m, measure in enumerate(mosaic.system.measures.values()):
            weights = np.isfinite(data[:, m]) / history.sigma_y[m]
            terms, offsets, columns = [], [], []
            for s in np.flatnonzero(places[:, 0] == m):
                by, slope = places[s, 1], slopes[:, :, s] * weights
                if by >= len(features):
                    offsets.append(slope[:, :, None])
                    columns.append(self.local + by - len(features))
                elif (j := self.names.index(features[by].field)) < self.variables:
                    terms.append((j, slope, self.basis.matrix(features[by])))
                elif (first := (j - self.variables) * size) < self.local:
                    offsets.append(slope[:, :, None] * self.basis.matrix(features[by]))
                    columns += range(first, first + size)
            offsets.append(((values[:, :, m] - np.nan_to_num(data[:, m])) * weights)[:, :, None])
            key = self.tile, self.part, m
            if key in mosaic.normals:
                normal = {(terms[0][0],) * 2: mosaic.normals[key] / history.sigma_y[m] ** 2}
            else:
                normal = _normal(terms)
                if measure.model.is_Symbol and terms and weights.shape[1] > 2 * size:
                    mosaic.normals[key] = normal[(terms[0][0],) * 2] * history.sigma_y[m] ** 2
            joined = np.concatenate(offsets, axis=2)
            found.append(Measured(weights, terms, joined, [*columns, self.width - 1], normal))
        return found

    def _integrated(self, at_nodes: np.ndarray) -> np.ndarray:
        windows = by_element(at_nodes.reshape(self.nodes, -1))
        return (self.quadrature @ windows).reshape(-1, 2, *at_nodes.shape[1:])

    def times_j(self, x: np.ndarray) -> np.ndarray:
        """(element, 2, row, column), of (node, mode, column)."""
        changes = np.diff(self.mass @ x, axis=0).reshape(-1, 2, *x.shape[1:])
        return (changes - self._integrated(self.jacobians @ x)) * self.weights[..., None]

    def j_transposed(self, rows: np.ndarray) -> np.ndarray:
        weighted = (rows * self.weights[..., None]).reshape(-1, 2, math.prod(rows.shape[2:]))
        gathered = []
        for each in (DIFFERENCES.T @ weighted, self.quadrature.swapaxes(1, 2) @ weighted):
            total = np.zeros((self.nodes, *rows.shape[2:]))
            for i in range(3):
                total[i : self.nodes - 2 + i : 2] += each[:, i].reshape(len(rows), *rows.shape[2:])
            gathered.append(total)
        return self.mass.T @ gathered[0] - self.jacobians.swapaxes(1, 2) @ gathered[1]

    def h_transposed(self, measure: Measured, rows: np.ndarray) -> np.ndarray:
        """(node, mode, column), of (time, site, column)."""
        total = np.zeros((self.nodes, self.variables, self.basis.size, rows.shape[2]))
        for j, slopes, modes in measure.terms:
            total[self.stretch.observed, j] += modes.T @ (slopes[:, :, None] * rows)
        return total.reshape(self.nodes, len(self.mass), -1)

    def solved(self, sides: np.ndarray) -> np.ndarray:
        """(Jᵀ J + Hᵀ H + the prior's)⁻¹ sides, in their place."""
        own = np.zeros((self.nodes, *[self.variables, self.basis.size] * 2))
        for measure in self.measures:
            for (a, b), block in measure.normal.items():
                own[self.stretch.observed, a, :, b] += block
        own = own.reshape(self.jacobians.shape)
        own[0] += np.diag(self.precision**2)
        is_solved = solve_chain(
            self.mass, self.jacobians, self.quadrature, self.weights, own, sides
        )
        if not (is_solved and np.isfinite(sides.sum())):
            raise DivergenceError("the smoother's equations have no solution")
        return sides

    def draws(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """(node, variable, mode, draw): errors of the states, from their posterior."""
        sides = self.j_transposed(rng.standard_normal((*self.weights.shape, count)))
        for each in self.measures:
            sides += self.h_transposed(each, rng.standard_normal((*each.weights.shape, count)))
        sides[0] += self.precision[:, None] * rng.standard_normal(sides.shape[1:])
        return self.solved(sides).reshape(self.nodes, self.variables, -1, count)

    def volume_slopes(self, probes: np.ndarray, responses: np.ndarray) -> np.ndarray:
        """∂/∂θ of ½ ln |Jᵀ J + Hᵀ H| - ln |J₊|, by which the likelihood differs from the mode's.

        Both are traces, which Hutchinson's `probes` of the equations estimate. J₊ is J without
        each element's first node. Without this a stochastic field would seem to have no damping.
        """
        history, (elements, _, size, count) = self.history, probes.shape
        blocks = DIFFERENCES[:, None, 1:, None] * self.mass[:, None] - (
            self.quadrature[:, :, None, 1:, None]
            * by_element(self.jacobians)[:, None, 1:].swapaxes(2, 3)
        )
        adjoints, tests = probes * self.weights[..., None], len(self.basis.tests)
        if tests < self.basis.size:
            # Where the model is trusted, the traces only tell how vague the edges' prior is.
            levels = np.zeros((self.variables, self.basis.size))
            levels[:, :tests] = (history.sigma_q / history.noise[:, None])[:, self.basis.bands]
            adjoints *= np.minimum(levels.reshape(-1, 1) / TRUSTED, 1) ** 2
        forced = (probes / self.weights[..., None]).reshape(elements, 2 * size, count)
        moves = by_element(responses).copy()
        moves[:, 1:] -= np.linalg.solve(blocks.reshape(-1, 2 * size, 2 * size), forced).reshape(
            probes.shape
        )
        shape = 3 * elements, self.variables, self.basis.size, count
        shares = self.quadrature.swapaxes(1, 2) @ adjoints.reshape(elements, 2, -1)
        adjoints = self.basis.tests.T @ shares.reshape(shape)[:, :, : len(self.basis.tests)]
        base = by_element(self.coefficients).reshape(3 * elements, *self.coefficients.shape[1:])
        times, first = by_element(self.stretch.nodes).ravel(), len(history.model.features(True))
        _, before, places = history.evaluated(True, self.tile, base, times)
        of_theta, total = np.flatnonzero(places[:, 1] >= first), np.zeros(len(history.model.theta))
        for probe in range(count):
            nudged = base.copy()
            nudged[:, : self.variables] += NUDGE * moves.reshape(shape)[..., probe]
            change = (history.evaluated(True, self.tile, nudged, times).slopes - before)[
                ..., of_theta
            ]
            sums = (adjoints[..., probe] @ change).sum(axis=0)
            np.add.at(
                total, places[of_theta, 1] - first, sums[places[of_theta, 0], range(len(of_theta))]
            )
        return -total / (NUDGE * count)


def _normal(terms: list[tuple[int, np.ndarray, np.ndarray]]) -> dict[tuple[int, int], np.ndarray]:
    found: dict[tuple[int, int], np.ndarray] = {}
    for a, left_slopes, left in terms:
        for b, right_slopes, right in terms:
            weights = left_slopes * right_slopes
            if (weights == weights[0]).all():
                weights = weights[:1]
            batches = np.array_split(weights, -(-len(weights) * left.size // 200_000))
            block = np.concatenate([left.T @ (each[:, :, None] * right) for each in batches])
            found[a, b] = found.get((a, b), 0) + block
    return found
