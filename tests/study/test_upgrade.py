"""A folder that release 0.1.0 made, with its results for tiny.yaml's `table1` and `beyond`."""

import contextlib
import runpy
import shutil
import subprocess
import tarfile
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from studies import TABLE, Study

from emdyn import cli
from emdyn.study import adoption
from emdyn.study.experiment import SCRIPTS

ARCHIVE = Path(__file__).parents[1] / "storage/stored/study-0.1.0.tar.xz"
TABLES = TABLE, "results/tables/beyond.csv"
AFTER_ADOPTION = {"reference": 1, "evaluate": 3, "table": 2}
SLURM = "workflow/profiles/slurm/config.yaml"


@pytest.fixture
def earlier(tmp_path):
    with tarfile.open(ARCHIVE) as archive:
        archive.extractall(tmp_path / "an earlier study", filter="data")
    return Study(tmp_path / "an earlier study")


@pytest.fixture(autouse=True)
def no_git(monkeypatch, tmp_path):
    """Or uncommitted work in this clone would count as a user's edits."""
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/git").symlink_to(shutil.which("true"))
    monkeypatch.setenv("PATH", str(tmp_path / "bin"), prepend=":")


def upgrade(study):
    return cli.main(["upgrade", str(study.folder)])


def adopt(study):
    with contextlib.chdir(study.folder):
        adoption.adopt()


def test_the_named_command_keeps_the_users_edits_and_results(earlier, capsys):
    earlier.edit(SLURM, "# slurm_partition: compute", "slurm_partition: mine")
    earlier.edit("config.yaml", "samples: 10", "samples: 7")
    earlier.edit("workflow/rules/em.smk", "The ML step.", "My words.")
    earlier.edit("Snakefile", "import gc", "import gc  # mine")
    (earlier.folder / "workflow/scripts/mine.py").write_text("mine")
    tables = earlier.table(), earlier.table("beyond")
    said = earlier.output(fails=True)
    assert "run: emdyn upgrade '" in said and "Traceback" not in said

    assert upgrade(earlier) == 0
    said = capsys.readouterr().out
    assert said.count("You had edited") == 2 and "em.smk.edited" in said
    assert "My words." in (earlier.folder / "workflow/rules/em.smk.edited").read_text()
    assert "# mine" in (earlier.folder / "Snakefile.edited").read_text()
    assert [path.name for path in earlier.folder.glob("workflow/scripts/*")] == ["mine.py"]
    assert "samples: 7" in (earlier.folder / "config.yaml").read_text()
    profile = yaml.safe_load((earlier.folder / SLURM).read_text())
    assert profile["default-resources"]["slurm_partition"] == "mine"
    assert profile["slurm-pass-command-as-script"]

    assert earlier.run(targets=TABLES) == AFTER_ADOPTION
    for now, then in zip((earlier.table(), earlier.table("beyond")), tables, strict=True):
        kept = then.columns.intersection(["samples", "sigma_q", "terms", "seconds"])
        pd.testing.assert_frame_equal(now[kept], then[kept], rtol=1e-3)  # as they are rounded
    before = earlier.contents()
    assert upgrade(earlier) == 0 and earlier.contents() == before
    assert "edited" not in capsys.readouterr().out


def test_a_clone_with_earlier_results_is_told_before_it_computes_them_again(earlier, tmp_path):
    clone = Study.create(tmp_path, results_of=earlier, editable=True)
    assert "run: emdyn upgrade '" in clone.output(fails=True)
    assert upgrade(clone) == 0 and (clone.folder / "workflow/rules/common.smk").exists()
    assert clone.run("--dry-run", targets=TABLES) == AFTER_ADOPTION


def test_results_of_other_code_or_of_own_data_are_left_and_named(earlier, capsys):
    """An edited script gave other digests."""
    folder = earlier.file("*/model-00.nc").parent
    edited = shutil.copytree(folder, folder.with_name(f"{folder.name[:-8]}01234567"))
    own = shutil.copytree(folder, folder.with_name("mine_L4_approximate_01234567"))
    for path in own.glob("model-*.nc"):
        with netCDF4.Dataset(path, "a") as model:
            model.settings = model.settings.replace('"system"', '"file"')
    refined = next(folder.glob("refined-*.nc"))
    refined.rename(refined.with_name("refined-03-01234567.nc"))
    adopt(earlier)
    said = capsys.readouterr().out
    assert "emdyn: 1." in said and edited.name in said and own.name in said
    assert edited.exists() and own.exists() and not folder.exists()
    (adopted,) = set(folder.parent.iterdir()) - {edited, own}
    assert [path.name for path in adopted.glob("refined-*")] == ["refined-03-01234567.nc"]


@pytest.mark.parametrize("renames", [1, 5, 8])
def test_an_interrupted_adoption_is_finished_by_the_next(earlier, tmp_path, monkeypatch, renames):
    whole = Study.create(tmp_path, results_of=earlier)
    adopt(whole)
    rename, left = Path.rename, iter(range(renames))
    with monkeypatch.context() as patch, pytest.raises(StopIteration):
        patch.setattr(Path, "rename", lambda old, new: (next(left), rename(old, new)))
        adopt(earlier)
    adopt(earlier)
    assert earlier.contents() == whole.contents()


def test_a_clone_with_edited_code_takes_nothing_over(earlier, tmp_path, monkeypatch, capsys):
    (tmp_path / "bin/git").unlink()
    script = tmp_path / "origin/workflow/scripts/learn.py"
    script.parent.mkdir(parents=True)
    script.touch()

    def git(folder, line):
        who = "-c", "user.name=test", "-c", "user.email=test@example.org"
        subprocess.run(["git", "-C", tmp_path / folder, *who, *line.split()], check=True)

    for line in ("init -q", "add .", "commit -qm first", "clone -q . ../clone"):
        git("origin", line)
    monkeypatch.setattr(adoption, "WORKFLOW_ROOT", tmp_path / "clone")
    assert not adoption._code_is_edited()
    (tmp_path / "clone/workflow/scripts/learn.py").write_text("mine")
    assert adoption._code_is_edited()
    git("clone", "commit -qam mine")
    before = earlier.contents()
    adopt(earlier)
    assert earlier.contents() == before and "edits of yours" in capsys.readouterr().out


def test_todays_steps_give_the_numbers_of_the_results_that_are_taken_over(earlier, tmp_path):
    """To about 1e-3, not bit for bit. If a change makes this fail, delete study/adoption.py."""
    (observations,) = earlier.folder.glob("results/observations/*.nc")
    (truth,) = earlier.folder.glob("results/truth/*")
    models = [earlier.file(f"*/model-0{j}.nc") for j in range(4)]
    refined, sparse = earlier.file("*/refined-*.nc"), earlier.file("*/sparse-*.nc")
    states, output = earlier.file("*/reconstruction-03.nc"), tmp_path / "output.nc"

    def step(script, *inputs, gives=None, but=(), **options):
        runpy.run_path(SCRIPTS / f"{script}.py")["main"](*inputs, output, **options)
        if gives:
            now, then = (xr.load_dataset(path).drop_vars(but) for path in (output, gives))
            for name, values in then.items():
                size = abs(values).max().item() if values.dtype.kind == "f" else 0
                xr.testing.assert_allclose(
                    now[name], values, rtol=0, atol=np.nan_to_num(5e-3 * size)
                )

    noise = {"sigma_y": 1.0, "observed_sites": 8, "estimate_sigma_y": False}
    step("observe", truth, noise, gives=observations)
    step("assimilate", observations, models[2])
    step("learn", output.rename(tmp_path / "states.nc"), models[2], gives=models[3])
    step("assimilate", observations, models[3], last=True, gives=states)
    step("refine", observations, models[3], gives=refined)
    # Rounding picks among the factorisations of a sparse polynomial: its likelihood and Q tell.
    step("refine", observations, refined, gives=sparse, but=["weights"])


def test_a_folder_that_is_not_for_upgrading_is_left_as_it_is(earlier, tmp_path, capsys):
    assert upgrade(Study(tmp_path / "absent")) == 1
    assert "check the path" in capsys.readouterr().err
    (earlier.folder / "workflow/emdyn").mkdir()
    (earlier.folder / "workflow/emdyn/__init__.py").touch()
    before = earlier.contents()
    assert upgrade(earlier) == 1 and "its own copy" in capsys.readouterr().err
    assert earlier.contents() == before and (earlier.folder / "workflow/rules/em.smk").exists()
