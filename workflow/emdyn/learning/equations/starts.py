"""Where the search begins. Nonlinear parameters and hidden variables may need several tries."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import sympy

from emdyn.assimilation.iterated import guess
from emdyn.assimilation.iterated.course import Course, spread_of
from emdyn.assimilation.iterated.kalman import Noise
from emdyn.assimilation.iterated.trajectory import Trajectory
from emdyn.learning.equations.prior import pulls
from emdyn.models.equations.dynamics import Dynamics
from emdyn.models.equations.system import TIME, System, symbol

FIRST_SIGMA_Q = 0.1  # over a step, relative to each variable's scale: no model can lose track
TRIES = 8
MATCHED = 2000  # intervals, at most
OCTAVES = 1.3  # to either side of its start, over which a frequency is searched


def first_trajectories(system: System, course: Course, sigma_y: np.ndarray) -> Iterator[Trajectory]:
    """From the user's starts; then, unless the fit is a linear one, from others around them."""
    theta = np.zeros(len(system.unknowns))
    theta[: len(system.parameters)] = [each.first_value for each in system.parameters]
    is_open = np.arange(len(theta)) < len(system.parameters)
    is_open[is_open] = [each.start is None for each in system.parameters]
    dynamics = Dynamics(system, theta, np.ones(len(theta), bool), np.ones(len(system.rates)))
    levels = np.array([system.initial.get(name, 1.0) for name in system.rates])
    states, is_hidden = guess.first_states(course, dynamics, sigma_y, levels)
    is_free = is_hidden & [name not in system.initial for name in system.rates]

    def start(theta: np.ndarray, level: float, sigma_q: float, matched: np.ndarray) -> Trajectory:
        model = replace(dynamics, theta=theta)
        scale = guess.hidden_scales(course, model, states, is_hidden)
        first = np.where(is_free, level * scale, states)
        found = _loose(
            Trajectory(course, model, Noise(np.diag(scale), sigma_y), first, scale), sigma_q
        )
        found = _with_hidden_states(_tamed(found, is_open), is_hidden, sigma_q)
        return _matched(found, matched) if system.parameters else found

    yield start(theta, 0.1, FIRST_SIGMA_Q, is_open)
    if not (system.parameters or is_hidden.any()):
        return
    is_named, rng = system.degrees < 0, np.random.default_rng(0)
    yield start(theta, 1.0, FIRST_SIGMA_Q / 3, is_named)
    for number in range(2, TRIES):
        # A parameter with no start may be of the size of a variable, as a capacity is.
        sizes = rng.choice(np.abs(states).mean(axis=0), len(theta))
        is_large = is_open & (rng.random(len(theta)) < (1 if number == 2 else 0.5))
        scattered = np.where(is_large, sizes, theta) * 2 ** rng.uniform(-1.2, 1.2, len(theta))
        level, sigma_q = (0.1, 1.0, -1.0)[number % 3], FIRST_SIGMA_Q / (1, 10)[number % 2]
        yield start(_inside(scattered, theta, system), level, sigma_q, is_open)


def _inside(theta: np.ndarray, anchor: np.ndarray, system: System) -> np.ndarray:
    return theta.clip(*(anchor + 0.999999 * (system.bounds - anchor)))


def _loose(trajectory: Trajectory, sigma_q: float) -> Trajectory:
    dynamics = replace(trajectory.dynamics, tolerance=1e-4 * trajectory.scale)
    return replace(trajectory, dynamics=dynamics).with_error_levels(sigma_q)


def _tamed(trajectory: Trajectory, is_open: np.ndarray) -> Trajectory:
    """A parameter with no start begins at 1, or lower if in the data's units that is violent."""
    if not is_open.any():
        return trajectory
    theta, system = trajectory.dynamics.theta, trajectory.dynamics.system
    for j in np.flatnonzero(is_open):
        before, gentle = np.abs(theta) * pulls(trajectory.with_theta(theta)), theta.copy()
        gentle[j] /= max(3 * before[j], 1)
        gentle = _inside(gentle, theta, system)
        if abs(gentle[j]) * pulls(trajectory.with_theta(gentle))[j] < before[j]:  # not a divisor
            theta = gentle
    return trajectory.with_theta(theta)


def _with_hidden_states(current: Trajectory, is_hidden: np.ndarray, sigma_q: float) -> Trajectory:
    """Smooth with the model as it starts. A variable that it leaves still stands for a rate."""
    is_open_ended = _is_open_ended(current.dynamics.system)
    # A wrong frequency must leave no trace in the states, or the search would find it again.
    levels = np.where(is_hidden, 10 * sigma_q, sigma_q / 3) if _frequencies(current) else sigma_q
    for _ in range(2 * bool(is_hidden.any())):
        current = current.with_error_levels(levels).settled(8, reach=5.0, within=0.1)
        states, spread = current.states.copy(), current.states.std(axis=0)
        is_still = is_hidden & (spread < 1e-6 * current.scale)
        change = current.states[:, np.argmin(is_hidden)]
        for i in np.flatnonzero(is_still & is_open_ended):
            change = np.gradient(change)
            states[:, i] = change / spread_of(change) * current.scale[i]
        # Where its terms are yet to be found, a small spread only shows that it cannot keep up.
        least = current.scale / np.where(is_open_ended, 1, 10)
        scale = np.where(is_hidden & ~is_still, np.maximum(spread, least), current.scale)
        current = _loose(replace(current, states=states, scale=scale), sigma_q)
    return current


def _is_open_ended(system: System) -> list[bool]:
    return [any(each.owner == name for each in system.candidates) for name in system.rates]


def _matched(trajectory: Trajectory, is_free: np.ndarray) -> Trajectory:
    """Fit some of θ to the trajectory's own slopes, which takes no integration."""
    from scipy.optimize import least_squares

    course, dynamics, size = trajectory.course, trajectory.dynamics, len(trajectory.scale)
    nodes = np.flatnonzero(course.links.spans > 0)
    nodes = nodes[:: -(-len(nodes) // MATCHED)]
    both, spans = np.append(nodes, nodes + 1), course.links.spans[nodes, None]
    states, at = trajectory.states[both], course.intervals(both)
    before, after = np.split(states, 2)

    def misfit(theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of the trapezoidal rule, and its slopes."""
        rates, slopes, places = replace(dynamics, theta=theta).rates(states, at)
        table = np.zeros((len(both), size, 1 + size + len(theta)))
        table[:, :, 0], table[:, places[:, 0], 1 + places[:, 1]] = rates, slopes
        table = sum(np.split(table, 2)) / 2 * spans[:, :, None]
        table[:, :, 0] -= after - before
        table = np.nan_to_num(table / trajectory.scale[:, None], nan=1e6).clip(-1e100, 1e100)
        return table[:, :, 0].ravel(), table[:, :, 1 + size :].reshape(-1, len(theta))

    def least(theta: np.ndarray) -> float:
        residuals, slopes = misfit(theta)
        slopes /= np.linalg.norm(slopes, axis=0) + 1e-300
        return float(
            np.square(residuals - slopes @ np.linalg.lstsq(slopes, residuals, 1e-8)[0]).sum()
        )

    theta, system = dynamics.theta.copy(), dynamics.system
    for j, turns in _frequencies(trajectory).items():
        count = int(np.clip(16 * turns, 9, 4000))
        trials = np.tile(theta, (count, 1))
        trials[:, j] *= np.logspace(-OCTAVES, OCTAVES, count, base=2)
        theta = min(_inside(trials, theta, system), key=least)
    if is_free.any():
        is_free = is_free | (system.degrees >= 0)

        def whole(part: np.ndarray) -> np.ndarray:
            values = theta.copy()
            values[is_free] = part
            return values

        found = least_squares(
            lambda part: misfit(whole(part))[0],
            theta[is_free],
            lambda part: misfit(whole(part))[1][:, is_free],
            bounds=system.bounds[:, is_free],
            x_scale="jac",
            max_nfev=30,
        )
        theta = _inside(whole(found.x), theta, system)
    matched = trajectory.with_theta(theta)
    return matched if np.isfinite(matched.cost) else trajectory


def _frequencies(trajectory: Trajectory) -> dict[int, float]:
    """The parameters that set how fast a sine turns with time, and its turns over the record."""
    system, theta, found = trajectory.dynamics.system, trajectory.dynamics.theta, {}
    if not system.depends_on_time:
        return {}
    values = dict(zip(system.unknowns, theta, strict=True))
    for wave in set().union(*(rate.atoms(sympy.sin, sympy.cos) for rate in system.rates.values())):
        speed = wave.args[0].diff(TIME)
        if (now := speed.xreplace(values) * sympy.S.One).is_number:
            for j, parameter in enumerate(system.parameters):
                if speed.has(symbol(parameter.name)):
                    found[j] = (
                        abs(float(now)) * np.ptp(trajectory.course.intervals.times) / (2 * np.pi)
                    )
    return found
