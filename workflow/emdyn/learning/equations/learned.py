"""All that a fit of equations leaves behind, and what it then makes of other records."""

from dataclasses import dataclass, replace

import numpy as np

from emdyn.assimilation.iterated.course import Course
from emdyn.assimilation.iterated.kalman import Noise
from emdyn.assimilation.iterated.tracking import track
from emdyn.assimilation.iterated.trajectory import Trajectory
from emdyn.core.measurements import Measurements
from emdyn.learning.equations.refit import Estimate, Fitter
from emdyn.learning.equations.screening import MAX_SCREENINGS, screened, without_suspects
from emdyn.learning.equations.uncertainty import Uncertainty, uncertainty
from emdyn.models.equations.dynamics import Dynamics
from emdyn.models.equations.printing import rounded

FEWEST_DIGITS = 6
UNNOTICED = 1e-5  # the share of a rate by which rounding θ may change it


@dataclass(frozen=True)
class Learned:
    dynamics: Dynamics
    noise: Noise  # σ_y is the usual one, where each value had its own
    uncertainty: Uncertainty
    center: np.ndarray  # of each variable
    scale: np.ndarray
    step: float
    digits: int  # of θ, for printing
    is_converged: bool

    @classmethod
    def of(cls, estimate: Estimate, fitter: Fitter) -> "Learned":
        found = estimate.trajectory
        course, (root, sigma_y) = found.course, found.noise
        return cls(
            found.dynamics,
            Noise(root, sigma_y * course.usual_errors),
            uncertainty(found, fitter),
            found.states[course.is_known].mean(axis=0),
            found.scale,
            course.step,
            _digits(found),
            estimate.is_converged,
        )

    def track(self, data: Measurements, quality_control: bool) -> Trajectory:
        system = self.dynamics.system
        course = Course.of(system, data, self.step)
        sigma_y = np.where(
            [data.has_errors(name) for name in system.measures], 1, self.noise.sigma_y
        )
        course = without_suspects(course) if quality_control else course
        found = track(
            course, self.dynamics, Noise(self.noise.root, sigma_y), self.center, self.scale
        )
        for _ in range(MAX_SCREENINGS * quality_control):
            if (other := screened(found)) is None:
                break
            found = track(
                other, self.dynamics, Noise(self.noise.root, sigma_y), self.center, self.scale
            )
        return found


def _digits(found: Trajectory) -> int:
    """Far from the origin, large terms cancel, and six digits would be another model."""
    dynamics, nodes = found.dynamics, np.flatnonzero(found.course.is_known)
    nodes = nodes[:: -(-len(nodes) // 200)]
    at = found.states[nodes], found.course.intervals(nodes)
    exact = dynamics.rates(*at).values
    for digits in range(FEWEST_DIGITS, 17):
        shown = replace(
            dynamics, theta=np.array([rounded(each, digits) for each in dynamics.theta])
        )
        change = np.linalg.norm(shown.rates(*at).values - exact, axis=0)
        if (change <= UNNOTICED * np.linalg.norm(exact, axis=0)).all():
            return digits
    return 17
