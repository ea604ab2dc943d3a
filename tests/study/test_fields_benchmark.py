"""The scores of the benchmark of fields, and fields under `observations:`."""

import runpy

import pytest
import xarray as xr
import yaml
from pdes import burgers, noisy

import emdyn
from emdyn.core.layout import WORKFLOW_ROOT
from emdyn.study.experiment import SCRIPTS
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
