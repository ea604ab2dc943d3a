"""Compile the kernels that jobs need, before they race to: python -m emdyn.study.warm_up"""

import runpy

import numpy as np

from emdyn.core.observations import Observations
from emdyn.core.seeds import Seed
from emdyn.core.settings import Method
from emdyn.learning import em
from emdyn.study.experiment import SCRIPTS
from emdyn.study.systems.lorenz import DT
from emdyn.study.systems.twin import reference_system, truth_run


def warm_up() -> None:
    method, seed = Method(), Seed(0)
    observations = Observations(truth_run(reference_system("L96", 8), 20, seed), np.ones(8), DT)
    iterate = em.first_iterate(observations, method, seed)
    expectation = em.assimilate(observations, iterate, method, seed)
    iterate = em.learn(observations.origins, expectation, iterate, method, seed)
    iterate.surrogate(expectation.mean)


def import_what_jobs_need() -> None:
    for script in ("observe", "initialize", "assimilate", "learn", "refine", "evaluate"):
        runpy.run_path(str(SCRIPTS / f"{script}.py"))


if __name__ == "__main__":
    warm_up()
