"""The `emdyn` command, and the wheel that it comes in."""

import subprocess
import sys
import warnings
import zipfile
from dataclasses import fields
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hatchling.builders.wheel import WheelBuilder
from twins import l96_twin

import emdyn
from emdyn import cli
from emdyn.core.settings import Method
from emdyn.learning import em
from emdyn.reading.hints import Hints

ROOT = Path(__file__).parents[2]
FIT = "fit ring.csv --sigma-y 0.3 --iterations 3 --quiet --output model.nc"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    dates = pd.date_range("2024-01-01", periods=101, freq="6h", name="date")
    values = l96_twin(100, sites=8, sigma_y=0.3)[1].values
    pd.DataFrame(values, dates).add_prefix("s").to_csv("ring.csv")


def run(line):
    return cli.main(line.split())


def contents(folder=Path()):
    files = [path for path in folder.rglob("*") if path.is_file()]
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def test_help_imports_nothing_slow():
    code = "import sys, emdyn.cli; emdyn.cli.parser().format_help(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "numba", "xarray", "jsonschema"} & {*loaded}


def test_every_setting_has_an_option():
    for field in (*fields(Method), *fields(Hints)):
        line = f"{FIT} --{field.name.replace('_', '-')} 1"
        assert getattr(cli.parser().parse_args(line.split()), field.name) == "1"


def test_fit_show_and_forecast(capsys):
    assert run(f"{FIT} --lag 2 --inflation 1.02 --states states.nc --report fit.png") == 0
    assert "analysis increments" in capsys.readouterr().out
    assert {*contents()} == {"ring.csv", "model.nc", "states.nc", "fit.png"}
    expected = emdyn.fit("ring.csv", 0.3, iterations=3, lag=2, inflation=1.02)

    assert run("show model.nc") == 0
    assert expected.model.equation() in capsys.readouterr().out

    assert run("forecast model.nc --from states.nc --steps 4 --output forecast.nc") == 0
    forecast = xr.load_dataset("forecast.nc")
    assert forecast.format_version == 2
    assert forecast.date[-1] == np.datetime64("2024-01-27")
    xr.testing.assert_equal(forecast["x"], expected.model.forecast(expected.states, 4))


def test_assimilate_and_forecast_with_all_uncertainty(capsys):
    assert run(f"{FIT} --refine --no-check") == 0
    model = emdyn.load("model.nc")
    assert run("assimilate model.nc ring.csv --output states.nc") == 0
    xr.testing.assert_equal(xr.load_dataset("states.nc"), model.assimilate("ring.csv"))
    options = "--steps 2 --members 3 --uncertainty all"
    assert run(f"forecast model.nc --from ring.csv {options} --output out.nc") == 0
    expected = model.forecast("ring.csv", 2, members=3, uncertainty="all")
    xr.testing.assert_equal(xr.load_dataarray("out.nc"), expected)


def test_a_model_and_data_with_awkward_names_go_through():
    values = xr.DataArray(l96_twin(60, sites=8)[1].values, dims=("a/b", "c $d"), name="$e/f^")
    found = emdyn.fit(values, 1, time="a/b", iterations=1)
    found.model.save("model.nc")
    found.report("fit.svg")
    assert run("forecast model.nc --from ring.csv --steps 2 --members 3 --output out.nc") == 0
    assert xr.load_dataarray("out.nc").sizes == {"member": 3, "a_b": 3, "c $d": 8}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        (f"{FIT} --output ./ring.csv", "also an input"),
        (f"{FIT} --states model.nc", "also another output"),
        (f"{FIT} --states absent/states.nc", "create its folder"),
        (f"{FIT} --output .", "not a file"),
        (f"{FIT} --report fit.docx", "end it in .pdf"),
        (f"{FIT} --scheme ful", "one of approximate, full"),
        (f"{FIT} --sigma-y 0", "positive"),
        (f"{FIT} --localize 2 --sparse", "global filter"),
        (f"{FIT} --initial-sigma-q 1e30 --sigma-y 1e30", "iteration 1 of EM diverged"),
        ("assimilate model.nc ring.csv --output ring.csv", "also an input"),
        ("show ring.csv", "not a NetCDF file"),
        ("forecast model.nc --from ring.csv --steps 1 --output model.nc", "also an input"),
    ],
)
def test_a_refusal_is_one_line_and_touches_nothing(line, cause, capsys):
    Path("model.nc").write_text("an earlier result")
    before = contents()
    assert run(line) == 1
    (message,) = capsys.readouterr().err.splitlines()
    assert cause in message
    assert contents() == before


def test_a_newer_format_is_refused(capsys):
    run(f"{FIT} --no-check")
    with netCDF4.Dataset("model.nc", "a") as file:
        file.format_version = 3
    assert run("show model.nc") == 1
    assert "upgrade emdyn" in capsys.readouterr().err


def test_an_interrupted_fit_resumes(monkeypatch, capsys):
    def interrupted(origins, states, iterate, *rest, learn=em.learn):
        if iterate.number == 2:
            warnings.warn("two\nlines", stacklevel=1)
            raise KeyboardInterrupt
        return learn(origins, states, iterate, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(em, "learn", interrupted)
        assert run(FIT) == 130
    lines = capsys.readouterr().err.splitlines()[-2:]
    assert lines == ["Warning: two lines", "Interrupted: run the same command to resume."]
    assert {*contents()} == {"ring.csv", "model.nc.checkpoint"}

    assert run(FIT.replace("--quiet", "--no-check")) == 0
    assert "resumed after iteration 2" in capsys.readouterr().err
    assert emdyn.load("model.nc").q.equals(emdyn.fit("ring.csv", 0.3, iterations=3).model.q)


def test_init_makes_a_study_and_overwrites_nothing(capsys):
    assert run("init study") == 0
    assert Path("study/profiles/default/config.yaml").is_file()
    assert not Path("study/workflow/emdyn").exists()
    Path("study/Snakefile").unlink()
    Path("study/config.yaml").write_text("mine")
    before = contents()
    assert run("init study") == 1
    assert "config.yaml exists" in capsys.readouterr().err
    assert contents() == before


def test_the_wheel_holds_what_init_copies():
    (wheel,) = WheelBuilder(str(ROOT)).build(directory="dist", versions=["standard"])
    zipfile.ZipFile(wheel).extractall("installed")
    run("init study --editable")
    library = Path("study/workflow/emdyn").rename("library")
    assert contents(Path("installed/emdyn/template").rename("template")) == contents(Path("study"))
    assert contents(Path("installed/emdyn")) == contents(library)
