"""The launcher leans on Numba's internals, so these hold it to what the plain script does."""

import os
import subprocess
import sys

import netCDF4
import pytest
from studies import Study

from emdyn.core.sources import PACKAGE
from emdyn.study.experiment import SCRIPTS


def assimilate(study, name, *launcher):
    """The file that the DA step writes, and the job's record of its imports."""
    (observations,) = study.folder.glob("results/observations/*.nc")
    files = "--observations", observations, "--model", study.file("*/model-03.nc"), "--output", name
    script = SCRIPTS / "assimilate.py", *files, "--threads", "2"
    job = subprocess.run(
        [sys.executable, "-X", "importtime", *launcher, *script],
        cwd=study.folder,
        env=os.environ | {"PYTHONPATH": str(PACKAGE.parent)},
        capture_output=True,
        text=True,
        check=True,
    )
    return (study.folder / name).read_bytes(), job.stderr


@pytest.mark.parametrize(("q_factor", "needs_lapack"), [(1, False), (1e6, True)])
def test_a_launched_job_imports_less_for_the_same_file(finished, tmp_path, q_factor, needs_lapack):
    study = Study.create(tmp_path, results_of=finished)
    with netCDF4.Dataset(study.file("*/model-03.nc"), "a") as model:
        model["Q"][:] *= q_factor
    alone, all_imports = assimilate(study, "alone.nc")
    launched, imports = assimilate(study, "launched.nc", "-m", "emdyn.study.launch")
    assert launched == alone
    assert "numba.np.arraymath" in all_imports and "numba.np.arraymath" not in imports
    assert ("scipy.linalg" in imports) == needs_lapack
