"""The sleek form φ(x) = A r(x): a quadratic polynomial on a stencil (Section 2.2).

The monomials come in this order: 1, then each x_i, then each x_i x_j with i ≤ j.
Coefficients lie along the last axis; any axes before it (the sites) are carried through.
"""

from itertools import combinations_with_replacement

import numpy as np


def stencil(width: int) -> tuple[int, ...]:
    """The offsets of the sites that one site's flow rate depends on."""
    return tuple(range(-(width // 2), width - width // 2))


def monomials(width: int) -> list[tuple[int, ...]]:
    """Each monomial as the offsets of its factors."""
    offsets = stencil(width)
    return [term for degree in range(3) for term in combinations_with_replacement(offsets, degree)]


def regressors(neighbours: np.ndarray) -> np.ndarray:
    """r(x), with the stencil's values and then the monomials along the first axis."""
    products = (x * neighbours[i:] for i, x in enumerate(neighbours))
    return np.concatenate([np.ones_like(neighbours[:1]), neighbours, *products])


def from_quadratic_form(
    constant: np.ndarray, linear: np.ndarray, quadratic: np.ndarray
) -> np.ndarray:
    """The coefficients of c + l·x + xᵀ B x, for a symmetric B."""
    i, j = np.triu_indices(linear.shape[-1])
    products = quadratic[..., i, j] * np.where(i == j, 1, 2)
    return np.concatenate([np.expand_dims(constant, -1), linear, products], axis=-1)


def quadratic_form(coefficients: np.ndarray, width: int) -> tuple[np.ndarray, ...]:
    """The inverse of `from_quadratic_form`."""
    upper = np.zeros((*coefficients.shape[:-1], width, width))
    upper[..., *np.triu_indices(width)] = coefficients[..., 1 + width :]
    return coefficients[..., 0], coefficients[..., 1 : 1 + width], (upper + upper.mT) / 2


def substitute(coefficients: np.ndarray, width: int, center: float, scale: float) -> np.ndarray:
    """The coefficients of x ↦ p((x - center) / scale), given those of p."""
    constant, linear, quadratic = quadratic_form(coefficients, width)
    shift = -center / scale
    return from_quadratic_form(
        constant + shift * linear.sum(-1) + shift**2 * quadratic.sum((-1, -2)),
        (linear + 2 * shift * quadratic.sum(-1)) / scale,
        quadratic / scale**2,
    )
