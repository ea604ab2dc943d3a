from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize
from twins import L96, l96_twin, random_covariance

from emdyn.core.seeds import Seed
from emdyn.core.settings import Architecture, Method
from emdyn.learning import em, gauss_newton, model_error
from emdyn.learning.maximization import fit_weights, fit_weights_and_q
from emdyn.learning.penalty import Penalty
from emdyn.models.ring import misfit
from emdyn.models.ring.misfit import Pairs
from emdyn.models.ring.model import random_surrogate

SITES = 8
SLEEK = Architecture("monomial", normalize=False)
PER_SITE = replace(SLEEK, representation="monomial_local")


def problem(architecture=SLEEK, noise=0.1, members=None):
    """A first model, pairs of noisy L96 states, and a full Q."""
    rng, truth = np.random.default_rng(0), l96_twin(150, SITES)[0]
    states = truth if members is None else truth[:, None].repeat(members, 1)
    states = states + rng.normal(0, noise, states.shape)
    surrogate = random_surrogate(architecture, truth, 0.05, rng)
    pairs = Pairs.of(surrogate.units.to_model(states), np.delete(np.arange(150), 70))
    return surrogate, pairs, random_covariance(SITES, rng)


def jacobian(function, x, step=1e-5):
    return np.array(
        [(function(x + d) - function(x - d)) / (2 * step) for d in step * np.eye(len(x))]
    )


@pytest.mark.parametrize(
    ("architecture", "members", "is_full"),
    [
        (SLEEK, None, True),
        (replace(SLEEK, integrator="rk2", compositions=2), 3, False),
        (Architecture(normalize=False), None, True),
        (PER_SITE, None, True),
    ],
)
def test_the_compiled_gradient_equals_tensorflows(architecture, members, is_full):
    from emdyn.learning import tensorflow_engine

    surrogate, pairs, precision = problem(architecture, members=members)
    surrogate = surrogate.with_coefficients(0.8 * L96 + surrogate.coefficients)
    precision = precision if is_full else np.diag(precision)
    loss, gradient = misfit.loss_and_gradient(surrogate.flow, pairs, precision)
    # The monomials are cubic in the weights, so a complex step gives their exact derivatives.
    steps = surrogate.weights + 1e-30j * np.eye(surrogate.weights.size)
    chain = np.array([surrogate.with_weights(w).coefficients.ravel() for w in steps]).imag * 1e30
    expected_loss, expected = tensorflow_engine.loss_and_gradient(surrogate, pairs, precision)
    assert loss == pytest.approx(expected_loss, rel=1e-12)
    assert np.abs(chain @ gradient - expected).max() < 1e-10 * np.abs(expected).max()


@pytest.mark.parametrize("architecture", [replace(SLEEK, compositions=2), PER_SITE])
def test_the_normal_matrix_is_near_that_of_finite_differences(architecture):
    surrogate, pairs, precision = problem(architecture, members=30)  # so many that it samples
    blocks, before = len(surrogate.coefficients), pairs.ends(slice(None))[0]
    surrogate = surrogate.with_weights(np.tile(L96, blocks))
    slopes = jacobian(lambda weights: surrogate.with_weights(weights)(before), surrogate.weights)
    slopes = slopes.reshape(blocks, 21, *before.shape)
    expected = np.einsum("sakn,sbkn->sab", slopes @ precision, slopes) / pairs.members
    found = misfit.normal_matrix(surrogate.flow, pairs, precision)
    ratios = np.linalg.eigvals(np.linalg.solve(found, expected)).real
    assert 0.5 < ratios.min() <= ratios.max() < 2
    assert np.median(ratios) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("architecture", [SLEEK, replace(SLEEK, integrator="rk2", compositions=2)])
def test_the_state_gradient_equals_finite_differences(architecture):
    surrogate, pairs, precision = problem(architecture)
    surrogate = surrogate.with_weights(L96)

    def loss(state):
        states = pairs.states.copy()
        states[5] = state
        return misfit.loss_and_gradient(surrogate.flow, pairs._replace(states=states), precision)[0]

    of_states = np.zeros_like(pairs.states)
    misfit.loss_and_gradient(surrogate.flow, pairs, precision, of_states)
    np.testing.assert_allclose(of_states[5], jacobian(loss, pairs.states[5]), atol=1e-7)


@pytest.mark.parametrize("representation", ["monomial", "monomial_local", "local"])
def test_gauss_newton_recovers_l96_from_noiseless_data(representation):
    surrogate, pairs, _ = problem(replace(SLEEK, representation=representation), noise=0)
    found = gauss_newton.minimise(surrogate, pairs, np.ones(SITES), Penalty(), 100)[0]
    np.testing.assert_allclose(found.coefficients - L96, 0, atol=1e-8)


@pytest.mark.parametrize(
    "method",
    [
        Method(normalize=False),
        Method("monomial", normalize=False, l1=30),
        Method("monomial", normalize=False, l2=3),
        Method("monomial_local", l2=3),
    ],
)
def test_both_engines_reach_the_same_minimum(method):
    surrogate, pairs, q = problem(method.architecture)
    (fast, fast_loss), (slow, slow_loss) = (
        fit_weights(surrogate, q, pairs, replace(method, engine=engine, max_steps=3000), None)
        for engine in ("gauss_newton", "tensorflow")
    )
    assert slow_loss * (1 - 1e-5) < fast_loss <= slow_loss * (1 + gauss_newton.TOLERANCE)
    np.testing.assert_allclose(fast.coefficients, slow.coefficients, atol=5e-3)
    if method.l1:
        assert 0 < np.count_nonzero(fast.weights) < 21


def test_sgd_comes_close_to_the_minimum():
    method = Method(optimizer="sgd", learning_rate=0.05)
    surrogate, pairs, q = problem(method.architecture)
    least = fit_weights(surrogate, q, pairs, Method(), None)[1]
    loss = fit_weights(surrogate, q, pairs, method, np.random.default_rng(0))[1]
    assert least < loss < 1.1 * least


@pytest.mark.parametrize("hyperprior", ["none", "jeffreys"])
@pytest.mark.parametrize("form", ["full", "diagonal", "scalar"])
def test_the_q_formulas_minimise_their_cost(form, hyperprior):
    sites, steps = 3, 7
    scatter = steps * random_covariance(sites, np.random.default_rng(0))

    def covariance(u):
        diagonal = np.diag(np.exp(u[:3] if form != "scalar" else u[[0, 0, 0]]))
        factor = diagonal + (form == "full") * np.tril(u.reshape(3, 3), -1)
        return factor @ factor.T

    def cost(u):
        q = covariance(u)
        log_det = np.linalg.slogdet(q)[1]
        prior = {"full": (sites + 1) / 2 * log_det, "diagonal": log_det, "scalar": np.log(q[0, 0])}
        misfit = np.trace(np.linalg.solve(q, scatter)) / 2 + steps / 2 * log_det
        return misfit + (hyperprior == "jeffreys") * prior[form]

    found = model_error.as_matrix(model_error.estimate(scatter, steps, form, hyperprior))
    np.testing.assert_allclose(found, covariance(minimize(cost, np.zeros(9)).x), atol=1e-4)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"hyperprior": "jeffreys"},
        {"model_error": "diagonal"},
        {"model_error": "scalar", "hyperprior": "jeffreys"},
        {"engine": "tensorflow", "max_steps": 2000},
    ],
)
def test_joint_and_coordinate_descent_agree(changes):
    method = Method("monomial", normalize=False, scheme="full", **changes)
    surrogate, pairs, _ = problem(members=4)
    surrogate = surrogate.with_weights(0.95 * L96)
    q = 0.03 * (np.eye(SITES) if method.model_error == "full" else np.ones(SITES))
    (a, q_a, _), (b, q_b, _) = (
        fit_weights_and_q(surrogate, q, pairs, replace(method, maximization=how), None)
        for how in ("coordinate", "joint")
    )
    np.testing.assert_allclose(a.weights, b.weights, rtol=1e-3, atol=3e-3)
    np.testing.assert_allclose(q_a, q_b, atol=2e-5)


@pytest.mark.parametrize("maximization", ["coordinate", "joint"])
def test_a_network_for_each_site_is_fitted_to_a_stationary_point(maximization):
    method = Method("local", scheme="full", model_error="diagonal", maximization=maximization)
    surrogate, pairs, _ = problem(method.architecture, members=4)
    surrogate, q, _ = fit_weights_and_q(surrogate, np.ones(SITES), pairs, method, None)
    loss = misfit.loss_and_gradient(surrogate.flow, pairs, 1 / q)[0]
    assert loss == pytest.approx(pairs.steps * SITES / 2, rel=1e-3)
    assert fit_weights(surrogate, q, pairs, method, None)[1] == pytest.approx(loss, rel=1e-5)


def test_the_online_q_is_that_of_the_stored_ensemble():
    observations, method = l96_twin(60)[1], Method(scheme="full")
    observations = replace(observations, starts=(0, 25))
    iterate = em.first_iterate(observations, method, Seed(0))
    found = em.assimilate(observations, iterate, method, Seed(0))
    ensemble, origins = iterate.surrogate.units.to_user(found.ensemble), observations.origins
    residuals = (ensemble[origins + 1] - iterate.surrogate(ensemble[origins])).reshape(-1, 12)
    assert 24 not in origins
    np.testing.assert_allclose(found.q, residuals.T @ residuals / len(residuals), atol=1e-6)


def test_noise_is_drawn_with_covariance_q():
    rng = np.random.default_rng(0)
    q = random_covariance(4, rng)
    np.testing.assert_allclose(np.cov(model_error.draw(q, (40000,), rng).T), q, atol=0.03)
