"""The standard units in which refinement works, and the way to and from the user's."""

from dataclasses import dataclass, replace

import numpy as np

from emdyn.core.observations import Observations
from emdyn.learning import model_error
from emdyn.learning.em import Iterate
from emdyn.learning.refinement.result import Refined
from emdyn.learning.refinement.scoring import Hypothesis, covariance, covariance_root
from emdyn.models.ring import polynomial
from emdyn.models.ring.model import STEPS_PER_TIME_UNIT, Units

USER = Units()
FAR = 5.0  # spreads from zero, beyond which terms of different degrees can stand in for each other


def conversion(width: int, source: Units, target: Units) -> np.ndarray:
    """The matrix that takes the coefficients of a flow rate from some units to others."""
    center, scale = (source.center - target.center) / target.scale, source.scale / target.scale
    identity = np.eye(len(polynomial.monomials(width)))
    return (
        polynomial.substitute(identity, width, center, scale).T * scale * target.time / source.time
    )


@dataclass(frozen=True)
class Frame:
    """Units in which the observations have mean 0 and variance 1, whatever the model's own."""

    given: Iterate
    observations: Observations
    units: Units

    @classmethod
    def of(cls, observations: Observations, iterate: Iterate) -> "Frame":
        values = observations.values
        spread = float(np.nanstd(values) or observations.sigma_y.max())
        units = Units(float(np.nanmean(values)), spread, STEPS_PER_TIME_UNIT * observations.dt)
        return cls(iterate, observations, units)

    @property
    def width(self) -> int:
        return self.given.surrogate.architecture.width

    @property
    def degrees(self) -> np.ndarray:
        return np.array([len(term) for term in polynomial.monomials(self.width)])

    @property
    def is_far_from_zero(self) -> bool:
        return abs(self.units.center) > FAR * self.units.scale

    def basis(self, kept: np.ndarray) -> np.ndarray:
        """Orthonormal columns that span the models with no other terms in the user's variables."""
        if not self.is_far_from_zero:
            return np.linalg.qr(conversion(self.width, USER, self.units)[:, kept]).Q
        # The kept terms are then all but parallel, so span what the dropped ones leave free.
        # A product is the same term in any units; each lower term dropped is one constraint.
        is_free = kept | (self.degrees < 2)
        constraints = conversion(self.width, self.units, USER)[~kept & is_free][::-1, is_free]
        basis = np.zeros((len(kept), kept.sum()))
        basis[is_free] = np.linalg.qr(constraints.T, "complete").Q[:, len(constraints) :]
        return basis

    def hypothesis(self) -> Hypothesis:
        """The given model."""
        given, (center, scale, _) = self.given.surrogate, self.units
        standard = replace(
            given,
            architecture=replace(given.architecture, representation="monomial"),
            weights=conversion(self.width, given.units, self.units) @ given.coefficients[0],
            units=self.units,
        )
        q = model_error.as_matrix(self.given.q) / scale**2
        return Hypothesis(standard, q, self.observations.rescaled(center, scale))

    def result(self, found: Hypothesis, kept: np.ndarray) -> Refined:
        """`found` in the architecture and the units of the given model."""
        given, scale = self.given.surrogate, self.units.scale
        to_given = conversion(self.width, self.units, given.units)
        coefficients = to_given @ found.surrogate.weights
        q = (found.q if self.given.q.ndim == 2 else np.diag(found.q)) * scale**2
        to_user = conversion(self.width, self.units, USER)
        normal, basis = found.innovations.normal, self.basis(kept)
        variances = np.diag(to_user @ covariance(normal, basis) @ to_user.T)
        # As a ratio, so that a given σ_y comes back to the last digit.
        growth = found.observations.sigma_y / (self.observations.sigma_y / scale)
        count = np.isfinite(self.observations.values).sum()
        return Refined(
            replace(self.given, surrogate=given.with_coefficients(coefficients), q=q),
            self.observations.sigma_y * growth,
            kept,
            np.sqrt(np.where(kept, variances, np.nan)),
            float(-found.cost / count - np.log(np.sqrt(2 * np.pi) * scale)),
            to_given @ covariance_root(normal, basis),
        )
