"""The scores of the benchmark of fields, and fields under `observations:`."""

import runpy

import numpy as np
import pytest
import xarray as xr
import yaml
from pdes import burgers, noisy
from studies import Study

import emdyn
from emdyn.core.layout import WORKFLOW_ROOT
from emdyn.study.experiment import SCRIPTS
from emdyn.study.fields.quartic import TERMS, Quartic
from emdyn.study.fields.table import tabulate
from emdyn.study.plan import studies


def test_wrong_terms_and_failures_count_against_a_row():
    truth, common = {"u: u": 2.0, "u: u_x": -1.0}, {"seconds": 1.0}
    found = [{"u: u": [2.02, 0.02], "u: u_x": [-1.03, 0.01]}, {"u: u": [2.0, 0.1], "u: 1": [1, 1]}]
    outcomes = [{"truth": truth, "values": each, **common} for each in found]
    outcomes.append({"truth": truth, "failure": "diverged"})
    (row,) = tabulate({("kdv_gappy", "emdyn"): outcomes}).itertuples()
    assert (row.draws, row.failed, row.exact, row.coverage, row.worst_error) == (3, 1, 1, 0.5, 1)
    assert tabulate({("kdv_gappy", "emdyn"): outcomes[:1]}).median_error[0] == pytest.approx(0.03)


def test_the_quartic_model_takes_the_steps_of_its_numpy_twin():
    rng, dt = np.random.default_rng(0), 0.05
    coefficients = rng.normal(0, 0.1, len(TERMS)) * (np.arange(len(TERMS)) % 3 != 2)
    starts = rng.normal(size=(3, 7))

    def rate(u):
        terms = [np.prod([u**0, *(np.roll(u, -n, 1) for n in term)], axis=0) for term in TERMS]
        return np.tensordot(coefficients, terms, 1)

    states = [starts]
    for _ in range(4):
        a = rate(u := states[-1])
        b = rate(u + dt / 2 * a)
        c = rate(u + dt / 2 * b)
        states.append(u + dt / 6 * (a + 2 * b + 2 * c + rate(u + dt * c)))
    np.testing.assert_allclose(Quartic(coefficients, dt).run(starts, 4), states, rtol=1e-12)


def test_a_study_fits_several_fields(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    noisy(xr.Dataset({"u": burgers(), "v": burgers()[::-1].drop_vars("time")})).to_netcdf("f.nc")
    config = yaml.safe_load((WORKFLOW_ROOT / "config.yaml").read_text(encoding="utf-8"))
    config |= {"systems": ["L96"], "methods": {"system": "L96", "variants": None}}
    own = {"file": "f.nc", "degree": 0, "iterations": 2, "grid": {"derivatives": [0, 1]}}
    first, second = studies(config | {"observations": {"mine": own}})["own"]
    assert first.name != second.name
    paths = [tmp_path / each for each in (second.recipe(), "model.nc", "states.nc")]
    with pytest.warns(UserWarning, match="NOT CONVERGED"):
        runpy.run_path(str(SCRIPTS / "single_fit.py"))["main"](*paths)
    assert ("v", "u_x") in emdyn.load("model.nc").terms().index
    assert list(xr.load_dataset("states.nc")) == ["u", "v"]


def test_beyond_has_a_quartic_row_for_the_two_scale_system(tmp_path):
    study, options = Study.create(tmp_path), ("systems=[L05III]", "samples=1", "iterations=1")
    study.run("--config", *options, targets=["results/tables/beyond.csv"])
    rows = study.table("beyond").set_index("scheme")
    assert rows.failed["quartic"] == 0 and rows.pi_half["quartic"] > rows.pi_half["approximate"]
