"""What the rest of emdyn may ask of a model: it steps states forward, and gives its derivatives.

`Runnable` and `Tunable` are the model as Python holds it. `Stepper` and `Differentiable` are its
form for kernels: a named tuple, whose methods take padded (variable, state) matrices.
"""

from typing import Any, Protocol, Self

import numpy as np

from emdyn.kernels.generic import compilable


class Runnable(Protocol):
    """For forecasts, the stability check and the metrics."""

    def run(self, starts: np.ndarray, steps: int) -> np.ndarray:
        """The (steps + 1, ..., variable) states from (..., variable) ones, which come first."""


@compilable
class Stepper(Protocol):
    """For the ensemble smoothers."""

    def workspace(self, states: int) -> Any:
        """Room to step that many states at once."""

    def advance(self, x: np.ndarray, work: Any) -> None:
        """x ← F(x)."""


@compilable
class Differentiable(Stepper, Protocol):
    """For the filter of refinement."""

    def tangent(self, forward: Any, column: int, d: np.ndarray, work: Any) -> None:
        """d ← ∂F/∂x d + [∂F/∂A, 0], at the state in that column of the last `advance(forward)`."""

    def add_curvature(self, p: np.ndarray) -> None:
        """Add to P the covariance of the second-order terms of F(x + δ), for δ ~ N(0, P)."""


class Tunable(Protocol):
    """For the climb of the likelihood."""

    @property
    def weights(self) -> np.ndarray:
        """A, as a vector."""

    def with_weights(self, weights: np.ndarray) -> Self: ...

    def differentiable(self, persistence: float) -> Differentiable:
        """The form for kernels, whose curvature counts `persistence` times."""
