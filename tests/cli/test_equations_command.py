"""The `emdyn` command on tables of variables."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from tables import TANKS, noisy, spring, tanks

import emdyn
from emdyn import cli

FIT = ["fit", "spring.csv", "--output", "model.nc", "--quiet"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    noisy(spring(80), 0.05).rename_axis("t").to_csv("spring.csv")


def test_options_reach_the_fit_and_its_states_start_a_forecast(capsys):
    options = "--degree 1 --model-error none --sigma-y x=0.03 --states states.nc"
    assert cli.main([*FIT, *options.split()]) == 0
    expected = emdyn.fit("spring.csv", {"x": 0.03}, degree=1, model_error="none")
    printed = capsys.readouterr().out
    for part in (expected.model.equation(), "stderr", "σ_y: x 0.03, v", "σ_q", "Skill:"):
        assert part in printed
    assert cli.main(["forecast", "model.nc", "--from=states.nc", "--steps=9", "--output=f.nc"]) == 0
    np.testing.assert_allclose(xr.load_dataarray("f.nc"), spring(89)[79:], atol=0.05)


def test_a_forecast_lasts_as_long_as_its_inputs():
    truth = tanks(200)
    truth[["u"]].assign(y=noisy(truth, 0.01).y)[:150].to_csv("tanks.csv")
    truth[["u"]][149:].to_csv("future.csv")
    Path("tanks.txt").write_text(TANKS)
    for line in (
        "fit tanks.csv --equations tanks.txt --sparse --no-check --output model.nc",
        "forecast model.nc --from tanks.csv --inputs future.csv --output run.nc",
    ):
        assert cli.main(line.split()) == 0
    run = xr.load_dataarray("run.nc").sel(variable="y")
    np.testing.assert_allclose(run, truth.y[149:], atol=0.1)


def test_a_mistake_keeps_its_caret(capsys):
    assert cli.main([*FIT, "--equations", "dx/dt = v\ndv/dt = -k*x"]) == 1
    assert capsys.readouterr().err.splitlines() == [
        "Error: line 2 of the equations: k is not defined; declare it with unknown k.",
        "    dv/dt = -k*x",
        "             ^",
    ]


def test_a_caution_is_said_once(capsys):
    text = "unknown a = 1, b = 1\ndx/dt = v\ndv/dt = -a*b*x - 0.1*v"
    assert cli.main([*FIT, "--equations", text]) == 0
    assert "".join(capsys.readouterr()).count("cannot tell apart a and b") == 1


def test_the_equations_file_is_never_overwritten(capsys):
    Path("model.nc").write_text("dx/dt = v")
    assert cli.main([*FIT, "--equations", "model.nc"]) == 1
    assert "also an input" in capsys.readouterr().err
