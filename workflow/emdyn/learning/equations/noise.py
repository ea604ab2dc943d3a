"""Fisher scoring of the model error and of σ_y."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from emdyn.assimilation.innovations import Innovations
from emdyn.assimilation.iterated.kalman import Noise
from emdyn.assimilation.iterated.trajectory import Trajectory, innovations
from emdyn.learning.bounded import bounded_solution

REACH = 8.0  # the most by which a step multiplies or divides a variance
NUDGE = 1e-3
# Relative to a variable's scale, over a step, and to a column's: below these, rounding would show.
LEAST_SIGMA_Q, LEAST_SIGMA_Y = 1e-8, 1e-6


@dataclass(frozen=True)
class Freedom:
    """Which variances are fitted. A change u gives S = root (I + Σ u E) rootᵀ, and σ_y² (1 + u)."""

    shapes: np.ndarray  # the matrices E
    columns: np.ndarray  # those whose σ_y is fitted
    least: float  # σ_q over a step, relative to a variable's scale

    @classmethod
    def of(
        cls, form: str, size: int, is_estimated: np.ndarray, least: float = LEAST_SIGMA_Q
    ) -> "Freedom":
        unit = np.eye(size)
        own = [np.outer(each, each) for each in unit]
        shared = [np.outer(a, b) + np.outer(b, a) for a, b in combinations(unit, 2)]
        shapes = {"none": [], "scalar": [unit], "diagonal": own, "full": own + shared}[form]
        return cls(np.reshape(shapes, (-1, size, size)), np.flatnonzero(is_estimated), least)

    def __len__(self) -> int:
        return len(self.shapes) + len(self.columns)

    def changed(self, noise: Noise, change: np.ndarray) -> Noise:
        of_q, of_r = np.split(change, [len(self.shapes)])
        factor = np.eye(len(noise.root)) + np.tensordot(of_q, self.shapes, 1)
        values, axes = np.linalg.eigh(factor)
        factor = axes * values.clip(1 / REACH) @ axes.T
        sigma_y = noise.sigma_y.copy()
        sigma_y[self.columns] *= np.sqrt(1 + of_r)
        return Noise(noise.root @ np.linalg.cholesky(factor), sigma_y)

    def nudged(self, noise: Noise) -> list[Noise]:
        return [self.changed(noise, change) for change in NUDGE * np.eye(len(self))]

    def limits(self, trajectory: Trajectory) -> tuple[np.ndarray, np.ndarray]:
        course, (root, sigma_y) = trajectory.course, trajectory.noise
        levels = np.abs(np.diag(root)) * np.sqrt(course.step) / trajectory.scale / self.least
        room = [levels[np.diag(shape) > 0].max(initial=0) or np.inf for shape in self.shapes]
        room += list((sigma_y / course.spreads / LEAST_SIGMA_Y)[self.columns])
        low = np.clip(1 / np.square(room), 1 / REACH, 1) - 1
        is_variance = np.append(np.trace(self.shapes, axis1=1, axis2=2) > 0, self.columns >= 0)
        return low, np.where(is_variance, REACH - 1, -low)


def overfit(trajectory: Trajectory) -> float:
    """n / (n - p): by how much fitting θ has shrunk the squared innovations."""
    count = trajectory.course.count
    return count / max(count - len(trajectory.dynamics.theta), count / 4)


def improved(trajectory: Trajectory, freedom: Freedom) -> tuple[Noise, float]:
    """The noise after one step, and the likelihood gained."""
    line, noise, growth = trajectory.line, trajectory.noise, overfit(trajectory)
    current = innovations(line, noise)
    if not len(freedom) or np.isinf(current.cost):
        return noise, 0.0
    nudged = (innovations(line, each) for each in freedom.nudged(noise))
    score, information = current.fisher(nudged, NUDGE, growth)
    change = bounded_solution(information, score, *freedom.limits(trajectory))
    for share in (1, 1 / 3):
        trial = freedom.changed(noise, share * change)
        if (gain := corrected(current, growth) - corrected(innovations(line, trial), growth)) > 0:
            return trial, gain
    return noise, 0.0


def corrected(found: Innovations, growth: float) -> float:
    return found.cost + (growth - 1) * np.vdot(found.whitened, found.whitened) / 2
