"""The Kalman filter and smoother of the deviations δ from a trajectory:

δ_{k+1} = M_k δ_k + G_k δθ + defect_k + w_k,    misfit_k = H_k δ_k + H^θ_k δθ + v_k.

The filter carries one right-hand side for each unknown. Unlike normal equations in the states,
this stays accurate as Q → 0.
"""

from typing import NamedTuple

import numpy as np

from emdyn.kernels.jit import kernel
from emdyn.kernels.vectors import LANES, entry, load, splat, store


class Line(NamedTuple):
    """A model and its observations, linearised about a trajectory."""

    is_start: np.ndarray  # (node,): nothing is known there of the nodes before
    spans: np.ndarray  # to the next node
    defects: np.ndarray  # (node, variable): F(x_k) - x_{k+1}
    tangents: np.ndarray  # (node, variable, column): [M, A, G], where A = ∂F/∂(a constant forcing)
    misfits: np.ndarray  # (node, column): y - h(x); NaN where not observed
    errors: np.ndarray  # (node, column): multiples of σ_y
    slopes: np.ndarray  # (node, slope): the entries of [H, H^θ]
    places: np.ndarray  # (slope, 3): the row and the column of each
    prior: np.ndarray  # the variance of each variable at a start

    def shifted(self, change: np.ndarray) -> "Line":
        """For θ + change."""
        size, (column, by, _) = len(self.prior), self.places.T
        weights = np.zeros((len(by), self.misfits.shape[1]))
        weights[np.arange(len(by)), column] = np.append(np.zeros(size), change)[by]
        return self._replace(
            defects=self.defects + self.tangents[:, :, 2 * size : 2 * size + len(change)] @ change,
            misfits=self.misfits - self.slopes @ weights if weights.any() else self.misfits,
        )


class Noise(NamedTuple):
    root: np.ndarray  # of the model error's covariance per unit time, S = root rootᵀ
    sigma_y: np.ndarray  # by column


class Filtered(NamedTuple):
    rows: np.ndarray  # for each observed value: [∂prediction/∂θ, -innovation] over its spread
    spreads: np.ndarray  # its predicted standard deviation
    last: np.ndarray  # [∂δ/∂θ, δ] at the last node
    last_covariance: np.ndarray
    means: np.ndarray  # these three if asked: δ and P before each node's analysis, and the gains
    covariances: np.ndarray
    gains: np.ndarray


@kernel
def _forecast_covariance(
    tangent: np.ndarray, span: float, root: np.ndarray, p: np.ndarray, work: np.ndarray
) -> None:
    """P ← M P Mᵀ + ∫ Φ S Φᵀ ds, with two Legendre terms of Φ: its mean A / span, and M - I."""
    size = len(p)
    of_mean, of_ramp = 1 / span, span / 12
    for i in range(size):
        for j in range(size):
            moved, mean, ramp = 0.0, 0.0, -entry(root, i, j)
            for n in range(size):
                moved += entry(tangent, i, n) * entry(p, n, j)
                mean += entry(tangent, i, size + n) * entry(root, n, j)
                ramp += entry(tangent, i, n) * entry(root, n, j)
            work[i, j], work[i, size + j], work[i, 2 * size + j] = moved, mean, ramp
    for i in range(size):
        for j in range(i + 1):
            total = 0.0
            for n in range(size):
                total += entry(work, i, n) * entry(tangent, j, n)
                total += of_mean * entry(work, i, size + n) * entry(work, j, size + n)
                total += of_ramp * entry(work, i, 2 * size + n) * entry(work, j, 2 * size + n)
            p[i, j] = p[j, i] = total


@kernel
def run_filter(line: Line, noise: Noise, unknowns: int, keep: bool) -> Filtered:
    """With the first `unknowns` columns of G. Values are assimilated one at a time."""
    (nodes, columns), size, count = line.misfits.shape, len(line.prior), 0
    misfits, slopes, places, width = (
        line.misfits,
        line.slopes,
        line.places,
        LANES * (unknowns // LANES + 1),
    )
    for value in misfits.ravel():
        count += not np.isnan(value)
    rows, spreads = np.empty((count, unknowns + 1)), np.empty(count)
    means, covariances = np.empty((nodes * keep, size)), np.empty((nodes * keep, size, size))
    gains, gain, row = np.empty((count * keep, size)), np.empty(size), np.empty((1, width))
    x, moved, p = np.zeros((size, width)), np.zeros((size, width)), np.zeros((size, size))
    work, seen = np.empty((size, 3 * size)), 0
    for k in range(nodes):
        if line.is_start[k]:
            x.fill(0.0)
            p.fill(0.0)
            for i in range(size):
                p[i, i] = line.prior[i]
        else:
            tangent = line.tangents[k - 1]
            for i in range(size):
                for c in range(0, width, LANES):
                    total = load(tangent, i, 2 * size + c) if unknowns else splat(0.0)
                    for j in range(size):
                        total += entry(tangent, i, j) * load(x, j, c)
                    store(moved, i, c, total)
                moved[i, unknowns] += line.defects[k - 1, i]
            x, moved = moved, x
            _forecast_covariance(tangent, line.spans[k - 1], noise.root, p, work)
        for i in range(size * keep):
            means[k, i] = x[i, unknowns]
            for j in range(size):
                covariances[k, i, j] = p[i, j]
        last = 0
        for column in range(columns):
            first = last
            while last < len(places) and places[last, 0] == column:
                last += 1
            if np.isnan(misfits[k, column]):
                continue
            variance = (noise.sigma_y[column] * line.errors[k, column]) ** 2
            gain.fill(0.0)
            row.fill(0.0)
            row[0, unknowns] = -misfits[k, column]
            for e in range(first, last):
                by, slope = places[e, 1], slopes[k, e]
                if by < size:
                    for c in range(0, width, LANES):
                        store(row, 0, c, load(row, 0, c) + slope * load(x, by, c))
                    for i in range(size):
                        gain[i] += slope * entry(p, by, i)
                elif by - size < unknowns:
                    row[0, by - size] += slope
            for e in range(first, last):
                if places[e, 1] < size:
                    variance += slopes[k, e] * gain[places[e, 1]]
            spreads[seen] = np.sqrt(variance)
            for c in range(unknowns + 1):
                rows[seen, c] = entry(row, 0, c) * (1 / spreads[seen])
            for i in range(size):
                share = gain[i] / variance
                for c in range(0, width, LANES):
                    store(x, i, c, load(x, i, c) - share * load(row, 0, c))
                for j in range(i + 1):
                    p[i, j] = p[j, i] = entry(p, i, j) - share * gain[j]
                if keep:
                    gains[seen, i] = gain[i] / spreads[seen]
            seen += 1
    return Filtered(rows, spreads, x, p, means, covariances, gains)


class Smoothed(NamedTuple):
    deviations: np.ndarray  # (node, variable)
    covariances: np.ndarray  # these two if asked
    surprises: np.ndarray  # of each value, given all the others, in standard deviations


@kernel
def _sandwich(m: np.ndarray, inner: np.ndarray, work: np.ndarray, out: np.ndarray) -> None:
    """out = mᵀ inner m, with the leading square of m."""
    size = len(inner)
    for i in range(size):
        for j in range(size):
            work[i, j] = 0.0
            for n in range(size):
                work[i, j] += inner[i, n] * m[n, j]
    for i in range(size):
        for j in range(i + 1):  # any asymmetry would grow at the rate of the chaos
            total = 0.0
            for n in range(size):
                total += m[n, i] * work[n, j]
            out[i, j] = out[j, i] = total


@kernel
def run_smoother(line: Line, filtered: Filtered, with_errors: bool) -> Smoothed:
    """The adjoint λ and its covariance N, backwards (de Jong, 1989): δ = a + P λ, V = P - P N P."""
    (nodes, columns), size, seen = line.misfits.shape, len(line.prior), len(filtered.spreads)
    deviations, covariances = filtered.means.copy(), np.empty((nodes * with_errors, size, size))
    surprises, places = np.empty(seen * with_errors), line.places
    adjoint, spare, h = np.zeros(size), np.zeros(size), np.zeros(size)
    n, work = np.zeros((size, size)), np.zeros((size, size))
    for k in range(nodes - 1, -1, -1):
        if k == nodes - 1 or line.is_start[k + 1]:
            adjoint.fill(0.0)
            n.fill(0.0)
        else:
            for j in range(size):
                spare[j] = 0.0
                for i in range(size):
                    spare[j] += line.tangents[k, i, j] * adjoint[i]
            adjoint, spare = spare, adjoint
            if with_errors:
                _sandwich(line.tangents[k], n, work, n)
        for column in range(columns - 1, -1, -1):
            if np.isnan(line.misfits[k, column]):
                continue
            seen -= 1
            h.fill(0.0)
            for e in range(len(places)):
                if places[e, 0] == column and places[e, 1] < size:
                    h[places[e, 1]] = line.slopes[k, e] / filtered.spreads[seen]
            residual, variance = -filtered.rows[seen, 0], 1.0
            for i in range(size):
                residual -= filtered.gains[seen, i] * adjoint[i]
            for i in range(size):
                adjoint[i] += h[i] * residual
            if with_errors:
                for i in range(size):
                    spare[i] = 0.0
                    for j in range(size):
                        spare[i] += n[i, j] * filtered.gains[seen, j]
                    variance += filtered.gains[seen, i] * spare[i]
                for i in range(size):
                    for j in range(size):
                        n[i, j] += variance * h[i] * h[j] - h[i] * spare[j] - spare[i] * h[j]
                surprises[seen] = residual / np.sqrt(variance)
        if with_errors:
            _sandwich(filtered.covariances[k], n, work, covariances[k])
        for i in range(size):
            for j in range(size):
                deviations[k, i] += filtered.covariances[k, i, j] * adjoint[j]
                if with_errors:
                    covariances[k, i, j] = filtered.covariances[k, i, j] - covariances[k, i, j]
    return Smoothed(deviations, covariances, surprises)
