"""The cases of results/tables/speed.csv: nominal L96, one thread, whatever the config says."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy.integrate import solve_ivp

import emdyn
from emdyn.cli.template import create_study
from emdyn.core.observations import Observations
from emdyn.core.seeds import Seed
from emdyn.core.settings import Architecture, Method
from emdyn.learning import em
from emdyn.learning.refinement.refine import refine, sparsify
from emdyn.models.ring.model import Surrogate
from emdyn.study.benchmarks.measuring import ask_peer, command_seconds, peak_megabytes, timed
from emdyn.study.metrics.scores import rms
from emdyn.study.systems.equations import l96_coefficients
from emdyn.study.systems.lorenz import DT
from emdyn.study.systems.twin import observe, reference_system, truth_run

SEED = Seed(0)
NOMINAL = Method(normalize=False, initial_sigma_q=1)
LOCALIZED = replace(NOMINAL, localize=6, members=20, model_error="scalar")
SIGMA_Q = 0.088  # where EM settles
_EMDYN = shutil.which("emdyn") or "emdyn"
SPIN_UP = 100  # steps left out of an RMSE


@dataclass(frozen=True)
class Case:
    case: str
    seconds: float
    peer: str = ""
    peer_seconds: float = np.nan
    measure: str = ""
    value: float = np.nan
    peer_value: float = np.nan


def _twin(window: int, sites: int = 40) -> tuple[np.ndarray, Observations]:
    truth = truth_run(reference_system("L96", sites), window, SEED)
    return truth, Observations(observe(truth, 1.0, sites, SEED), np.ones(sites), DT)


def _settled(sites: int, method: Method, sigma_q: float = SIGMA_Q) -> em.Iterate:
    """The true model, as if EM had found it."""
    true = Surrogate(Architecture("monomial"), sites, DT, l96_coefficients())
    q = np.full(sites, sigma_q**2)
    return em.Iterate(0, true, q if method.localize else np.diag(q))


def _against_dapper(
    case: str, peer: str, dapper: Path, size: tuple[int, int], method: Method, sigma_q: float
) -> Iterator[Case]:
    """In the precision that emdyn chooses, and then in DAPPER's."""
    (truth, observations), sites = _twin(*size), size[1]
    ours = partial(em.assimilate, observations, _settled(sites, method, sigma_q), method, SEED)
    runs = {case: timed(ours)}
    if not method.localize:  # which always runs in double
        with patch.object(em, "SINGLE_PRECISION_REACH", np.inf):
            runs[f"{case}_in_double"] = timed(ours)
    theirs = ask_peer(
        dapper,
        values=observations.values,
        dt=DT,
        q=sigma_q**2,
        members=method.ensemble_size(sites),
        lag=method.lag,
        radius=method.localize or 0,
        inflation=method.inflation,
        repeats=2,
    )
    for name, (seconds, found) in runs.items():
        errors = (rms((mean - truth)[SPIN_UP:]) for mean in (found.mean, theirs["mean"]))
        yield Case(name, seconds, peer, theirs["seconds"], "RMSE", *errors)


def smoothers(dapper: Path) -> Iterator[Case]:
    method = replace(NOMINAL, inflation=1)
    yield from _against_dapper("smoother", "DAPPER EnKS", dapper, (5000, 40), method, SIGMA_Q)
    # DAPPER's is a filter, and has no model error of our kind.
    method = replace(LOCALIZED, lag=0, inflation=1.03)
    yield from _against_dapper("localized", "DAPPER LETKF", dapper, (500, 400), method, 0)


def _both_engines(
    case: str, observations: Observations, states: em.Expectation, start: em.Iterate
) -> Case:
    step = partial(em.learn, observations.origins, states, start, seed=SEED)
    seconds, ours = timed(partial(step, NOMINAL))
    step(replace(NOMINAL, engine="tensorflow", max_steps=1))  # compiles
    peer_seconds, theirs = timed(partial(step, replace(NOMINAL, engine="tensorflow")), repeats=1)
    return Case(case, seconds, "tensorflow engine", peer_seconds, "loss", ours.loss, theirs.loss)


def _run_em(observations: Observations, iterations: int, method: Method = NOMINAL) -> em.Iterate:
    iterate = em.first_iterate(observations, method, SEED)
    for _ in range(iterations):
        states = em.assimilate(observations, iterate, method, SEED)
        iterate = em.learn(observations.origins, states, iterate, method, SEED)
    return iterate


def learning() -> Iterator[Case]:
    """A cold step, from A⁽⁰⁾ on states that the true model smoothed; and EM's 13th step of 25."""
    observations = _twin(5000)[1]
    states = em.assimilate(observations, _settled(40, NOMINAL), NOMINAL, SEED)
    yield _both_engines("learning", observations, states, _run_em(observations, 0))
    iterate = _run_em(observations, 12)
    states = em.assimilate(observations, iterate, NOMINAL, SEED)
    yield _both_engines("learning_warm", observations, states, iterate)


def per_site() -> Iterator[Case]:
    """A whole EM at the size of the methods table."""
    observations = _twin(1000)[1]
    for representation in ("monomial_local", "local"):
        method = Method(representation=representation, max_steps=30)
        seconds, ours = timed(partial(_run_em, observations, 10, method), repeats=2)
        method = replace(method, engine="tensorflow")
        _run_em(observations, 1, replace(method, max_steps=1))  # compiles
        peer_seconds, theirs = timed(partial(_run_em, observations, 10, method), repeats=1)
        peer = "tensorflow engine", peer_seconds
        yield Case(f"em_{representation}", seconds, *peer, "σ_q", ours.sigma_q, theirs.sigma_q)


def stages() -> Iterator[Case]:
    observations = _twin(5000)[1]
    short = replace(observations, values=observations.values[:50])
    emdyn.fit(short.values, 1.0, iterations=1, sparse=True, progress=False)  # compiles
    fit_seconds = timed(partial(emdyn.fit, observations.values, 1.0, progress=False), repeats=1)[0]
    yield Case("fit", fit_seconds)

    em_seconds, iterate = timed(partial(_run_em, observations, 25), repeats=1)
    seconds = timed(lambda: sparsify(observations, refine(observations, iterate)), repeats=1)[0]
    yield Case("refinement", seconds, "the EM before it", em_seconds)

    full = replace(NOMINAL, scheme="full")
    pass_seconds = timed(partial(em.assimilate, observations, iterate, NOMINAL, SEED))[0]
    states = em.assimilate(observations, iterate, full, SEED)
    seconds = timed(partial(em.learn, observations.origins, states, iterate, full, SEED))[0]
    yield Case("full_scheme_learning", seconds, "5 smoother passes", 5 * pass_seconds)


def scaling() -> Iterator[Case]:
    sizes = {f"K{window}": (NOMINAL, window, 40) for window in (5000, 50_000)}
    sizes |= {f"localized_Nx{sites}": (LOCALIZED, 500, sites) for sites in (400, 4000)}
    for name, (method, window, sites) in sizes.items():
        observations, iterate = _twin(window, sites)[1], _settled(sites, method)
        assimilate = partial(em.assimilate, observations, iterate, method, SEED)
        seconds, states = timed(assimilate, repeats=2)
        yield Case(f"smoother_{name}", seconds, measure="peak MB", value=peak_megabytes(assimilate))
        learn = partial(em.learn, observations.origins, states, iterate, method, SEED)
        yield Case(
            f"learning_{name}", timed(learn)[0], measure="peak MB", value=peak_megabytes(learn)
        )


def commands() -> Iterator[Case]:
    yield Case("help", command_seconds(_EMDYN, "--help", repeats=3))
    with tempfile.TemporaryDirectory() as folder:
        create_study(Path(folder))
        where = "--snakefile", Path(folder, "Snakefile"), "--directory", folder
        dry_run = command_seconds(sys.executable, "-m", "snakemake", "--dry-run", *where, repeats=2)
    yield Case("dry_run", dry_run)


def first_fits() -> Iterator[Case]:
    """`emdyn fit` of a short ring and of a table, with no kernel compiled yet."""
    times = np.linspace(0, 20, 1001)
    lorenz = solve_ivp(_lorenz_63, (0, 20), (-8, 8, 27), t_eval=times, rtol=1e-8).y.T
    table = np.column_stack([times, SEED.generator("noise").normal(lorenz)])
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "ring.npy"), _twin(1000)[1].values)
        np.savetxt(Path(folder, "table.csv"), table, delimiter=",", header="t,x,y,z", comments="")
        for name, option in {"ring.npy": "--sigma-y=1", "table.csv": "--sparse"}.items():
            data = Path(folder, name)
            cold = "env", f"NUMBA_CACHE_DIR={data.with_suffix('')}"
            fit = _EMDYN, "fit", data, option, "--output", data.with_suffix(".nc")
            yield Case(f"first_fit_{data.stem}", command_seconds(*cold, *fit, repeats=1))


def _lorenz_63(_: float, state: np.ndarray) -> list[float]:
    x, y, z = state
    return [10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z]
