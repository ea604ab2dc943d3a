import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from twins import matrix_power, random_covariance

from emdyn.assimilation import roots
from emdyn.assimilation.ensemble import from_members, to_members
from emdyn.kernels.matrices import invert_cholesky, pad, padded, padded_stack, product, transpose

sizes, seeds = st.integers(1, 45), st.integers(0, 99)


@pytest.mark.parametrize(("dtype", "atol"), [(np.float32, 1e-4), (np.float64, 1e-12)])
@given(sizes, sizes, sizes, seeds)
def test_products_equal_numpy(dtype, atol, rows, depth, columns, seed):
    rng = np.random.default_rng(seed)
    a, b = rng.standard_normal((rows, depth), dtype), rng.standard_normal((depth, columns), dtype)
    general, symmetric = padded(rows, columns, dtype), padded(columns, columns, dtype)
    product(pad(a), pad(b), general, False)
    product(pad(b).T, pad(b), symmetric, True)
    np.testing.assert_allclose(general, pad(a @ b), atol=atol)
    np.testing.assert_allclose(symmetric, pad(b.T @ b), atol=atol)


@given(sizes, sizes, seeds)
def test_a_transpose_fits_padded_and_plain_matrices(rows, columns, seed):
    a = np.random.default_rng(seed).standard_normal((rows, columns))
    there, back = padded(columns, rows), np.empty_like(a)
    transpose(a, there)
    transpose(there, back)
    np.testing.assert_array_equal(there, pad(a.T))
    np.testing.assert_array_equal(back, a)


@given(sizes, seeds)
def test_inverse_cholesky_factor_equals_numpy(size, seed):
    matrix, out = random_covariance(size, np.random.default_rng(seed)), padded(size, size)
    assert invert_cholesky(pad(matrix), size, out) > 0
    np.testing.assert_allclose(out, pad(np.linalg.inv(np.linalg.cholesky(matrix))), atol=1e-10)


def test_cholesky_reports_a_singular_matrix():
    assert invert_cholesky(pad(np.ones((3, 3))), 3, padded(3, 3)) == 0


def root(matrix, exponent):
    size, dtype = len(matrix), matrix.dtype
    out, work = padded(size, size, dtype), padded_stack(roots.WORK_MATRICES, size, size, dtype)
    roots.root(pad(matrix), size, exponent, out, work)
    return out


def root_error(largest, exponent, dtype):
    rng = np.random.default_rng(0)
    axes = np.linalg.qr(rng.standard_normal((37, 37))).Q
    matrix = axes * np.append(largest, rng.uniform(0, largest / 20, 36)) @ axes.T
    expected = matrix_power(np.eye(37) + matrix, exponent)
    error = np.linalg.norm(root(matrix.astype(dtype), exponent) - pad(expected), 2)
    return error, np.linalg.norm(expected, 2)


@pytest.mark.parametrize("exponent", [0.5, -0.5])
@pytest.mark.parametrize("largest", [0, *(0.999 * roots._REACH[1]), 100, 1e6])
def test_roots_are_accurate_up_to_the_reach_of_each_polynomial_and_beyond(largest, exponent):
    assert root_error(largest, exponent, np.float64)[0] < 2e-9


@pytest.mark.parametrize("exponent", [0.5, -0.5])
@pytest.mark.parametrize("largest", [0, *(0.999 * np.unique(roots._REACH[0])), 100, 9e3])
def test_roots_in_single_precision_have_four_digits(largest, exponent):
    error, norm = root_error(largest, exponent, np.float32)
    assert error < 1e-4 * norm


@pytest.mark.parametrize("matrix", [np.full((4, 4), np.inf), np.eye(4, dtype=np.float32) * 1e5])
def test_the_root_of_a_matrix_too_large_for_its_precision_is_nan(matrix):
    assert np.isnan(root(matrix, 0.5)).all()


@given(st.integers(2, 45), seeds)
def test_the_reduced_basis_keeps_the_members_and_their_covariance(members, seed):
    ensemble = np.random.default_rng(seed).normal(3, 1, (6, members))
    mean, factor, back = np.empty(6), padded(6, members - 1), padded(6, members)
    from_members(pad(ensemble), members, 1.0, mean, factor)
    to_members(mean, factor, members, back)
    np.testing.assert_allclose((factor @ factor.T)[:6, :6], np.cov(ensemble), atol=1e-12)
    np.testing.assert_allclose(back[:6, :members], ensemble, atol=1e-12)
