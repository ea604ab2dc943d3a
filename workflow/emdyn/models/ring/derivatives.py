"""Exact derivatives of the resolvent, for a polynomial flow rate.

The adjoint takes a polynomial for each site too; the rest needs one for all sites.
"""

from typing import NamedTuple

import numpy as np

from emdyn.kernels.jit import kernel
from emdyn.kernels.matrices import add, copy, padded
from emdyn.kernels.vectors import LANES, entry, load, splat, store
from emdyn.models.ring.flow import Flow, Workspace, accumulate_stage, advance, workspace, wrap

ADJOINT_STATES = 2 * LANES


class Stencil(NamedTuple):
    """Such a flow with its derivatives, for one thread."""

    flow: Flow
    curvature: np.ndarray  # B: the quadratic form of a step
    halo: np.ndarray

    @classmethod
    def of(cls, flow: Flow, curvature: np.ndarray) -> "Stencil":
        size = flow.sites + len(flow.stencil)
        return cls(flow, curvature, padded(size, size + LANES))

    def workspace(self, states: int) -> Workspace:
        return workspace(self.flow, states)

    def advance(self, x: np.ndarray, work: Workspace) -> None:
        advance(self.flow, x, work)

    def tangent(self, forward: Workspace, column: int, d: np.ndarray, work: Workspace) -> None:
        tangent(self.flow, forward, column, d, work)

    def add_curvature(self, p: np.ndarray) -> None:
        _add_curvature(self.flow, self.curvature, p, self.halo)


@kernel
def _product_term(i: int, j: int, width: int) -> int:
    """Where the coefficient of x_i x_j stands."""
    low, high = min(i, j), max(i, j)
    return 1 + width + low * width - low * (low + 1) // 2 + high


@kernel
def _tangent_rate(
    flow: Flow, stages: np.ndarray, column: int, d: np.ndarray, out: np.ndarray
) -> None:
    """out = ∂φ/∂x d, plus ∂φ/∂A in the first columns, at the state stages[:, column]."""
    a, sites, width = flow.coefficients, flow.sites, len(flow.stencil)
    for n in range(sites):
        left = n - width // 2
        for lane in range(0, d.shape[1], LANES):
            total = splat(0.0)
            for i in range(width):
                slope = entry(a, 0, 1 + i)
                for j in range(width):
                    x_j = entry(stages, wrap(left + j, sites), column)
                    slope += (1 + (i == j)) * entry(a, 0, _product_term(i, j, width)) * x_j
                total += slope * load(d, wrap(left + i, sites), lane)
            store(out, n, lane, total)
        out[n, 0] += 1.0
        for i in range(width):
            x_i = entry(stages, wrap(left + i, sites), column)
            out[n, 1 + i] += x_i
            for j in range(width):
                if j >= i:
                    x_j = entry(stages, wrap(left + j, sites), column)
                    out[n, _product_term(i, j, width)] += x_i * x_j


@kernel
def tangent(flow: Flow, forward: Workspace, column: int, d: np.ndarray, work: Workspace) -> None:
    """d ← ∂F/∂x d + [∂F/∂A, 0], for the state in that column of the last `advance(forward)`."""
    copy(d, work.stages[0])
    for stage in range(len(work.stages) - 1):
        _tangent_rate(flow, forward.stages[stage], column, work.stages[stage], work.rate)
        accumulate_stage(flow, stage, work.rate, d, work.stages)


@kernel
def _add_curvature(flow: Flow, b: np.ndarray, p: np.ndarray, halo: np.ndarray) -> None:
    """P_nm += 2 tr(B P_[n][m] B P_[m][n]): the covariance of δᵀ B δ on the stencils [n] and [m]."""
    sites, width = flow.sites, len(flow.stencil)
    for n in range(sites + width - 1):
        for m in range(sites + width - 1):
            halo[n, m] = entry(p, wrap(n - width // 2, sites), wrap(m - width // 2, sites))
    for n in range(sites):
        for m in range(n - n % LANES, sites, LANES):
            total = splat(0.0)
            for i in range(width):
                for j in range(width):
                    left = right = splat(0.0)
                    for k in range(width):
                        left += entry(b, i, k) * load(halo, n + k, m + j)
                        right += entry(b, j, k) * load(halo, n + i, m + k)
                    total += left * right
            store(p, n, m, load(p, n, m) + 2.0 * total)
        for m in range(n):
            p[n, m] = entry(p, m, n)
        for m in range(sites, p.shape[1]):
            p[n, m] = 0.0


@kernel
def _adjoint_rate(
    flow: Flow, x: np.ndarray, g: np.ndarray, out: np.ndarray, gradient: np.ndarray
) -> None:
    """out = (∂φ/∂x)ᵀ g and gradient += (∂φ/∂A)ᵀ g."""
    a, sites, width = flow.coefficients, flow.sites, len(flow.stencil)
    # Two vectors at a time share each coefficient that is read, and each sum that is written.
    for m in range(sites):
        total0 = total1 = splat(0.0)
        for i in range(width):
            n = wrap(m + width // 2 - i, sites)  # the site whose i-th neighbour is m
            row = min(n, len(a) - 1)
            slope0 = slope1 = splat(entry(a, row, 1 + i))
            for j in range(width):
                factor = (1 + (i == j)) * entry(a, row, _product_term(i, j, width))
                slope0 += factor * load(x, wrap(m + j - i, sites), 0)
                slope1 += factor * load(x, wrap(m + j - i, sites), LANES)
            total0 += slope0 * load(g, n, 0)
            total1 += slope1 * load(g, n, LANES)
        store(out, m, 0, total0)
        store(out, m, LANES, total1)
    for n in range(sites):
        sums, left = gradient[min(n, len(a) - 1)], n - width // 2
        g0, g1 = load(g, n, 0), load(g, n, LANES)
        store(sums, 0, 0, load(sums, 0, 0) + g0 + g1)
        for i in range(width):
            site = wrap(left + i, sites)
            gx0, gx1 = g0 * load(x, site, 0), g1 * load(x, site, LANES)
            store(sums, 1 + i, 0, load(sums, 1 + i, 0) + gx0 + gx1)
            for j in range(width):
                if j >= i:
                    site, term = wrap(left + j, sites), _product_term(i, j, width)
                    total = load(sums, term, 0) + gx0 * load(x, site, 0)
                    store(sums, term, 0, total + gx1 * load(x, site, LANES))


@kernel
def adjoint(
    flow: Flow, forward: Workspace, g: np.ndarray, gradient: np.ndarray, work: np.ndarray
) -> None:
    """g ← (∂F/∂x)ᵀ g and gradient += (∂F/∂A)ᵀ g, for the states of the last `advance(forward)`.

    They are ADJOINT_STATES in number. `gradient` is (1 or site, monomial, LANES), to be summed over
    the lanes. `work` is three matrices like g.
    """
    of_result, of_rate, of_stage = work[0], work[1], work[2]
    for stage in range(len(forward.stages) - 2, -1, -1):
        within = stage % len(flow.tableau)
        if within == len(flow.tableau) - 1:
            copy(g, of_result)
            of_stage.fill(0.0)
        weight, reach = flow.tableau[within, 0], flow.tableau[within, 1]
        for n in range(flow.sites):
            for lane in range(0, g.shape[1], LANES):
                total = weight * load(of_result, n, lane) + reach * load(of_stage, n, lane)
                store(of_rate, n, lane, total)
        _adjoint_rate(flow, forward.stages[stage], of_rate, of_stage, gradient)
        add(1.0, of_stage, g)
