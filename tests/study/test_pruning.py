"""`emdyn prune` deletes what the config does not use, and nothing else."""

import contextlib
import shutil

import pytest
import yaml
from snakemake.utils import update_config
from studies import TINY, Study

from emdyn import cli
from emdyn.core.errors import InputError
from emdyn.study import pruning
from emdyn.study.plan import studies

OTHER = "--config", "nominal={sigma_y: 0.3}", "grids={sigma_y: [0.3]}", "beyond={variants: null}"


@pytest.fixture
def study(finished, tmp_path):
    return Study.create(tmp_path, results_of=finished)


@pytest.fixture
def command(study, capsys):
    def said(*options, status=0):
        with contextlib.chdir(study.folder):
            assert cli.main(["prune", "--configfile", str(TINY), *options]) == status
        return "".join(capsys.readouterr())

    return said


@pytest.fixture
def prune(study, capsys):
    """Without starting Snakemake, and so faster than the command."""

    def said(**changes):
        config = yaml.safe_load((study.folder / "config.yaml").read_text())
        update_config(config, yaml.safe_load(TINY.read_text()) | changes)
        with contextlib.chdir(study.folder):
            pruning.prune(studies(config)["nominal"], [], delete=True)
        return capsys.readouterr().out

    return said


def everything(study):
    return {
        path for path in study.folder.rglob("*") if {"recipes", ".snakemake"}.isdisjoint(path.parts)
    }


def test_unused_results_are_listed_and_go_only_on_request(study, command):
    folder, before = study.file("*"), everything(study)
    inside = {folder, *folder.rglob("*")}
    size = sum(path.stat().st_size for path in inside if path.is_file())
    said = command(*OTHER)
    assert f" {size / 1e6:.1f} MB  results/experiments/{folder.name}\n" in said
    assert "uses: 2, in" in said and everything(study) == before

    command(*OTHER, "--delete")  # the truth and the reference are still used
    assert before - everything(study) == inside | {
        p for p in before if p.parent.name == "observations"
    }


def test_the_users_files_and_links_stay(study, prune):
    folder, results = study.file("*"), study.folder / "results"
    (truth,) = results.glob("truth/*")
    mine = [
        shutil.copytree(folder, f"{folder}_20240101") + "/model-03.nc",
        shutil.copytree(folder, results / "fits/best_20240101") / "model-03.nc",
        shutil.copy(folder / "model-03.nc", folder / "model-03-best.nc"),
        shutil.copy(truth, results / "truth/L96_20240101.nc"),
    ]
    elsewhere = shutil.copytree(folder, study.folder / "elsewhere")
    folder.with_name(folder.name.replace("K100", "K7")).symlink_to(elsewhere)
    before = set(elsewhere.iterdir())
    assert "stays, with the files" in prune(seed=1)
    assert set(map(str, mine)) <= set(map(str, everything(study)))
    assert list(folder.iterdir()) == [mine[2]] and not truth.exists()
    assert set(elsewhere.iterdir()) == before


def test_a_fit_of_an_earlier_config_goes(study, prune):
    for name in ("recipes/fit/x_0123abcd.json", "fits/x_0123abcd/model.nc"):
        (path := study.folder / "results" / name).parent.mkdir(parents=True)
        path.touch()
    assert "uses: 1, in" in prune() and not path.parent.exists()


def test_fewer_samples_stay_until_the_run_with_more_has_taken_them(study, prune):
    assert "uses: 0, in" in prune(samples=3)
    folder = study.file("*")
    shutil.copytree(folder, str(folder).replace("_n2", "_n1"))
    assert "uses: 1, in" in prune() and study.file("*") == folder


def test_nothing_goes_during_a_run_or_with_a_bad_config(study, command, prune):
    before = everything(study)
    assert "did you mean samples?" in command("--config", "sampels=3", "--delete", status=1)
    assert "check the path" in command("--configfile", "absent.yaml", "--delete", status=1)
    (locks := study.folder / ".snakemake/locks").mkdir(parents=True, exist_ok=True)
    (locks / "0.output.lock").touch()
    with pytest.raises(InputError, match="This folder is locked by"):
        prune(seed=1)
    assert everything(study) == before
