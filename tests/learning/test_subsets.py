"""The search for terms, against trying every subset."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emdyn.learning import subsets

PRICES = np.array([0, 4, 4, 4, 8, 8, 8.0])


def problem(seed):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(30, 7)) + rng.normal(size=(30, 1))
    y = rows @ (rng.normal(size=7) * (rng.random(7) < 0.5)) + rng.normal(size=30)
    basis, factor = np.linalg.qr(rows)

    def score(kept):
        residual = basis.T @ y - factor[:, kept] @ np.linalg.lstsq(rows[:, kept], y)[0]
        return residual @ residual + PRICES[kept].sum()

    return factor, basis.T @ y, score


@given(st.integers(0, 1000))
def test_each_move_costs_what_it_says(seed):
    factor, target, score = problem(seed)
    kept = np.array([1, 1, 0, 0, 1, 0, 1], bool)
    for change, after in subsets.moves(factor, target, kept, PRICES, 15):
        assert after[0] and change == pytest.approx(score(after) - score(kept), abs=1e-8)


def test_the_search_finds_the_best_subset():
    every = [np.array([True, *rest]) for rest in product([False, True], repeat=6)]
    for seed in range(20):
        factor, target, score = problem(seed)
        found = subsets.promising(factor, target, [most >= PRICES for most in (0, 4, 8)], PRICES)
        assert min(map(score, found)) == pytest.approx(min(map(score, every)))
