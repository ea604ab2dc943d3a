"""What each job needs of a scheduler, from the measurements in docs/performance.md."""

import math

from emdyn.study.experiment import Experiment
from emdyn.study.single_fit import SingleFit

MARGIN = 3  # on time: a cluster's cores may be slower, and kernels may need compiling there
STEPS_PER_THREAD = 5000  # fewer would not repay the thread
SECONDS_PER_CYCLE = 120e-6  # of the nominal smoother
# Of a single fit with its check. The search for a start may take minutes however small the data.
FIT_SECONDS, FIT_SECONDS_PER_GIB = 100, 1000


def threads(experiment: Experiment) -> int:
    """One for each sample if the window is long; localised smoothers can use more."""
    most = experiment.samples * (4 if experiment.method.localize else 1)
    return min(max(round(_cycles(experiment) * experiment.samples / STEPS_PER_THREAD), 1), most, 16)


def _cycles(experiment: Experiment) -> float:
    """The cost of one smoother pass, in cycles of the nominal one."""
    method, sites = experiment.method, experiment.sites
    members = method.ensemble_size(sites)
    if method.localize:
        algebra = sites / 15 * (members / 20) ** 3
    else:
        algebra = max(sites, members) ** 2 * members / 41**3 * (1 + method.lag / 25)
    network = 0 if method.is_polynomial else 10 * sites * members / 41**2
    return experiment.window * (algebra + network) * method.compositions


def _passes(step: str, experiment: Experiment) -> float:
    """The time of a step for one sample, in smoother passes."""
    method = experiment.method
    if step == "learn" and method.uses_tensorflow:
        return method.max_steps * 0.5 * (41 if method.scheme == "full" else 1)
    return {
        "assimilate": 8 if method.assimilation == "variational" else 1,
        "learn": 5 if method.scheme == "full" else 0.3,
        "read": 30,  # the pilot fit of quality control
        "refine": 30,
        "quartic": 50,
    }.get(step, 0.5)


def minutes(step: str, experiment: Experiment | SingleFit, threads: int) -> int:
    if isinstance(experiment, SingleFit):
        return math.ceil(MARGIN * (FIT_SECONDS + FIT_SECONDS_PER_GIB * experiment.gib) / 60)
    per_sample = _passes(step, experiment) * _cycles(experiment) * SECONDS_PER_CYCLE
    forecast_steps = experiment.evaluation["forecasts"] * experiment.evaluation["horizon"] * 15
    if step == "evaluate":
        per_sample += 2 + forecast_steps * 1e-6 * (1 if experiment.method.is_polynomial else 10)
    seconds = per_sample * math.ceil(experiment.samples / threads)
    if step == "reference":
        seconds = forecast_steps * 50e-6
    return math.ceil(MARGIN * (10 + seconds) / 60)


def megabytes(step: str, experiment: Experiment | SingleFit, threads: int) -> int:
    if isinstance(experiment, SingleFit):
        return math.ceil(500 + 2000 * experiment.gib)  # the first fit is kept during the second
    method, sites = experiment.method, experiment.sites
    copies = 12 + 3 * method.ensemble_size(sites) * (method.scheme == "full")
    per_thread = 8.0 * (copies * experiment.window * sites + 20 * sites**2 * (not method.localize))
    shared = 500e6
    if step == "learn" and method.uses_tensorflow:
        shared, per_thread = 1000e6, per_thread + 200e6
    if step == "quartic":
        shared += 6000.0 * experiment.window * sites
    if step in ("reference", "evaluate"):
        shared += (
            2 * 4 * experiment.evaluation["forecasts"] * experiment.evaluation["horizon"] * 600
        )
    return math.ceil((shared + per_thread * min(threads, experiment.samples)) / 1e6)
