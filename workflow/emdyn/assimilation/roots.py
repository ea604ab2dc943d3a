"""(I + S)^(±1/2) for a positive semi-definite S: the transforms of the smoother.

S is small on most steps, so a Chebyshev polynomial of low degree is accurate enough. Written in
powers of S⁴ (Paterson and Stockmeyer, 1973) it costs 4 to 6 symmetric products, a tenth of
an eigendecomposition. That remains for a large S in double precision; single precision iterates.
"""

import numpy as np
from numpy.polynomial import chebyshev

from emdyn.kernels.generic import by_precision
from emdyn.kernels.jit import kernel
from emdyn.kernels.matrices import copy, inner, product
from emdyn.kernels.vectors import LANES, load, store

WORK_MATRICES = 5
# For single and double precision. At higher degrees, rounding errors in the monomials would show.
TOLERANCES, _HIGHEST_DEGREES = (1e-6, 1e-9), (16, 40)
LARGEST_IN_SINGLE = 1e4  # rounding S then moves its smallest eigenvalues by about 0.001
_DEGREES = np.arange(4, 44, 4)


def _reach(tolerance: float, highest: int) -> np.ndarray:
    """The error at degree d on [0, reach] falls like ρ⁻ᵈ, with √(1 + reach) = (ρ + 1) / (ρ - 1)."""
    rho = tolerance ** (-1 / (np.minimum(_DEGREES, highest) + 1))
    return ((rho + 1) / (rho - 1)) ** 2 - 1


def _coefficients(reaches: np.ndarray, exponent: float) -> np.ndarray:
    """For each degree, the polynomial in t = 2 s / reach - 1 that is close to (1 + s)^exponent."""
    table = np.zeros((len(_DEGREES), _DEGREES[-1] + 1))
    for row, degree, reach in zip(table, _DEGREES, reaches, strict=True):
        nodes = chebyshev.chebpts1(degree + 1)
        series = chebyshev.chebfit(nodes, (1 + (nodes + 1) * reach / 2) ** exponent, degree)
        monomials = chebyshev.cheb2poly(series)
        row[: len(monomials)] = monomials
    return table


_REACH = np.array(list(map(_reach, TOLERANCES, _HIGHEST_DEGREES)))
_POLYNOMIALS = np.array([[_coefficients(each, e) for e in (-0.5, 0.5)] for each in _REACH])


@kernel
def _scale_and_shift(a: np.ndarray, size: int, scale: float, shift: float, out: np.ndarray) -> None:
    """out = scale a + shift I"""
    for i in range(size):
        for j in range(0, a.shape[1], LANES):
            store(out, i, j, scale * load(a, i, j))
        out[i, i] += shift


@kernel
def _by_iteration(
    s: np.ndarray, size: int, exponent: float, bound: float, out: np.ndarray, work: np.ndarray
) -> None:
    """The coupled Newton-Schulz iteration, scaled as by Chen and Chow (2014)."""
    if bound > LARGEST_IN_SINGLE:
        out.fill(np.nan)
        return
    y, z, step, new = work[0], work[1], work[2], work[3]
    _scale_and_shift(s, size, 1 / (1 + bound), 1 / (1 + bound), y)
    _scale_and_shift(s, size, 0.0, 1.0, z)
    least = 1 / np.sqrt(1 + bound)  # root of an eigenvalue of z y, which tends to I
    while least < 1 - TOLERANCES[0]:
        gain = np.sqrt(3 / (1 + least + least * least))
        product(z, y, new, False)
        _scale_and_shift(new, size, -gain * gain * gain / 2, 3 * gain / 2, step)
        product(y, step, new, False)
        copy(new, y)
        product(step, z, new, False)
        copy(new, z)
        least *= gain * (3 - gain * gain * least * least) / 2
    _scale_and_shift(y if exponent > 0 else z, size, (1 + bound) ** exponent, 0.0, out)


@kernel
def _by_eigendecomposition(
    s: np.ndarray, size: int, exponent: float, bound: float, out: np.ndarray, work: np.ndarray
) -> None:
    values, vectors = np.linalg.eigh(s[:size, :size].copy())
    left, right = work[0], work[1]
    for j in range(size):
        factor = (1 + max(values[j], 0.0)) ** exponent
        for i in range(size):
            left[i, j], right[j, i] = vectors[i, j] * factor, vectors[i, j]
    product(left, right, out, True)


_of_large = by_precision(_by_iteration, _by_eigendecomposition)


@kernel
def root(s: np.ndarray, size: int, exponent: float, out: np.ndarray, work: np.ndarray) -> None:
    """out = (I + s)^exponent, for an exponent of 1/2 or -1/2. NaN if `s` overtaxes its type."""
    t, t2, t3, t4, partial = work[0], work[1], work[2], work[3], work[4]
    product(s, s, t2, True)
    bound = np.sqrt(np.sqrt(float(inner(t2, t2))))  # (Σ λ⁴)^(1/4): no eigenvalue is larger
    if not bound < np.inf:
        out.fill(np.nan)
        return
    precision = s.itemsize // 8
    if bound > _REACH[precision, -1]:
        _of_large(s, size, exponent, bound, out, work)
        return
    plan = 0
    while _REACH[precision, plan] < bound:
        plan += 1
    degree, c = _DEGREES[plan], _POLYNOMIALS[precision, int(exponent > 0), plan]

    scale = 2 / _REACH[precision, plan]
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
