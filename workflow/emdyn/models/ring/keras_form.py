"""The surrogate as a Keras model. It has only standard layers, so Keras alone can load it."""

from typing import Any

import numpy as np

from emdyn.core.settings import Architecture
from emdyn.models.keras_steps import DTYPE, composed, keras, layers, ops
from emdyn.models.ring import polynomial
from emdyn.models.ring.flow import TABLEAUS
from emdyn.models.ring.model import Surrogate, Units


def _pointwise(features: Any, is_shared: bool, use_bias: bool) -> Any:
    """(batch, site, feature) to (batch, site), with the same weights at all sites or not."""
    if is_shared:
        return ops.squeeze(layers.Dense(1, use_bias=use_bias, dtype=DTYPE)(features), -1)
    bias = "n" if use_bias else None
    return layers.EinsumDense("bnf,nf->bn", features.shape[1], bias_axes=bias, dtype=DTYPE)(
        features
    )


def flow_rate(architecture: Architecture, sites: int) -> keras.Model:
    """φ_A. Its weights, flattened and joined, are in the order of `Surrogate.weights`."""
    x = keras.Input((sites,), dtype=DTYPE)
    offsets = polynomial.stencil(architecture.width)
    channels, is_shared = architecture.channels, architecture.is_homogeneous
    common = {"activation": architecture.activation, "dtype": DTYPE}
    periodic = ops.take(x, [n % sites for n in range(offsets[0], sites + offsets[-1])], axis=1)
    neighbours = [ops.roll(x, -offset, axis=1) for offset in offsets]

    if architecture.is_monomial:
        products = [a * b for i, a in enumerate(neighbours) for b in neighbours[i:]]
        regressors = ops.stack([ops.ones_like(x, DTYPE), *neighbours, *products], axis=-1)
        return keras.Model(x, _pointwise(regressors, is_shared, use_bias=False), name="flow_rate")

    if architecture.representation == "convolutional":
        z = layers.Conv1D(channels, len(offsets), **common)(ops.expand_dims(periodic, -1))
    elif architecture.representation == "local":
        local = layers.EinsumDense("bnw,nwc->bnc", (sites, channels), bias_axes="nc", **common)
        z = local(ops.stack(neighbours, axis=-1))
    else:
        z = layers.Dense(channels * sites, **common)(x)
    features = ops.concatenate([z, ops.square(z)], axis=-1)
    if architecture.representation == "dense":
        rate = layers.EinsumDense("bf,nf->bn", sites, bias_axes="n", dtype=DTYPE)(features)
    else:
        rate = _pointwise(features, is_shared, use_bias=True)
    return keras.Model(x, rate, name="flow_rate")


def resolvent(architecture: Architecture, sites: int, dt: float, units: Units) -> keras.Model:
    """F_A: N_c Runge-Kutta steps around one shared flow-rate network."""
    phi = flow_rate(architecture, sites)
    state = keras.Input((sites,), dtype=DTYPE, name="state")
    x = (state - float(units.center)) / float(units.scale)
    tableau = TABLEAUS[architecture.integrator] * dt / units.time / architecture.compositions
    x = composed(phi, x, tableau, architecture.compositions)
    return keras.Model(state, x * float(units.scale) + float(units.center), name="surrogate")


def to_keras(surrogate: Surrogate) -> keras.Model:
    model = resolvent(surrogate.architecture, surrogate.sites, surrogate.dt, surrogate.units)
    shapes = [weight.shape for weight in model.weights]
    parts = np.split(surrogate.weights, np.cumsum([np.prod(shape) for shape in shapes])[:-1])
    model.set_weights([part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)])
    return model
