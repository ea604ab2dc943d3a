"""The bilinear network (Section 2.3): z = σ(W₁ x + b₁), then φ = W₂ [z, z²] + b₂."""

from typing import NamedTuple

import numpy as np

from emdyn.core.settings import Architecture
from emdyn.models.ring import polynomial


class Layers(NamedTuple):
    """The weights. Each array starts with an axis of sites, of length 1 if they all share it."""

    hidden: np.ndarray  # (site, input, channel)
    hidden_bias: np.ndarray  # (site, channel)
    output: np.ndarray  # (site, 2 channels)
    output_bias: np.ndarray  # (site,)

    def flatten(self) -> np.ndarray:
        return np.concatenate([array.ravel() for array in self])


def layer_shapes(architecture: Architecture, sites: int) -> list[tuple[int, ...]]:
    channels = architecture.channels
    if architecture.representation == "dense":
        hidden = channels * sites
        return [(1, sites, hidden), (1, hidden), (sites, 2 * hidden), (sites,)]
    rows = 1 if architecture.is_homogeneous else sites
    return [(rows, architecture.width, channels), (rows, channels), (rows, 2 * channels), (rows,)]


def split_weights(weights: np.ndarray, architecture: Architecture, sites: int) -> Layers:
    shapes = layer_shapes(architecture, sites)
    parts = np.split(weights, np.cumsum([np.prod(shape) for shape in shapes])[:-1])
    return Layers(*(part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)))


def to_polynomial(layers: Layers) -> np.ndarray:
    """The (site, monomial) coefficients of a network with linear activation."""
    hidden, bias = layers.hidden, layers.hidden_bias
    of_z, of_square = np.split(layers.output, 2, axis=-1)
    return polynomial.from_quadratic_form(
        layers.output_bias + (of_z * bias + of_square * bias**2).sum(-1),
        np.einsum("nic,nc->ni", hidden, of_z + 2 * of_square * bias),
        np.einsum("nic,nc,njc->nij", hidden, of_square, hidden),
    )


def from_polynomial(coefficients: np.ndarray, width: int, channels: int) -> Layers:
    """A network equal to the polynomial: one channel for each axis of its quadratic form."""
    constant, linear, quadratic = polynomial.quadratic_form(coefficients, width)
    curvatures, axes = np.linalg.eigh(quadratic)
    spread = np.eye(width, channels)
    output = [np.einsum("ni,nic->nc", linear, axes) @ spread, curvatures @ spread]
    return Layers(axes @ spread, np.zeros((len(axes), channels)), np.hstack(output), constant)
