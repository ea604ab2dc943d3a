from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from twins import L96, l96_twin

from emdyn.assimilation.variational import subwindows
from emdyn.core.seeds import Seed
from emdyn.core.settings import Method
from emdyn.learning import em

KNOWN = {"model_error": "known", "initial_sigma_q": 0.2}


def run_em(observations, method, iterations):
    iterate = em.first_iterate(observations, method, Seed(0))
    for _ in range(iterations):
        expectation = em.assimilate(observations, iterate, method, Seed(0))
        iterate = em.learn(observations.origins, expectation, iterate, method, Seed(0))
    return iterate, expectation


@pytest.mark.parametrize(
    ("changes", "iterations"),
    [
        ({}, 15),
        ({"scheme": "full"}, 15),
        ({"scheme": "full", "localize": 3, "members": 10, "model_error": "diagonal"}, 15),
        ({"integrator": "rk2", "compositions": 4, "model_error": "scalar"}, 15),
        ({"noise": "stochastic", "lag": 0, "members": 40, **KNOWN}, 15),
        ({"assimilation": "variational", **KNOWN}, 2),
        ({"assimilation": "variational", "subwindow": 100, **KNOWN}, 2),
    ],
)
def test_each_scheme_learns_l96_from_partial_noisy_observations(changes, iterations):
    truth, observations = l96_twin(600, sigma_y=0.5, observed=10)
    iterate, expectation = run_em(observations, Method(**changes), iterations)
    np.testing.assert_allclose(iterate.surrogate.in_user_units().coefficients[0], L96, atol=0.4)
    assert np.std(iterate.surrogate(truth[:-1]) - truth[1:]) < 0.05
    assert np.std(expectation.mean - truth) < 0.35


@pytest.fixture
def in_double(monkeypatch):
    monkeypatch.setattr(em, "SINGLE_PRECISION_REACH", np.inf)


@pytest.mark.parametrize("sigma_y", [2, 1 / 32])
@pytest.mark.parametrize("scheme", ["approximate", "full"])
def test_single_precision_is_harmless(request, sigma_y, scheme):
    """It moves what is learned by a few hundredths of the error that the data leave."""
    truth, observations = l96_twin(300, sigma_y=sigma_y)
    single, single_found = run_em(observations, Method(scheme=scheme), 8)
    request.getfixturevalue("in_double")
    double, double_found = run_em(observations, Method(scheme=scheme), 8)
    ours, exact = (each.surrogate(truth[:-1]) for each in (single, double))
    assert 0 < np.std(ours - exact) < 0.03 * np.std(exact - truth[1:])
    assert np.std(single_found.mean - double_found.mean) < 0.03 * np.std(double_found.mean - truth)
    assert single.sigma_q == pytest.approx(double.sigma_q, rel=3e-3)


@pytest.mark.parametrize(("sigma_y", "sigma_q"), [(1e-5, 1e-5), (0.005, 3.0)])
def test_what_single_precision_cannot_resolve_is_smoothed_in_double(request, sigma_y, sigma_q):
    observations, method = l96_twin(30, sigma_y=sigma_y)[1], Method(initial_sigma_q=sigma_q)
    iterate = em.first_iterate(observations, method, Seed(0))
    chosen = em.assimilate(observations, iterate, method, Seed(0))
    request.getfixturevalue("in_double")
    double = em.assimilate(observations, iterate, method, Seed(0))
    np.testing.assert_array_equal(chosen.mean, double.mean)


def test_the_result_does_not_depend_on_the_units(in_double):
    observations = l96_twin(200)[1]
    other = replace(observations.rescaled(-50, 1e-3), dt=3600.0)
    (iterate, found), (other_iterate, other_found) = (
        run_em(o, Method(), 4) for o in (observations, other)
    )
    np.testing.assert_allclose((other_found.mean - 50_000) / 1000, found.mean, atol=1e-6)
    np.testing.assert_allclose(other_iterate.q / 1e6, iterate.q, atol=1e-8)


def test_normalisation_does_not_change_a_polynomial_model(in_double):
    observations = l96_twin(200)[1]
    a, b = (run_em(observations, Method(normalize=n), 4)[0].surrogate for n in (True, False))
    np.testing.assert_allclose(a.in_user_units().coefficients, b.coefficients, atol=1e-4)


@pytest.mark.parametrize("rows", [2, 11, 12, 18, 19, 40])
def test_subwindows_overlap_and_cover_the_series(rows):
    windows = subwindows(slice(5, 5 + rows), 10, 3)
    assert set(np.concatenate(windows)) == set(range(5, 5 + rows))
    assert all(a[-1] - b[0] == 3 and b[-1] > a[-1] for a, b in pairwise(windows))
