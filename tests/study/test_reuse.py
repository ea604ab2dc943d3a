"""What a job takes from a run with another number of samples, and what it must not."""

import json
import runpy
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import netCDF4
import numba
import numpy as np
import pytest
import xarray as xr

from emdyn.core.errors import DivergenceError, InputError
from emdyn.storage.checkpoint import Checkpoint, Header, write
from emdyn.storage.versions import versions_of
from emdyn.study.experiment import SCRIPTS
from emdyn.study.jobs import SECONDS, write_samples
from emdyn.study.results import Result


@pytest.fixture
def folder(tmp_path):
    def of(count):
        path = tmp_path / "a [study]" / f"L96_0123abcd_n{count}"
        (path / "logs").mkdir(parents=True, exist_ok=True)
        return path

    return of


def doubled(folder, values, versions=None):
    """Run a step that doubles each value, and diverges on 0. Gives the values that it saw."""
    here, seen = folder(len(values)), []
    header = Header(0, len(values), {}, 1.0, iteration=7, versions=versions or {})
    write(here / "in.nc", "model", header, [{"loss": float(value)} for value in values])

    def step(_, sample):
        seen.append(sample["loss"])
        if not sample["loss"]:
            raise DivergenceError("it {blew} up")
        return {"loss": 2 * sample["loss"]}

    write_samples(here / "out.nc", "model", header, step, 2, Checkpoint(here / "in.nc", "model"))
    expected = [2 * value or np.nan for value in values]
    np.testing.assert_equal(xr.load_dataset(here / "out.nc").loss.values, expected)
    return sorted(seen)


def script(name, *arguments):
    runpy.run_path(SCRIPTS / f"{name}.py")["main"](*arguments)


def test_samples_run_side_by_side(tmp_path):
    all_three = threading.Barrier(3, timeout=60)

    def step(_):
        return {"loss": float(all_three.wait())}

    write_samples(tmp_path / "out.nc", "model", Header(0, 3, {}, 1.0), step, 3)
    assert sorted(xr.load_dataset(tmp_path / "out.nc").loss.values) == [0, 1, 2]


def test_a_failed_sample_stays_failed(folder):
    doubled(folder, [0, 2])
    assert doubled(folder, [0, 2, 3]) == [3]
    first = Checkpoint(folder(3) / "out.nc", "model")[0]
    assert (first["failure"], first["failed_at"]) == ("it {blew} up", 7)


def test_a_sample_of_other_inputs_is_not_taken(folder):
    doubled(folder, [1, 2])
    assert doubled(folder, [5, 2, 3]) == [3, 5]


@pytest.mark.parametrize("name", ["in.nc", "out.nc"])
def test_a_damaged_sibling_is_passed_over(folder, name):
    doubled(folder, [1, 2])
    doubled(folder, [1])
    (folder(2) / name).write_bytes((folder(2) / name).read_bytes()[:999])
    assert doubled(folder, [1, 2, 3]) == [2, 3]


def test_versions_are_handed_down_from_reused_samples(folder):
    doubled(folder, [1], {"numpy": ["1.0"]})
    doubled(folder, [1, 2])
    found = versions_of([folder(2) / "out.nc"])
    assert (found["numpy"], found["numba"]) == (["1.0", np.__version__], [numba.__version__])


def test_recording_versions_imports_nothing():
    code = "from emdyn.storage.checkpoint import identity; print(identity('model')['versions'])"
    said = subprocess.check_output([sys.executable, "-c", code])
    assert json.loads(said) == {"numpy": [np.__version__]}


def test_seconds_are_those_of_the_run_that_computed_the_samples(folder, capsys):
    for values in ([1, 2], [1]):
        doubled(folder, values)
        said = capsys.readouterr().out.replace(SECONDS, f"{SECONDS} 1.5")
        for job in ("assimilate", "learn"):
            (folder(len(values)) / f"logs/{job}-01.log").write_text(said)
    assert SECONDS not in said
    assert Result("", "model", {"iterations": 1}, {"model": folder(1) / "out.nc"}).seconds == 3


def test_the_ml_step_names_a_sibling_that_has_gone(finished, tmp_path):
    results = shutil.copytree(finished.folder / "results", tmp_path / "results")
    (observations,), (two,) = results.glob("observations/*.nc"), results.glob("experiments/*")
    one = shutil.copytree(two, str(two).replace("_n2", "_n1"))
    first = shutil.copy(observations, str(observations).replace("_n2", "_n1"))
    for path in (first, *Path(one).glob("model-*.nc")):
        with netCDF4.Dataset(path, "a") as file:
            file.samples = 1
    states = two / "states-03.nc"
    script("assimilate", observations, two / "model-02.nc", states)
    assert np.isnan(xr.load_dataset(states)["mean"][:, 0, 0]).values.tolist() == [True, False]
    shutil.rmtree(one)
    with pytest.raises(InputError, match=r"lacks sample 1.*delete .*states-03.nc and run again"):
        script("learn", states, two / "model-02.nc", two / "model-03.nc")


def test_the_users_file_is_read_once(finished, tmp_path):
    (path,) = finished.folder.glob("results/observations/*.nc")
    xr.load_dataset(path).observations[0].to_pandas().to_csv(file := tmp_path / "mine.csv")
    settings = {"file": [str(file)], "read": {}, "sigma_y": 1, "quality_control": False, "seed": 0}
    script("read", settings | {"samples": 2}, fresh := tmp_path / "fresh.nc")
    script("read", settings | {"samples": 1}, tmp_path / "mine_0123abcd_n1.nc")
    file.unlink()
    script("read", settings | {"samples": 2}, reused := tmp_path / "mine_0123abcd_n2.nc")
    xr.testing.assert_identical(xr.load_dataset(reused), xr.load_dataset(fresh))
