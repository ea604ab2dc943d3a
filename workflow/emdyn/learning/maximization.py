"""The ML step of both schemes, in model units."""

from dataclasses import replace

import numpy as np

from emdyn.core.settings import Method
from emdyn.learning import gauss_newton, model_error
from emdyn.learning.penalty import Penalty
from emdyn.models.ring import misfit
from emdyn.models.ring.misfit import Pairs
from emdyn.models.ring.model import Surrogate

MAX_SWEEPS = 5
Q_TOLERANCE = 3e-3  # relative: such a change moves A by about a hundredth of its standard error
FIRST_MEMBERS = 3  # of each time, for a first fit that spares most passes over all of them


def fit_weights(
    surrogate: Surrogate,
    q: np.ndarray,
    pairs: Pairs,
    method: Method,
    rng: np.random.Generator,
) -> tuple[Surrogate, float]:
    """Minimise the loss over A at fixed Q, with the engine that the method calls for."""
    problem = model_error.inverse(q), Penalty(method.l1, method.l2), method.max_steps
    if not method.uses_tensorflow:
        return gauss_newton.minimise(surrogate, pairs, *problem)
    from emdyn.learning.tensorflow_engine import lbfgs, sgd

    if method.optimizer == "lbfgs":
        return lbfgs(surrogate, pairs, *problem)
    size, rate = method.batch_size, method.learning_rate
    return sgd(surrogate, pairs, *problem, batch_size=size, learning_rate=rate, rng=rng)


def fit_weights_and_q(
    surrogate: Surrogate,
    q: np.ndarray,
    pairs: Pairs,
    method: Method,
    rng: np.random.Generator,
) -> tuple[Surrogate, np.ndarray, float]:
    """The maximization step of Algorithm 1."""
    if not method.uses_tensorflow and pairs.members > FIRST_MEMBERS:
        sample, share = pairs.sample(FIRST_MEMBERS * pairs.steps), FIRST_MEMBERS / pairs.members
        surrogate = fit_weights(surrogate, share * q, sample, method, rng)[0]
    if method.maximization == "joint":
        return _jointly(surrogate, q, pairs, method)
    for _ in range(MAX_SWEEPS):
        surrogate, loss = fit_weights(surrogate, q, pairs, method, rng)
        total = misfit.scatter(surrogate.flow, pairs, diagonal=q.ndim == 1)
        previous = q
        q = model_error.estimate(total, pairs.steps, method.model_error, method.hyperprior)
        if np.linalg.norm(q - previous) < Q_TOLERANCE * np.linalg.norm(q):
            break
    return surrogate, q, loss


def _jointly(
    surrogate: Surrogate, q: np.ndarray, pairs: Pairs, method: Method
) -> tuple[Surrogate, np.ndarray, float]:
    from emdyn.learning.joint import minimise

    if method.uses_tensorflow:
        from emdyn.learning.tensorflow_engine import loss_and_gradient

        return minimise(surrogate, q, pairs, method, loss_and_gradient, None)

    def compiled(model: Surrogate, pairs: Pairs, precision: np.ndarray) -> tuple[float, np.ndarray]:
        return misfit.loss_and_gradient(model.flow, pairs, precision)

    form = "monomial" if surrogate.architecture.is_homogeneous else "monomial_local"
    sleek = replace(surrogate, architecture=replace(surrogate.architecture, representation=form))
    sleek = sleek.with_weights(surrogate.coefficients)
    normal = misfit.normal_matrix(sleek.flow, pairs, model_error.inverse(q))
    sleek, q, loss = minimise(sleek, q, pairs, method, compiled, misfit.preconditioner(normal))
    return surrogate.with_coefficients(sleek.weights), q, loss
