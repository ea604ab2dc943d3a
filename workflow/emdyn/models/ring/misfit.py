"""The least-squares loss of the paper's Section 5 and its derivatives, in model units:

L(A) = 1 / (2 N_e) Σ_i Σ_k ‖x_{k,i} - F_A(x_{k-1,i})‖²_{Q⁻¹}.

A `precision` Q⁻¹ is a matrix, or the vector of its diagonal.
"""

from typing import NamedTuple

import numpy as np

from emdyn.kernels.jit import kernel
from emdyn.kernels.matrices import add, inner, pad, padded_stack, product
from emdyn.kernels.vectors import LANES, load, store
from emdyn.models.ring.derivatives import ADJOINT_STATES, adjoint
from emdyn.models.ring.flow import Flow, advance, trajectories, workspace
from emdyn.models.ring.polynomial import regressors

_NOTHING = np.empty((0, 0))
_SAMPLE_PER_WEIGHT = 1000  # values, for a normal matrix within about a tenth
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class Pairs(NamedTuple):
    """Each row `origins[i]` of `states`, with the row `members` further on: its next time."""

    states: np.ndarray
    origins: np.ndarray
    members: int = 1

    @classmethod
    def of(cls, states: np.ndarray, times: np.ndarray) -> "Pairs":
        """The pairs that start at `times` in (time, site) or (time, member, site) states."""
        members = states.shape[1] if states.ndim == 3 else 1
        rows = np.ascontiguousarray(states).reshape(-1, states.shape[-1])
        return cls(rows, (times[:, None] * members + np.arange(members)).ravel(), members)

    @property
    def steps(self) -> int:
        """K"""
        return len(self.origins) // self.members

    def ends(self, which: slice | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.states[self.origins[which]], self.states[self.origins[which] + self.members]

    def sample(self, size: int) -> "Pairs":
        """At most `size` pairs, spread evenly but with no period that the states could share."""
        if size >= len(self.origins):
            return self
        places = np.sort(np.arange(size) * _GOLDEN_RATIO % 1) * len(self.origins)
        return self._replace(origins=self.origins[places.astype(int)])

    def batches(self, values: int = 2**18) -> list[slice]:
        size = max(values // self.states.shape[1], 1)
        return [slice(start, start + size) for start in range(0, len(self.origins), size)]


def scatter(flow: Flow, pairs: Pairs, diagonal: bool) -> np.ndarray:
    """Σ_k r rᵀ of the residuals r, averaged over the members, or only its diagonal."""
    total = np.zeros(flow.sites if diagonal else (flow.sites, flow.sites))
    for batch in pairs.batches(2**15):
        before, after = pairs.ends(batch)
        residuals = after - trajectories(flow, before, 1, np.empty((0, 0, 0)))[1]
        total += (residuals**2).sum(axis=0) if diagonal else residuals.T @ residuals
    return total / pairs.members


def loss_and_gradient(
    flow: Flow, pairs: Pairs, precision: np.ndarray, of_states: np.ndarray = _NOTHING
) -> tuple[float, np.ndarray]:
    """L and ∂L/∂A for the monomials. N_e ∂L/∂states is added to `of_states`, if given."""
    gradient = np.zeros((*flow.coefficients.shape, LANES))
    loss = _loss_and_gradient(flow, pairs, _for_kernels(precision), gradient, of_states)
    return loss / pairs.members, gradient.sum(axis=-1).ravel() / pairs.members


def normal_matrix(flow: Flow, pairs: Pairs, precision: np.ndarray) -> np.ndarray:
    """Nearly Σ_k Jᵀ Q⁻¹ J with J = ∂F/∂A, as (1 or site, monomial, monomial) diagonal blocks.

    It only shapes an optimiser's steps. So J is Δt times the monomials half-way along the step,
    and the sum is estimated from a sample of the pairs.
    """
    blocks, terms = flow.coefficients.shape
    size = max(_SAMPLE_PER_WEIGHT * blocks * terms // flow.sites, len(pairs.origins) // 100, 50)
    sample = pairs.sample(size)
    neighbours = (np.arange(flow.sites) + np.array(flow.stencil)[:, None]) % flow.sites
    if blocks > 1 and precision.ndim == 2:
        precision = np.diagonal(precision)
    total = np.zeros((blocks, terms, terms))
    for batch in sample.batches(2**12 if blocks == 1 else 2**15):
        halfway = trajectories(flow, sample.ends(batch)[0], 1, np.empty((0, 0, 0))).mean(axis=0)
        slopes = regressors(halfway.T[neighbours])  # (monomial, site, pair)
        weighted = precision @ slopes if precision.ndim == 2 else precision[:, None] * slopes
        left, right = (x.reshape(terms, blocks, -1).swapaxes(0, 1) for x in (slopes, weighted))
        total += left @ right.mT
    dt = flow.compositions * flow.tableau[:, 0].sum()
    return total * dt**2 * len(pairs.origins) / len(sample.origins) / pairs.members


def preconditioner(normal: np.ndarray) -> np.ndarray:
    """B with Bᵀ normal B = I: along its columns, a quasi-Newton method sees a round loss."""
    regular = normal * (1 + 1e-12 * np.eye(normal.shape[-1]))
    return np.linalg.inv(np.linalg.cholesky(regular)).mT


def _for_kernels(precision: np.ndarray) -> np.ndarray:
    precision = np.array(precision, order="C")
    return pad(precision) if precision.ndim == 2 else precision.reshape(1, -1)


@kernel
def _weigh(precision: np.ndarray, x: np.ndarray, out: np.ndarray) -> None:
    if len(precision) > 1:
        product(precision, x, out, False)
        return
    for n in range(precision.shape[1]):
        for lane in range(0, x.shape[1], LANES):
            store(out, n, lane, precision[0, n] * load(x, n, lane))


@kernel
def _gather(states: np.ndarray, rows: np.ndarray, out: np.ndarray) -> None:
    """Spare columns repeat the last row, so that they are as finite as it is."""
    for i in range(out.shape[1]):
        row = np.uintp(rows[min(i, len(rows) - 1)])
        for n in range(states.shape[1]):
            out[n, i] = states[row, n]


@kernel
def _add_columns(factor: float, x: np.ndarray, rows: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(rows) if len(out) else 0):
        for n in range(out.shape[1]):
            out[rows[i], n] += factor * x[n, i]


@kernel
def _loss_and_gradient(
    flow: Flow, pairs: Pairs, precision: np.ndarray, gradient: np.ndarray, of_states: np.ndarray
) -> float:
    work, forward = padded_stack(6, flow.sites, ADJOINT_STATES), workspace(flow, ADJOINT_STATES)
    x, target, weighted = work[3], work[4], work[5]
    loss = 0.0
    for start in range(0, len(pairs.origins), ADJOINT_STATES):
        rows = pairs.origins[start : start + ADJOINT_STATES]
        _gather(pairs.states, rows, x)
        _gather(pairs.states[pairs.members :], rows, target)
        advance(flow, x, forward)
        add(-1.0, target, x)
        _weigh(precision, x, weighted)
        for i in range(len(rows), ADJOINT_STATES):
            for n in range(flow.sites):
                weighted[n, i] = 0.0
        loss += inner(x, weighted) / 2
        _add_columns(-1.0, weighted, rows, of_states[pairs.members :])
        adjoint(flow, forward, weighted, gradient, work)
        _add_columns(1.0, weighted, rows, of_states)
    return loss
