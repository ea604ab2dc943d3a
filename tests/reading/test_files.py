"""Sound files are not called damaged, and those that emdyn writes follow CF."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from emdyn.core.errors import InputError
from emdyn.reading.labels import Labels
from emdyn.reading.record import read_record
from emdyn.storage.checkpoint import Checkpoint, Header, write
from emdyn.storage.outputs import write_array

VALUES = np.random.default_rng(0).normal(size=(12, 6))
READ = """
import {}
from emdyn.storage.checkpoint import Checkpoint
from emdyn.reading.record import read_record
for read in (lambda: read_record("a.nc"), lambda: Checkpoint("a.nc", "observations")):
    try:
        print(read() and "read")
    except emdyn.InputError as error:
        print(error)
"""


@pytest.fixture
def path(tmp_path):
    labels = {"sites": [60.0 * i for i in range(6)], "site_attrs": {"units": "degrees_east"}}
    header, shared = Header(0, 1, {}, 1.0, labels=labels), {"time": np.arange(12.0)}
    write(tmp_path / "a.nc", "observations", header, [{"observations": VALUES}], shared)
    return tmp_path / "a.nc"


@pytest.mark.parametrize(
    ("imports", "said"), [("emdyn, netCDF4", "read\n"), ("netCDF4, emdyn", "is locked")]
)
def test_a_locked_file_is_read_or_called_locked(path, imports, said):
    fcntl = pytest.importorskip("fcntl")
    env = {name: value for name, value in os.environ.items() if name != "HDF5_USE_FILE_LOCKING"}
    with path.open("rb") as file:
        fcntl.flock(file, fcntl.LOCK_EX)  # as HDF5 does while it writes
        command = [sys.executable, "-c", READ.format(imports)]
        output = subprocess.check_output(command, cwd=path.parent, env=env, text=True)
    assert output.count(said) == 2


def test_a_forbidden_file_is_not_called_damaged(path, monkeypatch):
    def forbid(*_, **__):  # chmod would not hold back root
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(netCDF4, "Dataset", forbid)
    monkeypatch.setattr(Path, "open", forbid)
    with pytest.raises(InputError, match="Permission denied; check"):
        Checkpoint(path, "observations")


def check_conventions(path):
    with netCDF4.Dataset(path) as file:
        assert file.Conventions.startswith("CF-")
        for name in file.dimensions.keys() & file.variables.keys():
            assert {"units", "long_name"} <= set(file[name].ncattrs())
            assert "_FillValue" not in file[name].ncattrs()


def test_a_checkpoint_follows_cf(path):
    check_conventions(path)
    assert xr.load_dataset(path).site.units == "degrees_east"


@pytest.mark.parametrize("times", [np.arange(12.0), pd.date_range("2024", periods=12).to_numpy()])
@pytest.mark.parametrize("sites", [[0.5 * i for i in range(6)], list("qwerty")])
def test_an_output_follows_cf_and_reads_back(tmp_path, times, sites):
    array = Labels(sites).array(VALUES, xr.Variable("time", times))
    write_array(tmp_path / "a.nc", "states", array)
    check_conventions(tmp_path / "a.nc")
    record = read_record(tmp_path / "a.nc")
    xr.testing.assert_equal(record.series[0], array)
    assert record.time_unit == read_record(array).time_unit
    assert "long_name" not in array.site.attrs
