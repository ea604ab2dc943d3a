"""Between fits of fields and the samples of a checkpoint."""

from dataclasses import replace

import numpy as np

from emdyn.assimilation.fields.mosaic import Resolution
from emdyn.assimilation.fields.sweep import sweep
from emdyn.core.snapshots import Axis
from emdyn.learning.fields.descent import Climb, Estimate
from emdyn.learning.fields.learned import Learned
from emdyn.learning.fields.stages import Problem
from emdyn.models.equations.system import System
from emdyn.models.fields.pointwise import Pointwise
from emdyn.storage.checkpoint import Sample
from emdyn.storage.equations import filled, from_uncertainty, to_uncertainty


def from_learned(learned: Learned) -> Sample:
    kept, resolution = learned.dynamics.kept, learned.resolution
    flat = len(learned.per_site), int(np.prod(learned.per_site.shape[1:]))
    slopes = np.zeros((*flat, len(kept)))
    slopes[..., kept] = learned.site_slopes.reshape(*flat, kept.sum())
    sample = _from_model(learned.dynamics, learned.sigma_q, learned.sigma_y, learned.is_converged)
    sample |= from_uncertainty(learned.uncertainty, kept) | {
        "per_site": learned.per_site.reshape(flat),
        "per_site_stderr": learned.site_stderr.reshape(flat),
        "per_site_slopes": slopes,
        "variable_center": learned.center,
        "variable_scale": learned.scale,
        "resolved": resolution.wavenumbers,
        "finest": resolution.finest,
        "pace": resolution.pace,
        "sigma_q": np.sqrt(np.mean(learned.site_sigma_q**2)),
    }
    return filled(sample)


def to_learned(sample: Sample, system: System, axes: tuple[Axis, ...], step: float) -> Learned:
    model, shape = _to_model(sample, system), (len(system.per_site), *(a.size for a in axes))
    return Learned(
        model,
        to_uncertainty(sample, model.kept),
        np.reshape(sample.get("per_site", ()), shape),
        np.reshape(sample.get("per_site_stderr", ()), shape),
        np.reshape(sample.get("per_site_slopes", ()), (*shape, len(model.kept)))[..., model.kept],
        sample["band_sigma_q"],
        sample["measure_sigma_y"],
        sample["variable_center"],
        sample["variable_scale"],
        axes,
        Resolution(step, float(sample["pace"]), sample["resolved"], float(sample["finest"])),
        bool(sample["converged"]),
    )


def from_estimate(problem: Problem, estimate: Estimate) -> Sample:
    found = estimate.history
    sample = _from_model(found.model, found.sigma_q, found.sigma_y, estimate.is_converged) | {
        "tile_states": found.states,
        "tile_per_site": found.per_site,
        "is_site_aside": problem.is_aside(found).reshape(len(problem.values), -1),
        "is_noisy": np.int8(estimate.is_noisy),
    }
    return filled(sample)


def to_estimate(problem: Problem, sample: Sample) -> Estimate:
    is_aside = sample["is_site_aside"].astype(bool).reshape(problem.values.shape)
    found = replace(
        problem.without(problem.guess, is_aside),
        model=_to_model(sample, problem.system),
        sigma_q=sample["band_sigma_q"],
        sigma_y=sample["measure_sigma_y"],
        states=sample["tile_states"],
        per_site=sample.get("tile_per_site", problem.guess.per_site),
    )
    is_noisy = bool(sample["is_noisy"])
    return Estimate(found, Climb(sweep(found, is_noisy)), bool(sample["converged"]), is_noisy)


def _from_model(
    model: Pointwise, sigma_q: np.ndarray, sigma_y: np.ndarray, is_converged: bool
) -> Sample:
    return {
        "theta": model.all_theta,
        "theta_kept": model.kept,
        "band_sigma_q": sigma_q,
        "measure_sigma_y": sigma_y,
        "converged": np.int8(is_converged),
    }


def _to_model(sample: Sample, system: System) -> Pointwise:
    kept = np.array(sample.get("theta_kept", ()), bool)
    if (len(kept), len(sample["band_sigma_q"])) != (len(system.unknowns), len(system.rates)):
        raise ValueError("the numbers are not those of the equations")
    return Pointwise(system, sample.get("theta", np.empty(0))[kept], kept)
