"""The states of a new record, under a model that is already learned."""

import numpy as np

from emdyn.assimilation.iterated.course import Course
from emdyn.assimilation.iterated.gaps import bridged, without_jumps
from emdyn.assimilation.iterated.guess import first_states
from emdyn.assimilation.iterated.kalman import Noise
from emdyn.assimilation.iterated.trajectory import Trajectory, evidence_needed
from emdyn.core.errors import DivergenceError
from emdyn.models.equations.dynamics import Dynamics

EXTRA_SIGMA_Q = 0.3 / 4.0 ** np.arange(9)  # over a step, relative to each variable's scale


def track(
    course: Course, dynamics: Dynamics, noise: Noise, center: np.ndarray, scale: np.ndarray
) -> Trajectory:
    """Extra model error is taken away step by step, so that the smoother never loses the data.

    What the record clearly calls for stays: a chaotic model with slightly wrong coefficients and
    no Q could not follow a record other than its own.
    """
    course = without_jumps(course)
    states = first_states(course, dynamics, noise.sigma_y, center)[0]
    current, best = Trajectory(course, dynamics, noise, states, scale), None
    for level in EXTRA_SIGMA_Q:
        covariance = noise.root @ noise.root.T + np.diag((level * scale) ** 2 / course.step)
        loosened = noise._replace(root=np.linalg.cholesky(covariance))
        current = current.with_noise(loosened).settled(10)
        if best is None or current.cost < best.cost:
            best = current
        elif not current.cost < best.cost + 10 * evidence_needed(course, 1):
            break
    if best is None or np.isinf(best.cost):
        raise DivergenceError("the model cannot be followed along this record")
    own = current.with_noise(noise).settled(10, within=1e-6)
    is_enough = own.cost < best.cost + evidence_needed(course, 1)
    return bridged(own if is_enough else best).settled(5, within=1e-6)
