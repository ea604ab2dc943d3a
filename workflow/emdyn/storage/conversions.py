"""Between the library's objects and the samples of a checkpoint."""

from dataclasses import fields

import numpy as np

from emdyn.core.observations import Observations
from emdyn.core.settings import Method
from emdyn.learning.em import Expectation, Iterate
from emdyn.learning.refinement.result import Refined
from emdyn.models.ring.model import Surrogate, Units
from emdyn.storage.checkpoint import Header, Sample


def method_of(settings: dict) -> Method:
    return Method(**{f.name: settings[f.name] for f in fields(Method) if f.name in settings})


def from_observations(observations: Observations) -> Sample:
    return {"observations": observations.values, "sigma_y": observations.sigma_y}


def to_observations(sample: Sample, header: Header) -> Observations:
    return Observations(sample["observations"], sample["sigma_y"], header.dt, tuple(header.starts))


def from_iterate(iterate: Iterate) -> Sample:
    center, scale, time = iterate.surrogate.units
    return {
        "weights": iterate.surrogate.weights,
        "center": center,
        "scale": scale,
        "time_scale": time,
        "Q": iterate.q,
        "sigma_q": iterate.sigma_q,
        "loss": iterate.loss,
    }


def to_iterate(sample: Sample, header: Header) -> Iterate:
    units = Units(*(float(sample[name]) for name in ("center", "scale", "time_scale")))
    architecture = method_of(header.settings).architecture
    surrogate = Surrogate(architecture, len(sample["Q"]), header.dt, sample["weights"], units)
    return Iterate(header.iteration, surrogate, sample["Q"], float(sample["loss"]))


def from_expectation(expectation: Expectation) -> Sample:
    optional = {"ensemble": expectation.ensemble, "innovations": expectation.innovations}
    present = {name: value for name, value in optional.items() if value is not None}
    return {"mean": expectation.mean, "Q": expectation.q, **present}


def to_expectation(sample: Sample) -> Expectation:
    return Expectation(
        sample["mean"], sample["Q"], sample.get("ensemble"), sample.get("innovations")
    )


def from_refined(refined: Refined) -> Sample:
    root = {} if refined.covariance_root is None else {"covariance_root": refined.covariance_root}
    return from_iterate(refined.iterate) | {
        "sigma_y": refined.sigma_y,
        "kept": refined.kept,
        "stderr": refined.stderr,
        "log_likelihood": refined.log_likelihood,
        **root,
    }


def to_refined(sample: Sample, header: Header) -> Refined:
    kept, likelihood = np.asarray(sample["kept"], bool), float(sample["log_likelihood"])
    root = sample.get("covariance_root")  # format 1 has none
    return Refined(
        to_iterate(sample, header), sample["sigma_y"], kept, sample["stderr"], likelihood, root
    )
