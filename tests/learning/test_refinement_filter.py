"""The compiled filter against the equations, exact likelihoods and finite differences."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import multivariate_normal

from emdyn.core.observations import Observations
from emdyn.core.settings import Architecture
from emdyn.learning.refinement.kalman import PERSISTENCE, innovations
from emdyn.models.ring import polynomial
from emdyn.models.ring.model import Surrogate

SITES, TIMES, DT = 9, 14, 0.1  # an odd size, so that the kernels' padding is in play


def problem(**architecture):
    """A random model, a full Q, and two series with holes, a blank time and σ_y by site."""
    rng, form = np.random.default_rng(1), Architecture("monomial", **architecture)
    weights = rng.normal(0, 0.3, len(polynomial.monomials(form.width)))
    values = rng.normal(0, 0.5, (TIMES, SITES))
    values[rng.random(values.shape) < 0.25] = values[4] = np.nan
    root = rng.normal(0, 0.05, (SITES, SITES))
    observations = Observations(values, rng.uniform(0.2, 0.6, SITES), DT, (0, 8))
    return Surrogate(form, SITES, DT, weights), observations, root @ root.T


def curvature_covariance(model, p):
    """Cov(δᵀ B_n δ, δᵀ B_m δ) for δ ~ N(0, P), where B_n is the quadratic form of site n."""
    width = model.architecture.width
    form = polynomial.quadratic_form(model.weights, width)[2]
    picks = [np.eye(SITES)[(n + np.array(polynomial.stencil(width))) % SITES] for n in range(SITES)]
    products = np.array([pick.T @ form @ pick @ p for pick in picks])
    return 2 * np.einsum("nij,mji->nm", products, products)


def plain_filter(model, observations, q, moved=None):
    """Whitened innovations and ln diag L. If given, `moved` is run on the gains of `model`."""
    whitened, log_spread = np.zeros((2, TIMES, SITES))
    for k, y in enumerate(observations.values):
        if k in observations.starts:
            x, offset, p = np.zeros(SITES), np.zeros(SITES), np.eye(SITES)
        else:
            columns = np.linalg.cholesky(p).T
            center, plus, minus = model(x), model(x + columns), model(x - columns)
            offset = (moved or model)(x + offset) - center
            x = center + ((plus + minus) / 2 - center).sum(axis=0)
            p = (plus - minus).T @ (plus - minus) / 4
            p = p + PERSISTENCE * DT**2 * curvature_covariance(model, p) + q
        seen = np.isfinite(y)
        h = np.eye(SITES)[seen]
        s = h @ p @ h.T + np.diag(observations.sigma_y[seen] ** 2)
        root, gain = np.linalg.cholesky(s), p @ h.T @ np.linalg.inv(s)
        whitened[k, seen] = np.linalg.solve(root, y[seen] - h @ (x + offset))
        log_spread[k, seen] = np.log(np.diag(root))
        x, offset, p = x + gain @ (y[seen] - h @ x), offset - gain @ h @ offset, p - gain @ h @ p
    return whitened, log_spread


ARCHITECTURES = [{}, {"integrator": "rk2", "compositions": 3}, {"width": 4}]


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_filter_follows_the_equations(architecture):
    arguments = problem(**architecture)
    found, expected = innovations(*arguments), plain_filter(*arguments)
    np.testing.assert_allclose([found.whitened, found.log_spread], expected, atol=1e-10)


@pytest.mark.parametrize("architecture", ARCHITECTURES)
def test_sensitivities_are_finite_differences_at_frozen_gain(architecture):
    model, observations, q = problem(**architecture)

    def whitened(change):
        moved = model.with_weights(model.weights + change)
        return plain_filter(model, observations, q, moved)[0].ravel()

    changes = 1e-5 * np.eye(len(model.weights))
    jacobian = np.array([whitened(-change) - whitened(change) for change in changes]) / 2e-5
    found = innovations(model, observations, q)
    np.testing.assert_allclose(found.normal, jacobian @ jacobian.T, atol=1e-6)
    np.testing.assert_allclose(found.score, jacobian @ whitened(0), atol=1e-6)


def test_likelihood_of_a_linear_system_is_the_joint_density():
    model, observations, q = problem(compositions=8)
    observations = replace(observations, starts=(0,))
    linear = model.weights[1:6]
    model = model.with_weights(np.concatenate([[0], linear, np.zeros(15)]))
    shifts = [np.roll(np.eye(SITES), offset, axis=1) for offset in range(-2, 3)]
    step = expm(DT * np.tensordot(linear, shifts, 1))
    # The trajectory is a linear map of the first state and all the model errors.
    lags = np.subtract.outer(np.arange(TIMES), np.arange(TIMES))
    response = np.block(
        [[(lag >= 0) * np.linalg.matrix_power(step, abs(lag)) for lag in row] for row in lags]
    )
    sources = np.kron(np.eye(TIMES), q)
    sources[:SITES, :SITES] = np.eye(SITES)
    joint = response @ sources @ response.T + np.diag(np.tile(observations.sigma_y**2, TIMES))
    y = observations.values.ravel()
    seen = np.isfinite(y)
    exact = multivariate_normal(cov=joint[np.ix_(seen, seen)]).logpdf(y[seen])

    cost = innovations(model, observations, q).cost
    assert -cost - seen.sum() * np.log(2 * np.pi) / 2 == pytest.approx(exact, abs=1e-6)


def test_a_model_that_blows_up_scores_as_the_climate():
    model, observations, q = problem()
    found = innovations(model.with_weights(1e6 * model.weights), observations, q)
    expected = observations.values / np.sqrt(1 + observations.sigma_y**2)
    np.testing.assert_allclose(found.whitened, np.nan_to_num(expected))
