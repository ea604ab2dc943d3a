"""(I + S)^(±1/2) for a positive semi-definite S: the transforms of the smoother.

S is small on most steps, so a Chebyshev polynomial of low degree is within 1e-9. Written in
powers of S⁴ (Paterson and Stockmeyer, 1973) it costs 5 or 6 symmetric products, a tenth of
an eigendecomposition, which remains for a large S.
"""

import numpy as np
from numpy.polynomial import chebyshev

from emdyn.kernels.jit import kernel
from emdyn.kernels.matrices import copy, inner, product
from emdyn.kernels.vectors import LANES, load, store

TOLERANCE = 1e-9
WORK_MATRICES = 5
_DEGREES = np.arange(4, 44, 4)  # beyond 40, rounding errors in the monomials would show

# The error at degree d on [0, reach] falls like ρ⁻ᵈ, with √(1 + reach) = (ρ + 1) / (ρ - 1).
_RHO = TOLERANCE ** (-1 / (_DEGREES + 1))
_REACH = ((_RHO + 1) / (_RHO - 1)) ** 2 - 1


def _coefficients(exponent: float) -> np.ndarray:
    """For each degree, the polynomial in t = 2 s / reach - 1 that is close to (1 + s)^exponent."""
    table = np.zeros((len(_DEGREES), _DEGREES[-1] + 1))
    for row, degree, reach in zip(table, _DEGREES, _REACH, strict=True):
        nodes = chebyshev.chebpts1(degree + 1)
        series = chebyshev.chebfit(nodes, (1 + (nodes + 1) * reach / 2) ** exponent, degree)
        row[: degree + 1] = chebyshev.cheb2poly(series)
    return table


_ROOT, _INVERSE_ROOT = _coefficients(0.5), _coefficients(-0.5)


@kernel
def _by_eigendecomposition(s: np.ndarray, size: int, exponent: float, out: np.ndarray) -> None:
    values, vectors = np.linalg.eigh(s[:size, :size].copy())
    left, right = np.zeros_like(s), np.zeros_like(s)
    for j in range(size):
        factor = (1 + max(values[j], 0.0)) ** exponent
        for i in range(size):
            left[i, j], right[j, i] = vectors[i, j] * factor, vectors[i, j]
    product(left, right, out, True)


@kernel
def root(s: np.ndarray, size: int, exponent: float, out: np.ndarray, work: np.ndarray) -> None:
    """out = (I + s)^exponent, for an exponent of 1/2 or -1/2. NaN if `s` is not finite."""
    t, t2, t3, t4, partial = work[0], work[1], work[2], work[3], work[4]
    product(s, s, t2, True)
    bound = np.sqrt(np.sqrt(inner(t2, t2)))  # (Σ λ⁴)^(1/4), at least the largest eigenvalue
    if not bound < np.inf:
        out.fill(np.nan)
        return
    if bound > _REACH[-1]:
        _by_eigendecomposition(s, size, exponent, out)
        return
    plan = 0
    while _REACH[plan] < bound:
        plan += 1
    degree, c = _DEGREES[plan], (_ROOT if exponent > 0 else _INVERSE_ROOT)[plan]

    scale = 2 / _REACH[plan]
    for i in range(size):
        for j in range(0, s.shape[1], LANES):
            scaled = scale * load(s, i, j)
            store(t, i, j, scaled)
            store(t2, i, j, scale * scale * load(t2, i, j) - 2.0 * scaled)
        t[i, i] -= 1
        t2[i, i] += 1
    product(t, t2, t3, True)
    product(t2, t2, t4, True)

    copy(t4, partial)
    for power in range(degree - 4, -1, -4):  # Horner's rule in t⁴
        if power < degree - 4:
            product(t4, out, partial, True)
        lead = c[degree] if power == degree - 4 else 1.0
        c1, c2, c3 = c[power + 1], c[power + 2], c[power + 3]
        for i in range(size):
            for j in range(0, s.shape[1], LANES):
                low = c1 * load(t, i, j) + c2 * load(t2, i, j) + c3 * load(t3, i, j)
                store(out, i, j, lead * load(partial, i, j) + low)
            out[i, i] += c[power]
