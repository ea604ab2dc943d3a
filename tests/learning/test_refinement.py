"""What refinement promises, on small twin experiments."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from twins import L96, L96_TERMS

from emdyn.core.errors import DivergenceError
from emdyn.core.observations import Observations
from emdyn.core.seeds import Seed
from emdyn.core.settings import Method
from emdyn.learning import em
from emdyn.learning.refinement.frame import Frame
from emdyn.learning.refinement.refine import refine, sparsify
from emdyn.learning.roughness import guess_sigma_y
from emdyn.models.ring.polynomial import monomials
from emdyn.study.systems.twin import observe, reference_system, truth_run

SITES, DT = 12, 0.05


def twin(sample=0, window=1000, sigma_y=0.5, noise=0.0, observed=SITES):
    seed = Seed(7, sample)
    truth = truth_run(reference_system("L96", SITES), window, seed, noise)
    return Observations(observe(truth, sigma_y, observed, seed), np.full(SITES, sigma_y), DT)


def learned(observations, iterations=8, **settings):
    method, seed = Method(**settings), Seed(7)
    iterate = em.first_iterate(observations, method, seed)
    for _ in range(iterations):
        expectation = em.assimilate(observations, iterate, method, seed)
        iterate = em.learn(observations.origins, expectation, iterate, method, seed)
    return iterate


def by_term(terms, width=5):
    return np.array([terms.get(term, 0.0) for term in monomials(width)])


def coefficients(iterate):
    return iterate.surrogate.in_user_units().coefficients[0]


def assert_recovers(sparse, terms, width=5):
    truth = by_term(terms, width)
    np.testing.assert_array_equal(sparse.kept, truth != 0)
    np.testing.assert_array_equal(np.isnan(sparse.stderr), truth == 0)
    np.testing.assert_allclose(coefficients(sparse.iterate), truth, rtol=0.05, atol=1e-9)
    assert np.nanmax(np.abs(coefficients(sparse.iterate) - truth) / sparse.stderr) < 4


@pytest.fixture(scope="module")
def start():
    return replace(learned(twin()), number=25)


def test_refinement_beats_em_and_selection_finds_the_equation(start):
    refined = refine(twin(), start)
    errors = [np.linalg.norm(coefficients(i) - L96) for i in (start, refined.iterate)]
    assert errors[1] < errors[0]
    assert refined.iterate.sigma_q < start.sigma_q / 4  # the truth has no model error
    assert refined.kept.all()
    sparse = sparsify(twin(), refined)
    assert_recovers(sparse, L96_TERMS)
    assert (sparse.iterate.number, sparse.iterate.q.shape) == (25, start.q.shape)
    assert sparse.iterate.surrogate.architecture == start.surrogate.architecture
    np.testing.assert_array_equal(sparse.sigma_y, twin().sigma_y)


def test_error_bars_have_the_size_of_the_errors(start):
    scores = []
    for sample in range(1, 13):
        observations = twin(sample, window=600)
        refined = refine(observations, start)
        both = refined, sparsify(observations, refined)
        scores.append([(coefficients(r.iterate) - L96) / r.stderr for r in both])
    np.testing.assert_allclose(np.sqrt(np.nanmean(np.square(scores), axis=(0, 2))), 1, atol=0.3)


@pytest.mark.parametrize(("noise", "misjudged"), [(0.05, 2.0), (0.1, 0.5)])
def test_both_noise_levels_are_estimated(start, noise, misjudged):
    observations = twin(window=2000, noise=noise)
    observations = replace(observations, sigma_y=misjudged * observations.sigma_y)
    refined = refine(observations, start, estimate_sigma_y=True)
    for result in refined, sparsify(observations, refined):
        assert result.iterate.sigma_q == pytest.approx(noise, rel=0.2)
        np.testing.assert_allclose(result.sigma_y, 0.5, rtol=0.03)


@pytest.mark.parametrize("normalize", [True, False])
def test_terms_are_selected_in_the_users_variables(start, normalize):
    center, scale, hours = 5e4, 1e3, 120.0  # u = center + scale x, and a step of 6 hours
    plain = twin()
    observations = Observations(center + scale * plain.values, scale * plain.sigma_y, hours * DT)
    old = start.surrogate.units
    units = old._replace(center=center + scale * old.center, scale=scale * old.scale, time=hours)
    surrogate = replace(start.surrogate, dt=hours * DT, units=units)
    surrogate = surrogate if normalize else surrogate.in_user_units()
    refined = refine(observations, em.Iterate(1, surrogate, start.q * scale**2))

    expected = refine(plain, start)
    assert refined.log_likelihood == pytest.approx(expected.log_likelihood - np.log(scale))
    np.testing.assert_allclose(refined.stderr[6:] * scale * hours, expected.stderr[6:], rtol=1e-3)
    shift = center / scale
    terms = {(): 8 * scale + center, (-2,): shift, (0,): -1, (1,): -shift}
    terms |= {(-2, -1): -1 / scale, (-1, 1): 1 / scale}
    assert_recovers(sparsify(observations, refined), {t: a / hours for t, a in terms.items()})


def test_gaps_several_series_and_uneven_noise(start):
    sigma_y = np.linspace(0.3, 0.8, SITES)
    exact = np.vstack([twin(sample, 500, 0.0, observed=9).values for sample in range(3)])
    values = exact + np.random.default_rng(0).normal(0, sigma_y, exact.shape)
    values[::7] = values[200:320] = values[:, 3] = np.nan
    observations = Observations(values, 1.5 * sigma_y, DT, (0, 501, 1002, 1502))
    refined = refine(observations, start, estimate_sigma_y=True)
    np.testing.assert_allclose(refined.sigma_y, sigma_y, rtol=0.03)
    assert_recovers(sparsify(observations, refined), L96_TERMS)


def test_another_architecture_with_a_vector_q():
    form = {"representation": "monomial", "width": 4, "integrator": "rk2", "compositions": 6}
    refined = refine(twin(), learned(twin(), model_error="diagonal", **form))
    assert refined.iterate.q.shape == (SITES,)
    assert_recovers(sparsify(twin(), refined), L96_TERMS, width=4)


def test_a_filter_that_has_lost_track_is_brought_back(start):
    sluggish = start.surrogate.with_coefficients(0.7 * start.surrogate.coefficients)
    refined = refine(twin(), em.Iterate(1, sluggish, np.full(SITES, 1e-8)))
    assert refined.log_likelihood == pytest.approx(refine(twin(), start).log_likelihood, abs=1e-3)


def test_a_model_is_never_made_less_likely():
    """Here the errors of all sites move together, which only the given Q can express."""
    rng = np.random.default_rng(0)
    values = rng.normal(0, 1, (80, 1)).cumsum(axis=0) + rng.normal(0, 0.1, (80, SITES))
    observations = Observations(values, np.full(SITES, 0.1), 1.0)
    iterate = em.first_iterate(observations, Method(), Seed(0))
    iterate = replace(iterate, q=1 + 1e-4 * np.eye(SITES))
    for _ in range(3):
        frame = Frame.of(observations, iterate)
        given = frame.result(frame.hypothesis(), np.ones(21, bool))
        refined = refine(observations, iterate)
        assert refined.log_likelihood >= given.log_likelihood
        iterate = refined.iterate
    assert iterate.q[0, 1] > 0.5


def test_white_noise_supports_no_quadratic_term():
    values = np.random.default_rng(0).normal(0, 1, (150, SITES))
    observations = Observations(values, np.ones(SITES), 1.0)
    sparse = sparsify(observations, refine(observations, learned(observations, 2)))
    assert not sparse.kept[6:].any()
    assert sparse.log_likelihood == pytest.approx(-np.log(2 * np.pi * np.e) / 2, abs=0.05)


def test_threads_give_the_same_digits(start):
    observations = twin(window=200)
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda _: refine(observations, start), range(2))
    np.testing.assert_array_equal(first.iterate.surrogate.weights, second.iterate.surrogate.weights)


def test_no_finite_likelihood_is_an_error(start):
    observations = replace(twin(window=20), sigma_y=np.full(SITES, np.inf))
    with pytest.raises(DivergenceError):
        refine(observations, start)


@pytest.mark.parametrize(("sigma_y", "observed"), [(0.2, 12), (1.0, 12), (4.0, 12), (1.0, 4)])
def test_guess_is_near_the_noise(sigma_y, observed):
    values = twin(sigma_y=sigma_y, observed=observed).values
    assert guess_sigma_y(values, (0,)) == pytest.approx(sigma_y, rel=0.2)


def test_guess_ignores_the_jumps_between_series():
    values = np.random.default_rng(0).normal(0, 1, (200, 5)) + 50 * (np.arange(200) // 20)[:, None]
    assert guess_sigma_y(values, tuple(range(0, 200, 20))) == pytest.approx(1, rel=0.2)


@pytest.mark.parametrize("values", [np.ones((50, 5)), np.where(np.eye(5), np.arange(5), np.nan)])
def test_guess_is_positive_when_there_is_nothing_to_go_on(values):
    assert 0 < guess_sigma_y(values, (0,)) < np.inf
