"""The subset of terms that minimises χ² + their prices, where χ² = ‖factor θ - target‖²."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_triangular


def fitted(factor: np.ndarray, target: np.ndarray, kept: np.ndarray) -> tuple[np.ndarray, float]:
    """θ with the others at zero, and its χ²."""
    basis, triangle = np.linalg.qr(factor[:, kept])
    theta, seen = np.zeros(len(kept)), basis.T @ target
    theta[kept] = solve_triangular(triangle, seen, check_finite=False)
    return theta, float(np.square(target - basis @ seen).sum())


def eliminated(
    factor: np.ndarray, target: np.ndarray, kept: np.ndarray, prices: np.ndarray
) -> np.ndarray:
    """Drop the term that is least worth its price, until all are."""
    basis, triangle = np.linalg.qr(factor[:, kept])
    root = solve_triangular(triangle, np.eye(len(triangle)), check_finite=False)
    terms, theta = np.flatnonzero(kept), root @ (basis.T @ target)
    while len(terms):
        variances = np.vecdot(root, root)
        worth = theta**2 / variances - prices[terms]
        if worth[worst := worth.argmin()] > 0:
            break
        shares, rest = root @ root[worst] / variances[worst], np.arange(len(terms)) != worst
        theta, root = (
            (theta - shares * theta[worst])[rest],
            (root - np.outer(shares, root[worst]))[rest],
        )
        terms = terms[rest]
    return np.isin(np.arange(len(kept)), terms)


def moves(
    factor: np.ndarray, target: np.ndarray, kept: np.ndarray, prices: np.ndarray, count: int
) -> list[tuple[float, np.ndarray]]:
    """The best drops, adds and swaps of one term: what each costs, and the subset after it.

    A term with no price is never dropped.
    """
    inside, outside = np.flatnonzero(kept), np.flatnonzero(~kept)
    basis, triangle = np.linalg.qr(factor[:, inside])
    root = solve_triangular(triangle, np.eye(len(inside)), check_finite=False)
    seen, overlaps = basis.T @ target, basis.T @ factor[:, outside]
    novel = factor[:, outside] - basis @ overlaps
    sizes, pulls = np.vecdot(novel.T, novel.T), (target - basis @ seen) @ novel
    # What only one term inside explains is freed for a newcomer when that term is dropped.
    own = root / np.linalg.norm(root, axis=1, keepdims=True)
    lost, freed = np.append(own @ seen, 0), np.vstack([own @ overlaps, np.zeros(len(outside))])
    drops = lost**2 - np.append(np.where(prices[inside] > 0, prices[inside], -np.inf), 0)
    adds = prices[outside] - (pulls + freed * lost[:, None]) ** 2 / (sizes + freed**2)
    changes = drops[:, None] + np.column_stack([adds, np.zeros(len(drops))])  # the last: none
    changes[-1, -1], found = np.inf, []
    for best in np.argsort(changes, axis=None)[:count]:
        (drop, add), after = divmod(best, changes.shape[1]), kept.copy()
        after[inside[drop : drop + 1]], after[outside[add : add + 1]] = False, True
        found.append((float(changes[drop, add]), after))
    return found


def improved(
    factor: np.ndarray, target: np.ndarray, kept: np.ndarray, prices: np.ndarray
) -> np.ndarray:
    """Make the best move, while that helps."""
    for _ in range(10 * len(kept)):
        ((change, after),) = moves(factor, target, kept, prices, 1)
        if not change < -1e-3:
            break
        kept = after
    return kept


def stepwise(
    chi_square: Callable[[np.ndarray], float], kept: np.ndarray, price: float, tiers: np.ndarray
) -> np.ndarray:
    """Drop or restore a term at a time, settling the highest tier first while the lower all stay.

    For terms so nearly parallel that no one factor gives the χ² of every subset, and a swap would
    let a minute term stand in for a true one.
    """

    def criterion(terms: np.ndarray) -> float:
        return chi_square(terms) + price * terms.sum()

    kept = kept | (tiers < tiers.max())
    for tier in np.unique(tiers)[::-1]:
        flips = np.eye(len(kept), dtype=bool)[tiers == tier]
        while (best := min([kept, *(kept ^ flips)], key=criterion)) is not kept:
            kept = best
    return kept


def promising(
    factor: np.ndarray, target: np.ndarray, starts: list[np.ndarray], prices: np.ndarray
) -> list[np.ndarray]:
    """The local minima that these starts lead to, and the best neighbours of the best."""
    problem = factor / np.linalg.norm(factor, axis=0), target
    minima = [improved(*problem, eliminated(*problem, start, prices), prices) for start in starts]
    best = min(minima, key=lambda kept: fitted(*problem, kept)[1] + prices[kept].sum())
    return minima + [after for change, after in moves(*problem, best, prices, 3) if change < np.inf]
