"""The model-error covariance Q. A full Q is a matrix; any other is the vector of its diagonal."""

import numpy as np


def estimate(scatter: np.ndarray, steps: int, form: str, hyperprior: str) -> np.ndarray:
    """The Q that minimises ½ tr(Q⁻¹ scatter) + (K / 2) ln |Q| - ln p(Q) (Sections 5.2 and 5.4).

    `scatter` is K S, or its diagonal if Q is not full. Jeffreys' hyperprior is
    |Q|^(-(N_x + 1) / 2) for a full Q, and 1 / q for each free variance q otherwise.
    """
    sites, jeffreys = len(scatter), hyperprior == "jeffreys"
    if form == "full":
        return scatter / (steps + jeffreys * (sites + 1))
    variances = diagonal(scatter)
    if form == "diagonal":
        return variances / (steps + jeffreys * 2)
    return np.full(sites, variances.sum() / (steps * sites + jeffreys * 2))


def diagonal(q: np.ndarray) -> np.ndarray:
    return np.diagonal(q) if q.ndim == 2 else q


def as_matrix(q: np.ndarray) -> np.ndarray:
    return q if q.ndim == 2 else np.diag(q)


def inverse(q: np.ndarray) -> np.ndarray:
    """Q⁻¹. Few members and times leave a full Q singular; its null space then has no weight."""
    return np.linalg.pinv(q, hermitian=True, rtol=1e-12) if q.ndim == 2 else 1 / q


def sigma_q(q: np.ndarray) -> float:
    return float(np.sqrt(diagonal(q).mean()))


def draw(q: np.ndarray, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Gaussian noise (*shape, site) of covariance Q."""
    white = rng.standard_normal((*shape, len(q)))
    if q.ndim == 1:
        return white * np.sqrt(q)
    values, vectors = np.linalg.eigh(q)
    return white @ (vectors * np.sqrt(values.clip(0))) @ vectors.T
