import tracemalloc
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from twins import (
    L96,
    ensemble_smoother,
    kalman_filter,
    l96_twin,
    matrix_power,
    random_covariance,
    true_l96,
)

from emdyn.assimilation.ensemble import first_ensemble
from emdyn.assimilation.localized import smooth_locally
from emdyn.assimilation.smoother import smooth
from emdyn.core.errors import DivergenceError
from emdyn.core.settings import Architecture
from emdyn.kernels.matrices import copy, pad, padded, product
from emdyn.models.ring.model import Surrogate

SITES = 7


@pytest.fixture
def linear():
    """A linear model that differs from site to site, and patchy observations."""
    rng = np.random.default_rng(1)
    coefficients = np.zeros((SITES, 21))
    coefficients[:, 1:6] = rng.normal(0, 1, (SITES, 5))
    model = Surrogate(Architecture("monomial_local"), SITES, 0.1, coefficients.ravel())
    values = np.where(rng.random((15, SITES)) < 0.7, rng.normal(0, 2, (15, SITES)), np.nan)
    values[6] = np.nan
    return model, model(np.eye(SITES)).T, values, rng.uniform(0.5, 1.5, SITES), rng


@pytest.mark.parametrize("members", [SITES + 1, 2 * SITES])
def test_the_filter_is_the_kalman_filter_with_a_full_q(linear, members):
    model, matrix, values, sigma_y, rng = linear
    first, q = rng.standard_normal((members, SITES)), 0.3 * random_covariance(SITES, rng)
    found = smooth(model.flow, values, sigma_y, first, q, lag=0, keep_ensemble=True)
    means, covariances = kalman_filter(matrix, values, sigma_y, first.mean(0), np.cov(first.T), q)
    np.testing.assert_allclose(found.mean, means, atol=1e-8)
    np.testing.assert_allclose([np.cov(e.T) for e in found.ensemble], covariances, atol=1e-8)


class Matrix(NamedTuple):
    """A model that shares nothing with the ring's but the protocol."""

    entries: np.ndarray

    def workspace(self, states):
        return padded(len(self.entries), states)

    def advance(self, x, work):
        product(self.entries, x, work, False)
        copy(work, x)


def test_both_smoothers_take_any_model_and_give_the_kalman_filters_spread(linear):
    _, matrix, values, sigma_y, rng = linear
    first, q = rng.standard_normal((SITES + 1, SITES)), np.zeros((SITES, SITES))
    means, covariances = kalman_filter(matrix, values, sigma_y, first.mean(0), np.cov(first.T), q)
    problem = Matrix(pad(np.ascontiguousarray(matrix))), values, sigma_y, first
    for found in (
        smooth(*problem, q, lag=0, keep_innovations=True),
        smooth_locally(*problem, q[0], radius=np.inf, lag=0, keep_innovations=True),
    ):
        np.testing.assert_allclose(found.mean, means, atol=1e-8)
        np.testing.assert_allclose(found.spread**2, covariances.diagonal(0, 1, 2), atol=1e-8)
        np.testing.assert_allclose(np.cov(found.last.T), covariances[-1], atol=1e-8)


@pytest.mark.parametrize("lag", [1, 4, 50])
def test_the_lagged_means_are_the_exact_smoothers_without_model_error(linear, lag):
    model, matrix, values, sigma_y, rng = linear
    first, q = rng.standard_normal((SITES + 1, SITES)), np.zeros((SITES, SITES))
    means = kalman_filter(matrix, values, sigma_y, first.mean(0), np.cov(first.T), q)[0]
    # Without model error, the best x_k given later data is the later analysis run backwards.
    latest = np.minimum(np.arange(len(values)) + lag, len(values) - 1)
    exact = [np.linalg.matrix_power(matrix, k - int(j)) @ means[j] for k, j in enumerate(latest)]
    found = smooth(model.flow, values, sigma_y, first, q, lag=lag)
    np.testing.assert_allclose(found.mean, exact, atol=1e-7)


def test_stochastic_noise_approaches_the_kalman_filter_in_a_large_ensemble(linear):
    model, matrix, values, sigma_y, rng = linear
    first, q = rng.standard_normal((300, SITES)), random_covariance(SITES, rng)
    found = smooth(model.flow, values, sigma_y, first, q, lag=0, noise=rng).mean
    exact, noiseless = (
        kalman_filter(matrix, values, sigma_y, first.mean(0), np.cov(first.T), each)[0]
        for each in (q, 0 * q)
    )
    assert np.std(found - exact) < 0.25 * np.std(noiseless - exact)


def compare_with_twin(sites, members, lag, sigma_y, sigma_q, observed, steps, tolerance):
    observations, rng = l96_twin(steps, sites, sigma_y, observed)[1], np.random.default_rng(2)
    problem = observations.values, observations.sigma_y
    first = first_ensemble(*problem, members, rng)
    q = sigma_q**2 * (np.eye(sites) + random_covariance(sites, rng)) / 2
    model = true_l96(sites)
    found = smooth(model.flow, *problem, first, q, lag=lag, inflation=1.02, keep_ensemble=True)
    ensembles, scatter = ensemble_smoother(model, *problem, first, q, lag, 1.02)
    np.testing.assert_allclose(found.ensemble, ensembles, rtol=0, atol=tolerance)
    np.testing.assert_allclose(found.scatter, scatter, rtol=0, atol=10 * tolerance)


@given(st.integers(5, 20), st.integers(2, 30), st.integers(0, 10), st.integers(1, 20))
def test_any_size_and_lag_equal_the_eigendecomposition(sites, members, lag, observed):
    compare_with_twin(sites, members, lag, 1.0, 0.2, observed, steps=8, tolerance=8e-8)


@pytest.mark.parametrize(
    ("sigma_y", "sigma_q", "observed"),
    [
        (1, 0.09, 40),
        (1 / 32, 1, 40),
        (1 / 32, 1, 16),
        (1 / 32, 0.003, 40),
        (2, 1, 16),
    ],
)
def test_one_step_is_within_1e_8_even_if_ill_conditioned(sigma_y, sigma_q, observed):
    compare_with_twin(40, 41, 4, sigma_y, sigma_q, observed, steps=1, tolerance=1e-8)


def l96_problem(window, sites, members):
    truth, observations = l96_twin(window, sites)
    problem = observations.values, observations.sigma_y
    return truth, (
        true_l96(sites).flow,
        *problem,
        first_ensemble(*problem, members, np.random.default_rng(0)),
    )


@pytest.mark.parametrize(("lag", "rmse"), [(0, 0.25), (4, 0.19)])
def test_the_error_with_the_true_model_is_dappers(lag, rmse):
    truth, problem = l96_problem(3000, 40, 41)
    found = smooth(*problem, 0.088**2 * np.eye(40), lag=lag)
    assert np.std((found.mean - truth)[100:]) == pytest.approx(rmse, abs=0.012)


def test_innovations_have_unit_variance_in_a_well_tuned_filter():
    found = smooth(*l96_problem(1000, 12, 13)[1], 1e-3 * np.eye(12), lag=0, keep_innovations=True)
    assert np.nanstd(found.innovations) == pytest.approx(1, abs=0.03)


def test_memory_beyond_the_mean_does_not_grow_with_the_window():
    def extra_bytes(window):
        problem = l96_problem(window, 12, 13)[1]
        smooth(*problem, np.eye(12), lag=4)
        tracemalloc.start()
        mean = smooth(*problem, np.eye(12), lag=4).mean
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak - mean.nbytes

    assert extra_bytes(4000) < extra_bytes(100) + 2000


@pytest.mark.parametrize("radius", [None, 2.0])
def test_a_blow_up_is_reported_with_its_time(radius):
    _, *problem = l96_problem(50, 12, 13)[1]
    flow = true_l96(12).with_weights(100 * L96).flow
    with pytest.raises(DivergenceError, match=r"blew up at time step \d"):
        if radius:
            smooth_locally(flow, *problem, np.ones(12), radius=radius, lag=2)
        else:
            smooth(flow, *problem, np.eye(12), lag=2)


@pytest.mark.parametrize("sites", [11, 12])
def test_an_unlimited_radius_gives_the_global_smoother(sites):
    flow, values, *rest = l96_problem(20, sites, 9)[1]
    values[::3, ::2] = np.nan
    options = {"lag": 3, "inflation": 1.02, "keep_ensemble": True, "keep_innovations": True}
    local = smooth_locally(flow, values, *rest, np.zeros(sites), radius=np.inf, **options)
    whole = smooth(flow, values, *rest, np.zeros((sites, sites)), **options)
    for found, expected in zip(local, whole._replace(scatter=np.diag(whole.scatter)), strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-10)


def test_a_local_analysis_equals_its_equations():
    flow, values, sigma_y, first = l96_problem(1, 30, 8)[1]
    q, site = np.linspace(0.1, 0.5, 30), 1
    found = smooth_locally(flow, values, sigma_y, first, q, radius=2, lag=0, keep_ensemble=True)

    forecast = true_l96(30)(first)
    mean = forecast.mean(axis=0)
    x = (forecast - mean) * np.sqrt(1 + q / forecast.var(axis=0, ddof=1))
    distance = np.abs((np.arange(30) - site + 15) % 30 - 15)
    precision = np.exp(-((distance / 2) ** 2) / 2) * (distance <= 6) / sigma_y**2
    hessian = np.eye(8) + (x * precision) @ x.T / 7
    weights = np.linalg.solve(hessian, (x * precision) @ (values[1] - mean)) / 7
    expected = mean[site] + (weights + matrix_power(hessian, -1 / 2)) @ x[:, site]
    np.testing.assert_allclose(found.ensemble[1, :, site], expected, atol=1e-8)


def test_a_small_local_ensemble_tracks_many_sites_alike_on_any_number_of_threads():
    truth, problem = l96_problem(100, 150, 12)
    one, three = (
        smooth_locally(*problem, np.full(150, 0.01), radius=4, lag=2, threads=n) for n in (1, 3)
    )
    np.testing.assert_array_equal(one.mean, three.mean)
    assert np.std((one.mean - truth)[20:]) < 0.3
