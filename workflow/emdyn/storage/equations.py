"""Between fits of equations and the samples of a checkpoint."""

from dataclasses import replace

import numpy as np

from emdyn.assimilation.iterated.course import Course
from emdyn.assimilation.iterated.kalman import Noise
from emdyn.assimilation.iterated.trajectory import Trajectory
from emdyn.learning.equations.learned import Learned
from emdyn.learning.equations.refit import Estimate
from emdyn.learning.equations.uncertainty import Uncertainty
from emdyn.models.equations.dynamics import Dynamics
from emdyn.models.equations.printing import as_text
from emdyn.models.equations.system import System
from emdyn.storage.checkpoint import Sample


def coordinates(system: System) -> dict[str, np.ndarray]:
    names = {
        "variable": system.variables,
        "measure": list(system.measures),
        "unknown": _unknowns(system),
    }
    return {name: np.array(values) for name, values in names.items() if values}


def from_learned(learned: Learned) -> Sample:
    variances = np.square(learned.noise.root).sum(axis=1) * learned.step
    sample = _from_model(learned.dynamics, learned.noise, learned.scale, learned.is_converged) | {
        **from_uncertainty(learned.uncertainty, learned.dynamics.kept),
        "variable_center": learned.center,
        "digits": np.int32(learned.digits),
        "sigma_q": np.sqrt(variances.mean()),
    }
    return filled(sample)


def to_learned(sample: Sample, system: System, step: float) -> Learned:
    dynamics, noise = _to_model(sample, system)
    errors = to_uncertainty(sample, dynamics.kept)
    climate = sample["variable_center"], sample["variable_scale"]
    return Learned(
        dynamics, noise, errors, *climate, step, int(sample["digits"]), bool(sample["converged"])
    )


def from_uncertainty(errors: Uncertainty, kept: np.ndarray) -> Sample:
    root, groups = np.zeros((len(kept), len(kept))), np.zeros(len(kept), "i4")
    root[np.ix_(kept, kept)], groups[kept] = errors
    return {"theta_root": root, "theta_group": groups}


def to_uncertainty(sample: Sample, kept: np.ndarray) -> Uncertainty:
    root = sample.get("theta_root", np.empty((0, 0)))[np.ix_(kept, kept)]
    return Uncertainty(root, sample.get("theta_group", np.empty(0, int))[kept])


def from_estimate(estimate: Estimate) -> Sample:
    found = estimate.trajectory
    sample = _from_model(found.dynamics, found.noise, found.scale, estimate.is_converged)
    course = {"is_aside": found.course.is_aside, "gaps": found.course.gaps}
    return filled(sample | course | {"node_states": found.states})


def to_estimate(sample: Sample, system: System, course: Course) -> Estimate:
    gaps = sample.get("gaps", np.empty((0, 2), int))
    course = replace(course, is_aside=sample["is_aside"].astype(bool), gaps=gaps)
    found = Trajectory(
        course, *_to_model(sample, system), sample["node_states"], sample["variable_scale"]
    )
    return Estimate(found, bool(sample["converged"]))


def check_unknowns(shared: dict[str, np.ndarray], system: System) -> None:
    """The text is read anew, so a file's numbers must be for the terms that it now gives."""
    if list(shared.get("unknown", ())) != _unknowns(system):
        raise ValueError("the unknowns are not those of the equations")


def _unknowns(system: System) -> list[str]:
    terms = [f"{each.owner}: {as_text(each.term)}" for each in system.candidates]
    return [each.name for each in system.parameters] + terms


def _from_model(dynamics: Dynamics, noise: Noise, scale: np.ndarray, is_converged: bool) -> Sample:
    return {
        "theta": dynamics.all_theta,
        "theta_kept": dynamics.kept,
        "tolerance": dynamics.tolerance,
        "noise_root": noise.root,
        "measure_sigma_y": noise.sigma_y,
        "variable_scale": scale,
        "converged": np.int8(is_converged),
    }


def _to_model(sample: Sample, system: System) -> tuple[Dynamics, Noise]:
    kept = np.array(sample.get("theta_kept", ()), bool)
    dynamics = Dynamics(system, sample.get("theta", np.empty(0))[kept], kept, sample["tolerance"])
    if (len(kept), len(dynamics.tolerance)) != (len(system.unknowns), len(system.rates)):
        raise ValueError("the numbers are not those of the equations")
    return dynamics, Noise(sample["noise_root"], sample["measure_sigma_y"])


def filled(sample: Sample) -> Sample:
    """NetCDF has no empty arrays."""
    return {name: value for name, value in sample.items() if np.size(value)}
