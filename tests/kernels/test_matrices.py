import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from twins import matrix_power, random_covariance

from emdyn.assimilation import roots
from emdyn.assimilation.ensemble import from_members, to_members
from emdyn.kernels.matrices import invert_cholesky, pad, padded, padded_stack, product

sizes, seeds = st.integers(1, 45), st.integers(0, 99)


@given(sizes, sizes, sizes, seeds)
def test_products_equal_numpy(rows, depth, columns, seed):
    rng = np.random.default_rng(seed)
    a, b = rng.standard_normal((rows, depth)), rng.standard_normal((depth, columns))
    general, symmetric = padded(rows, columns), padded(columns, columns)
    product(pad(a), pad(b), general, False)
    product(pad(b).T, pad(b), symmetric, True)
    np.testing.assert_allclose(general, pad(a @ b), atol=1e-12)
    np.testing.assert_allclose(symmetric, pad(b.T @ b), atol=1e-12)


@given(sizes, seeds)
def test_inverse_cholesky_factor_equals_numpy(size, seed):
    matrix, out = random_covariance(size, np.random.default_rng(seed)), padded(size, size)
    assert invert_cholesky(pad(matrix), size, out) > 0
    np.testing.assert_allclose(out, pad(np.linalg.inv(np.linalg.cholesky(matrix))), atol=1e-10)


def test_cholesky_reports_a_singular_matrix():
    assert invert_cholesky(pad(np.ones((3, 3))), 3, padded(3, 3)) == 0


def root(matrix, exponent):
    size = len(matrix)
    out = padded(size, size)
    roots.root(pad(matrix), size, exponent, out, padded_stack(roots.WORK_MATRICES, size, size))
    return out


@pytest.mark.parametrize("exponent", [0.5, -0.5])
@pytest.mark.parametrize("largest", [0, *(0.999 * roots._REACH), 100, 1e6])
def test_roots_are_accurate_up_to_the_reach_of_each_polynomial_and_beyond(largest, exponent):
    rng = np.random.default_rng(0)
    axes = np.linalg.qr(rng.standard_normal((37, 37))).Q
    matrix = axes * np.append(largest, rng.uniform(0, largest / 20, 36)) @ axes.T
    expected = matrix_power(np.eye(37) + matrix, exponent)
    error = np.linalg.norm(root(matrix, exponent) - pad(expected), 2)
    assert error < 2e-9


def test_the_root_of_a_blown_up_matrix_is_nan():
    assert np.isnan(root(np.full((4, 4), np.inf), 0.5)).all()


@given(st.integers(2, 45), seeds)
def test_the_reduced_basis_keeps_the_members_and_their_covariance(members, seed):
    ensemble = np.random.default_rng(seed).normal(3, 1, (6, members))
    mean, factor, back = np.empty(6), padded(6, members - 1), padded(6, members)
    from_members(pad(ensemble), members, 1.0, mean, factor)
    to_members(mean, factor, members, back)
    np.testing.assert_allclose((factor @ factor.T)[:6, :6], np.cov(ensemble), atol=1e-12)
    np.testing.assert_allclose(back[:6, :members], ensemble, atol=1e-12)
