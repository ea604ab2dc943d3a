"""Plain NumPy versions of the kernels, written straight from the equations."""

import numpy as np

from emdyn.core.observations import Observations
from emdyn.core.seeds import Seed
from emdyn.core.settings import Architecture
from emdyn.models.ring.model import Surrogate
from emdyn.models.ring.polynomial import monomials
from emdyn.study.systems.twin import observe, reference_system, truth_run

L96_TERMS = {(): 8.0, (0,): -1.0, (-1, 1): 1.0, (-2, -1): -1.0}
L96 = np.array([L96_TERMS.get(term, 0.0) for term in monomials(5)])


def true_l96(sites=40):
    return Surrogate(Architecture("monomial"), sites, 0.05, L96)


def l96_twin(window, sites=12, sigma_y=1.0, observed=None, seed=0):
    truth = truth_run(reference_system("L96", sites), window, Seed(seed))
    values = observe(truth, sigma_y, observed or sites, Seed(seed))
    return truth, Observations(values, np.full(sites, sigma_y), 0.05)


def rk4(rate, x, dt):
    k1 = rate(x)
    k2 = rate(x + dt / 2 * k1)
    k3 = rate(x + dt / 2 * k2)
    k4 = rate(x + dt * k3)
    return x + dt / 6 * (k1 + 2 * k2 + 2 * k3 + k4)


def matrix_power(matrix, exponent):
    values, vectors = np.linalg.eigh(matrix)
    return vectors * values**exponent @ vectors.T


def random_covariance(size, rng):
    factor = rng.standard_normal((size, 2 * size))
    return factor @ factor.T / (2 * size)


def ensemble_smoother(model, values, sigma_y, first, q, lag, inflation=1.0):
    """The (time, member, site) ensembles of the EnKS with SQRT-CORE, and Σ r rᵀ / N_e."""
    members = len(first)
    identity, norm = np.eye(members), np.sqrt(members - 1)
    ensembles = [first]
    for k in range(1, len(values)):
        forecast = model(ensembles[-1])
        mean = forecast.mean(axis=0)
        x = inflation * (forecast - mean).T / norm
        inverse = np.linalg.pinv(x, rtol=1e-11)
        x = x @ matrix_power(identity + inverse @ q @ inverse.T, 1 / 2)
        ensembles.append(mean + norm * x.T)

        seen = np.isfinite(values[k])
        y, d = x[seen] / sigma_y[seen, None], ((values[k] - mean) / sigma_y)[seen]
        weights = np.linalg.solve(identity + y.T @ y, y.T @ d)
        transform = matrix_power(identity + y.T @ y, -1 / 2)
        for past in range(max(k - lag, 0), k + 1):
            mean = ensembles[past].mean(axis=0)
            ensembles[past] = mean + (weights / norm + transform) @ (ensembles[past] - mean)
    ensembles = np.array(ensembles)
    residuals = (ensembles[1:] - model(ensembles[:-1])).reshape(-1, len(q))
    return ensembles, residuals.T @ residuals / members


def kalman_filter(matrix, values, sigma_y, mean, covariance, q):
    """The analysis means and covariances of x_k = matrix x_{k-1} + N(0, q)."""
    means, covariances = [mean], [covariance]
    for y in values[1:]:
        mean, covariance = matrix @ mean, matrix @ covariance @ matrix.T + q
        seen = np.isfinite(y)
        h = np.eye(len(y))[seen]
        gain = covariance @ h.T @ np.linalg.inv(h @ covariance @ h.T + np.diag(sigma_y[seen] ** 2))
        mean, covariance = mean + gain @ (y[seen] - h @ mean), covariance - gain @ h @ covariance
        means.append(mean)
        covariances.append(covariance)
    return np.array(means), np.array(covariances)
