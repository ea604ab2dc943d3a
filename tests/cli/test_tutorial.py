"""docs/own-data.md, run as it is written."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import solve_ivp
from tables import LORENZ_TERMS

import emdyn
from emdyn import cli

TUTORIAL = (Path(__file__).parents[2] / "docs" / "own-data.md").read_text(encoding="utf-8")
TRUE_TERMS = {
    **{"x[n-2]": -1, "x[n-1]": 3, "x[n]": -4, "x[n+1]": 3, "x[n+2]": -1},
    **{"x[n-1]^2": 1 / 6, "x[n-1] x[n]": 1 / 6, "x[n] x[n+1]": -1 / 6, "x[n+1]^2": -1 / 6},
}


def test_the_tutorial_does_what_it_says(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    blocks, names = re.findall(r"```(\w+)\n(.*?)```", TUTORIAL, re.DOTALL), {}
    for language, code in blocks:
        if language == "python":
            exec(code, names)
        elif language == "sh":
            for program, *arguments in map(shlex.split, code.splitlines()):
                assert (program, cli.main(arguments)) == ("emdyn", 0)

    (verdict,) = (code for _, code in blocks if code.startswith("Skill"))
    assert verdict in capsys.readouterr().out
    assert Path("fit.pdf").read_bytes().startswith(b"%PDF")
    for file, terms in [("model.nc", LORENZ_TERMS), ("flame.nc", TRUE_TERMS)]:
        assert emdyn.load(file).terms()["value"].to_dict() == pytest.approx(terms, rel=0.02)

    states, members = names["states"], xr.load_dataarray("ensemble.nc").values[:, -1]
    future = solve_ivp(names["lorenz"], (0, 1), states[-1], rtol=1e-9).y[:, -1]
    assert (abs(members.mean(axis=0) - future) < 4 * members.std(axis=0)).all()
    assert list(names["fit"].model.parameters().value) == pytest.approx([10, 28, 8 / 3], rel=0.05)
    assert np.std(names["smoothed"].z - states[:, 2]) < 0.1 * states[:, 2].std()

    truth = names["truth"]
    future = solve_ivp(names["rate"], (0, 5), truth[-1], rtol=1e-8).y[:, -1]
    error = xr.load_dataarray("forecast.nc").values[50] - future
    assert np.sqrt(np.mean(error**2)) < 0.15 * truth.std()
