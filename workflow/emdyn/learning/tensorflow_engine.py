"""The paper's engine (Section 4.3): gradients of the Keras model, from TensorFlow under XLA."""

import contextlib
import functools
import math
import threading
from collections.abc import Callable

import numpy as np
from scipy.optimize import Bounds, minimize

from emdyn.core.errors import DivergenceError
from emdyn.core.settings import Architecture
from emdyn.learning.penalty import Penalty
from emdyn.models.keras_steps import keras, tf
from emdyn.models.ring.keras_form import resolvent
from emdyn.models.ring.misfit import Pairs
from emdyn.models.ring.model import Surrogate, Units

# Samples run side by side instead, and sums do not then depend on the number of cores.
with contextlib.suppress(RuntimeError):  # a program that already runs TensorFlow has chosen
    tf.config.threading.set_intra_op_parallelism_threads(1)
    tf.config.threading.set_inter_op_parallelism_threads(1)

_BUILDING = threading.Lock()


@functools.cache
def _compiled_loss(architecture: Architecture, sites: int, dt: float, rank: int) -> Callable:
    model = resolvent(architecture, sites, dt, Units())
    shapes = [variable.shape for variable in model.weights]

    def loss_and_gradient(
        weights: tf.Tensor, before: tf.Tensor, after: tf.Tensor, precision: tf.Tensor
    ) -> tuple[tf.Tensor, tf.Tensor]:
        with tf.GradientTape() as tape:
            tape.watch(weights)
            parts = tf.split(weights, [math.prod(shape) for shape in shapes])
            variables = list(map(tf.reshape, parts, shapes))
            residuals = after - model.stateless_call(variables, [], before)[0]
            weighted = residuals @ precision if rank == 2 else residuals * precision
            loss = tf.reduce_sum(residuals * weighted) / 2
        return loss, tape.gradient(loss, weights)

    inputs = [[None], [None, sites], [None, sites], [sites] * rank]
    compiled = tf.function(loss_and_gradient, jit_compile=True, autograph=False)
    return compiled.get_concrete_function(*(tf.TensorSpec(shape, tf.float64) for shape in inputs))


def loss_and_gradient(
    surrogate: Surrogate,
    pairs: Pairs,
    precision: np.ndarray,
    batches: list[slice] | list[np.ndarray] | None = None,
) -> tuple[float, np.ndarray]:
    """The loss of `surrogate.misfit`, and its gradient in the weights."""
    dt = surrogate.dt / surrogate.units.time
    with _BUILDING:
        function = _compiled_loss(surrogate.architecture, surrogate.sites, dt, precision.ndim)
    results = [
        function(*map(tf.constant, (surrogate.weights, *pairs.ends(batch), precision)))
        for batch in batches or pairs.batches()
    ]
    loss, gradient = (np.sum(terms, axis=0) / pairs.members for terms in zip(*results, strict=True))
    return float(loss), gradient


def lbfgs(
    surrogate: Surrogate, pairs: Pairs, precision: np.ndarray, penalty: Penalty, max_steps: int
) -> tuple[Surrogate, float]:
    """The model that SciPy's L-BFGS reaches, and its penalised loss."""
    # With A = A⁺ - A⁻ and both parts non-negative, the L1 norm is a smooth sum.
    signs = np.array([1.0, -1.0] if penalty.l1 else [1.0])
    start = np.outer(signs, surrogate.weights).ravel()

    def cost(parts: np.ndarray) -> tuple[float, np.ndarray]:
        weights = signs @ parts.reshape(len(signs), -1)
        loss, gradient = loss_and_gradient(surrogate.with_weights(weights), pairs, precision)
        if not np.isfinite(loss):  # an overflow, far along a line search: make it back off
            return 1e100, np.zeros_like(parts)
        loss += penalty.l2 * weights @ weights + penalty.l1 * parts.sum()
        return loss, np.outer(signs, gradient + 2 * penalty.l2 * weights).ravel() + penalty.l1

    bounds = Bounds(0, np.inf) if penalty.l1 else None
    options = {"maxiter": max_steps}
    best = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    if best.fun >= 1e100:
        raise DivergenceError("the loss is not finite")
    return surrogate.with_weights(signs @ best.x.reshape(len(signs), -1)), float(best.fun)


def sgd(
    surrogate: Surrogate,
    pairs: Pairs,
    precision: np.ndarray,
    penalty: Penalty,
    steps: int,
    *,
    batch_size: int,
    learning_rate: float,
    rng: np.random.Generator,
) -> tuple[Surrogate, float]:
    """Stochastic gradient descent (Adam), at a rate that falls to zero over the steps."""
    with _BUILDING:
        weights = keras.Variable(surrogate.weights, dtype="float64")
        optimizer = keras.optimizers.Adam(
            keras.optimizers.schedules.CosineDecay(learning_rate, steps)
        )
        optimizer.build([weights])
        descend = tf.function(lambda gradient: optimizer.apply([gradient], [weights]))
        descend = descend.get_concrete_function(tf.TensorSpec(weights.shape, tf.float64))
    for batch in rng.integers(len(pairs.origins), size=(steps, batch_size)):
        gradient = loss_and_gradient(surrogate, pairs, precision, [batch])[1]
        whole = gradient * len(pairs.origins) / batch_size + penalty.gradient(surrogate.weights)
        descend(tf.constant(whole))
        surrogate = surrogate.with_weights(weights.numpy())
    return surrogate, loss_and_gradient(surrogate, pairs, precision)[0] + penalty(surrogate.weights)
