"""States at every node, with the model and the noise that they are judged by."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from emdyn.assimilation.innovations import Innovations
from emdyn.assimilation.iterated.course import Course
from emdyn.assimilation.iterated.kalman import Line, Noise, Smoothed, run_filter, run_smoother
from emdyn.models.equations.dynamics import Dynamics, Linear

VAGUE = 4.0  # times the variance of a variable: what is known of it at a start
VAGUER = 25.0  # times that, for a hidden one, whose spread is itself a guess
REACH = 0.5  # of its scale: the most that a state moves in one iteration
SETTLED = 0.02  # likewise: a move too small to change the linearisation
HOPELESS = 1e4  # times the reach: a move that shows the linearisation to be void
EASY = 30  # steps of the integrator in an interval
SLACK = 3.0  # the likelihood that a move may lose, since each is judged on its own linearisation


@dataclass(frozen=True)
class Trajectory:
    course: Course
    dynamics: Dynamics
    noise: Noise
    states: np.ndarray  # (node, variable)
    scale: np.ndarray  # (variable,): how much each varies

    def __str__(self) -> str:
        levels = f"σ_q {self.error_levels}, σ_y {self.noise.sigma_y / self.course.spreads}"
        return f"cost {self.cost:.2f}, relative {levels}, θ {self.dynamics.theta[:6]}"

    @cached_property
    def linear(self) -> Linear:
        return self.dynamics.linearised(self.states, self.course.links)

    @cached_property
    def line(self) -> Line:
        return self._line(self.linear, by_theta=True)

    def line_of_states(self) -> Line:
        """Without the derivatives by θ."""
        return self._line(self.dynamics.linearised(self.states, self.course.links, False), False)

    def _line(self, linear: Linear, by_theta: bool) -> Line:
        course, links = self.course, self.course.links
        predicted, slopes, places = self.dynamics.observed(self.states, links, by_theta)
        defects = linear.ends - np.roll(self.states, -1, axis=0)
        misfits = course.values - np.where(np.isfinite(predicted), predicted, np.inf)
        dynamic = course.is_start, links.spans, defects, linear.tangents
        system = self.dynamics.system
        prior = (
            VAGUE * self.scale**2 * np.where(np.isin(system.variables, system.hidden), VAGUER, 1)
        )
        return Line(*dynamic, misfits, course.errors, slopes, places, prior)

    def trial(self, change: np.ndarray, deviations: np.ndarray | float = 0.0) -> "Trajectory":
        """Moved by these. If it is far stiffer, it is given up on, and its cost is infinite."""
        other = replace(
            self.with_theta(self.dynamics.theta + change), states=self.states + deviations
        )
        budget = EASY + 3 * self.linear.effort
        vars(other)["linear"] = other.dynamics.linearised(
            other.states, self.course.links, True, budget
        )
        return other

    @cached_property
    def cost(self) -> float:
        """Minus the log-likelihood of the observations, on this linearisation."""
        if not np.isfinite(self.line.defects).all():
            return np.inf
        # A value within a gap is predicted by its climate, so that bridging can be judged.
        idle = self.course.is_idle.sum(axis=0) @ (np.log(self.course.spreads) + 1)
        return innovations(self.line, self.noise).cost + idle

    @property
    def noise_level(self) -> float:
        """σ_y over the spread of its column, where that is least."""
        return float(np.nanmin(self.noise.sigma_y * self.course.usual_errors / self.course.spreads))

    @property
    def error_levels(self) -> np.ndarray:
        """σ_q over a usual step, relative to each variable's scale."""
        return np.linalg.norm(self.noise.root, axis=1) * np.sqrt(self.course.step) / self.scale

    def with_error_levels(self, levels: np.ndarray | float) -> "Trajectory":
        root = np.diag(levels * self.scale / np.sqrt(self.course.step))
        return self.with_noise(self.noise._replace(root=root))

    def with_theta(self, theta: np.ndarray) -> "Trajectory":
        return replace(self, dynamics=replace(self.dynamics, theta=theta))

    def with_noise(self, noise: Noise) -> "Trajectory":
        other = replace(self, noise=noise)
        costly = {"linear", "line"} & vars(self).keys()  # and the same for any noise
        vars(other).update({name: vars(self)[name] for name in costly})
        return other

    def moved(
        self, change: np.ndarray, reach: float = REACH, most: float = 1.0
    ) -> tuple["Trajectory", float]:
        """One Gauss-Newton step of the states, with θ + change; and how far it would have gone."""
        deviations = smoothed(self.line.shifted(change), self.noise).deviations
        distance = float(np.abs(deviations / self.scale).max())
        if not distance < HOPELESS * reach:
            return self, np.inf
        # A few states that would go far must not hold all the others back.
        usual = np.quantile(np.abs(deviations / self.scale).max(axis=1), 0.98, method="higher")
        for halvings in range(12):
            share, limit = min(most, reach / (usual or 1)) / 2**halvings, 2 * reach / 2**halvings
            moves = (share * deviations).clip(-limit * self.scale, limit * self.scale)
            trial = self.trial(share * change, moves)
            # A better linearisation may well be less flattering, so only a large loss is refused.
            allowed = SLACK if halvings < 2 else self.course.count + 1e3
            is_stiffer = trial.linear.effort > max(EASY, 1.2 * self.linear.effort)
            if trial.cost < self.cost + (-SLACK if is_stiffer else allowed):
                return trial, distance
        return self, np.inf

    def settled(
        self, rounds: int = 30, reach: float = REACH, within: float = SETTLED
    ) -> "Trajectory":
        """The likeliest states for this model."""
        current = self
        for _ in range(rounds):
            current, distance = current.moved(np.zeros(len(self.dynamics.theta)), reach)
            if not within < distance < np.inf:
                break
        return current


def innovations(line: Line, noise: Noise) -> Innovations:
    filtered = run_filter(line, noise, 0, False)
    return Innovations(-filtered.rows[:, 0], np.log(filtered.spreads))


def smoothed(line: Line, noise: Noise, with_errors: bool = False) -> Smoothed:
    return run_smoother(line, run_filter(line, noise, 0, True), with_errors)


def posterior(trajectory: Trajectory) -> tuple[Smoothed, np.ndarray]:
    """The smoother's result, and the (node, measure) variance of the smoothed measures."""
    line = trajectory.line_of_states()
    found, size = smoothed(line, trajectory.noise, with_errors=True), len(trajectory.scale)
    h = np.zeros((*line.misfits.shape, size))
    h[:, line.places[:, 0], line.places[:, 1]] = line.slopes
    return found, np.vecdot(h @ found.covariances, h).clip(0)


def evidence_needed(course: Course, unknowns: int) -> float:
    """The likelihood that model error must gain, to be believed: Schwarz's price and chance's."""
    return (np.log(course.count) + unknowns) / 2
