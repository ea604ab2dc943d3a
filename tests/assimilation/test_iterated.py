"""The iterated smoother on a linear system, against the joint Gaussian written out in full."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm, solve_continuous_lyapunov

from emdyn.assimilation.iterated.course import Course
from emdyn.assimilation.iterated.kalman import Noise
from emdyn.assimilation.iterated.spread import kicks
from emdyn.assimilation.iterated.trajectory import VAGUE, VAGUER, Trajectory, posterior
from emdyn.core.measurements import Measurements
from emdyn.learning.equations import quadratic
from emdyn.models.equations.dynamics import Dynamics
from emdyn.models.equations.language import parse

SYSTEM = parse("unknown push\ndx/dt = v\ndv/dt = push - 2*x - 0.5*v\nobserve y = x + 3*v", "xy")
A, H = np.array([[0, 1], [-2, -0.5]]), np.array([[1, 0], [1, 3]])
NOISE = Noise(np.array([[0.2, 0], [0.1, 0.5]]), np.array([0.3, 1.0]))
RNG = np.random.default_rng(0)
TIMES = np.cumsum(RNG.uniform(0.1, 0.25, 30))
VALUES = np.where(RNG.random((30, 2)) < 0.3, np.nan, RNG.normal(size=(30, 2)))
ERRORS = np.column_stack([np.full(30, np.nan), RNG.uniform(0.5, 2, 30)])
DYNAMICS = Dynamics(SYSTEM, np.zeros(1), np.ones(1, bool), np.full(2, 1e-9))
SEEN = np.isfinite(VALUES).ravel()


def exact_q(span):
    settled = solve_continuous_lyapunov(A, -NOISE.root @ NOISE.root.T)
    return settled - expm(A * span) @ settled @ expm(A * span).T


@pytest.fixture(scope="module")
def trajectory():
    course = Course.of(SYSTEM, Measurements(TIMES, VALUES, ("x", "y"), errors=ERRORS))
    return Trajectory(course, DYNAMICS, NOISE, np.zeros((30, 2)), np.ones(2))


@pytest.fixture(scope="module")
def gaussian():
    """The covariance of all states, the observation operator, and the covariance of all values."""
    variances = [VAGUE * np.diag([1, VAGUER])]
    for span in np.diff(TIMES):
        variances.append(expm(A * span) @ variances[-1] @ expm(A * span).T + exact_q(span))
    lower = np.block(
        [
            [
                expm(A * (t - s)) @ p * (t > s) + p / 2 * (t == s)
                for s, p in zip(TIMES, variances, strict=True)
            ]
            for t in TIMES
        ]
    )
    states, h = lower + lower.T, np.kron(np.eye(30), H)[SEEN]
    r = (np.nan_to_num(ERRORS, nan=1) * NOISE.sigma_y).ravel()[SEEN] ** 2
    return states, h, h @ states @ h.T + np.diag(r)


def test_the_likelihood_is_exact(trajectory, gaussian):
    y, covariance = VALUES.ravel()[SEEN], gaussian[2]
    expected = (y @ np.linalg.solve(covariance, y) + np.linalg.slogdet(covariance)[1]) / 2
    assert trajectory.cost == pytest.approx(expected, abs=2e-3)


def test_the_states_their_errors_and_each_values_surprise_are_exact(trajectory, gaussian):
    (states, h, covariance), y, found = gaussian, VALUES.ravel()[SEEN], posterior(trajectory)[0]
    precision = np.linalg.inv(covariance)
    gain = states @ h.T @ precision
    assert_allclose(found.deviations.ravel(), gain @ y, atol=2e-4)
    variances = np.diagonal(found.covariances, axis1=1, axis2=2).ravel()
    assert_allclose(variances, np.diag(states - gain @ h @ states), rtol=1e-3)
    assert_allclose(found.surprises, precision @ y / np.sqrt(np.diag(precision)), atol=1e-3)


def test_a_linear_unknown_gets_its_generalised_least_squares(trajectory, gaussian):
    _, h, covariance = gaussian
    response = [np.linalg.solve(A, expm(A * t) - np.eye(2))[:, 1] for t in TIMES - TIMES[0]]
    column = h @ np.ravel(response)
    weights = np.linalg.solve(covariance, column)
    factor, target = quadratic.of_innovations(trajectory)
    assert factor[0, 0] ** 2 == pytest.approx(weights @ column, rel=1e-3)
    assert factor[0, 0] * target[0] == pytest.approx(weights @ VALUES.ravel()[SEEN], rel=1e-3)


def test_the_noise_of_a_forecast_has_the_covariance_of_white_noise(trajectory):
    over = trajectory.course.intervals(np.zeros(40_000, int))._replace(spans=np.full(40_000, 0.8))
    ends = DYNAMICS.step(np.zeros((40_000, 2)), over, kicks(NOISE.root, over.spans, RNG))
    assert_allclose(np.cov(ends.T), exact_q(0.8), rtol=0.04)
