"""Real Snakemake runs: what they write, and that they redo no more and no less than they must."""

import contextlib
import json
import re
import shutil
import time

import netCDF4
import numpy as np
import psutil
import pytest
import xarray as xr
from studies import AWKWARD, TABLE, Study

import emdyn

PRESENTATION = {"table": 1}


@pytest.fixture
def study(finished, tmp_path):
    return Study.create(tmp_path, results_of=finished)


@pytest.fixture
def editable(finished, tmp_path):
    return Study.create(tmp_path, results_of=finished, editable=True)


def test_every_checkpoint_describes_itself_in_xarray(finished):
    files = list(finished.folder.glob("results/**/*.nc"))
    assert len(files) == 9  # truth, observations, reference, 4 models, reconstruction, scores
    for path in files:
        with xr.open_dataset(path) as data:
            assert (data.format_version, data.emdyn_version, data.seed) == (
                2,
                emdyn.__version__,
                2020,
            )
            assert json.loads(data.settings)["system"] == "L96"
            assert all(
                {"units", "long_name"} <= set(each.attrs) for each in data.data_vars.values()
            )
    with xr.open_dataset(finished.file("*/model-03.nc")) as model:
        assert model.Q.dims == ("sample", "site", "other_site")
    assert "sample 2 of 2 done" in finished.file("*/logs/learn-03.log").read_text()
    assert finished.table().loc[0, ["model", "samples", "failed"]].tolist() == ["L96", 2, 0]


def test_fit_gives_the_workflows_model(finished):
    (path,) = finished.folder.glob("results/observations/*.nc")
    observations = xr.load_dataset(path).observations.sel(sample=0)
    settings = {"normalize": False, "initial_sigma_q": 1, "iterations": 3, "progress": False}
    ours = emdyn.fit(observations, 1, **settings).model
    theirs = emdyn.load(finished.file("*/model-03.nc"))
    np.testing.assert_allclose(ours.terms().value, theirs.terms().value, rtol=0, atol=1e-9)


def test_a_second_run_does_nothing_nor_one_on_copied_results(finished, study):
    assert not finished.run()
    assert not study.run()


def test_a_new_grid_value_computes_only_that_value(study):
    jobs = study.run("--config", "grids={window: [40, 100]}", targets=["figures/fig3.pdf"])
    assert (jobs["initialize"], jobs["learn"], jobs["evaluate"], jobs["reference"]) == (1, 3, 1, 0)
    assert (study.folder / "figures/fig3.pdf").read_bytes().startswith(b"%PDF")


def test_more_iterations_go_on_from_the_last_checkpoint(finished, tmp_path):
    study = Study.create(tmp_path)
    study.run("--config", "iterations=2")
    jobs = study.run()
    assert (jobs["initialize"], jobs["assimilate"], jobs["learn"]) == (0, 1, 1)
    assert finished.contents().items() <= study.contents().items()


def test_switching_presets_and_back_loses_nothing_and_leaves_nothing_stale(finished, study):
    quick = (
        "--configfile",
        "workflow/presets/quick.yaml",
        "--config",
        "systems=[L96]",
        "iterations=1",
    )
    study.run(*quick)
    assert study.table().window[0] == 500
    assert study.run() == PRESENTATION
    assert finished.contents().items() <= study.contents().items()


def test_only_an_edit_to_numerical_code_recomputes_experiments(editable):
    study = editable
    study.edit("workflow/emdyn/learning/em.py", '"""The DA step.', '"""Reworded.')
    study.edit("workflow/emdyn/assimilation/roots.py", "# Horner's", "# Reworded")
    study.edit("workflow/rules/em.smk", "The ML step.", "Reworded.")
    study.edit("config.yaml", "sigma_y: 1.0", "sigma_y: 1e0 # reworded")
    study.edit("workflow/emdyn/api/report/style.py", "7.2", "7.0")
    library = study.folder / "workflow/emdyn"
    (library / "core/seeds.py").rename(library / "kernels/a_seed.py")
    for file in study.folder.glob("workflow/**/*.py"):
        file.write_text(file.read_text().replace("emdyn.core.seeds", "emdyn.kernels.a_seed"))
    assert not study.run("--dry-run")
    study.edit("workflow/emdyn/study/metrics/lyapunov.py", "INTERVAL = 10", "INTERVAL = 4")
    assert study.run("--dry-run") == {"reference": 1, "evaluate": 1, **PRESENTATION}
    study.edit("workflow/emdyn/kernels/matrices.py", "total += a.flat", "total -= a.flat")
    assert study.run("--dry-run")["learn"] == 3


def test_changed_code_reaches_the_table_even_without_snakemakes_records(finished, editable):
    study = editable
    study.edit("workflow/scripts/observe.py", 'sigma_y = settings["sigma_y"]', "sigma_y = 0.5")
    study.run()
    assert study.table().sigma_q[0] < 0.9 * finished.table().sigma_q[0]


@pytest.fixture(scope="module")
def three_samples(tmp_path_factory):
    """A fresh run, with the samples side by side."""
    study, most_threads = Study.create(tmp_path_factory.mktemp("three")), 0
    threads = "--set-threads", "assimilate=3", "learn=3", "evaluate=3"
    process = study.start("--cores", "16", "--quiet", "all", *threads, "--config", "samples=3")
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            for job in psutil.Process(process.pid).children(recursive=True):
                if any(word.endswith(("fork_server", "learn.py")) for word in job.cmdline()):
                    most_threads = max(most_threads, job.num_threads())
        time.sleep(0.05)
    assert process.returncode == 0
    assert 0 < most_threads <= 3 + 1  # the main thread waits for the others
    return study


def test_a_sample_depends_on_neither_cores_nor_the_number_of_samples(finished, three_samples):
    for name in ("*/model-03.nc", "*/scores-*.nc"):
        many, few = (xr.load_dataset(each.file(name)) for each in (three_samples, finished))
        xr.testing.assert_equal(many.isel(sample=[0, 1]), few)


def computed(study, count):
    """The samples that each job of the run with this many of them computed."""
    logs = [
        *study.folder.glob(f"results/logs/**/*_n{count}.log"),
        *study.folder.glob(f"results/experiments/*_n{count}/logs/*"),
    ]
    return [re.findall(r"sample (\d) of \d done", log.read_text()) for log in logs]


def test_more_samples_compute_only_the_new_ones_and_fewer_none(study, three_samples):
    assert "Warning" not in study.output("--config", "samples=3")
    assert computed(study, 3) == 11 * [["3"]]
    for path in three_samples.folder.glob("results/**/*.nc"):
        reused = study.folder / path.relative_to(three_samples.folder)
        xr.testing.assert_identical(xr.load_dataset(reused), xr.load_dataset(path))
    assert study.table().equals(three_samples.table())
    study.run("--config", "samples=1")
    assert computed(study, 1) == 11 * [[]]
    few, many = (xr.load_dataset(study.file(f"*_n{n}/scores-*.nc")) for n in (1, 3))
    xr.testing.assert_equal(few, many.isel(sample=[0]))


def test_a_table_of_results_from_two_versions_says_so(study):
    with netCDF4.Dataset(next(study.folder.glob("results/reference/*.nc")), "a") as reference:
        reference.versions = json.dumps({"numpy": ["1.0"]})
    warning = f"Warning: the table table1 mixes results of numpy 1.0 and {np.__version__}. To"
    assert warning in study.output("--quiet", "all", "--forcerun", "evaluate")
    assert warning in (study.folder / "results/logs/tables/table1.log").read_text()


@pytest.mark.parametrize("doomed", [[0], [0, 1]])
def test_a_diverged_sample_is_recorded_and_the_others_go_on(finished, study, doomed):
    with netCDF4.Dataset(study.file("*/model-02.nc"), "a") as model:
        model["weights"][doomed] *= 1000
    study.run(
        targets=[TABLE, "figures/fig2.pdf", "figures/convergence.pdf", "figures/hovmoller.pdf"]
    )
    row = study.table().loc[0]
    assert row.failed == len(doomed)
    assert row.failures.startswith("sample 0 at iteration 3: the ensemble blew up at time step")
    survivor = xr.load_dataset(finished.file("*/scores-*.nc")).pi_half[1].item()
    np.testing.assert_allclose(row.pi_half, survivor if len(doomed) == 1 else np.nan)


def test_a_bad_config_stops_before_any_job(tmp_path):
    study = Study.create(tmp_path)
    text = study.output("--config", "sampels=3", fails=True)
    assert "sampels is not a setting; did you mean samples?" in text
    assert "Traceback" not in text and not list(study.folder.glob("results/*/"))


@pytest.mark.parametrize(("limit", "is_kept"), [("100/1s", False), ("5/1s", True)])
def test_finished_jobs_leave_no_timers_unless_the_user_limits_the_rate(study, limit, is_kept):
    options = "--quiet", "all", "--cores", "1", "--max-jobs-per-timespan", limit
    two_chains = "--config", "grids={window: [40, 60]}"  # timers pile up only while a job waits
    process = study.start(*options, *two_chains, targets=["results/tables/window.csv"])
    most_threads = 0
    while process.poll() is None:
        most_threads = max(most_threads, psutil.Process(process.pid).num_threads())
        time.sleep(0.05)
    assert process.returncode == 0
    assert (most_threads > 8) == is_kept


def test_results_can_go_to_another_directory(finished, editable, tmp_path):
    study = Study(editable.folder.rename(tmp_path / AWKWARD))
    elsewhere = Study(tmp_path / "elsewhere")
    shutil.move(study.folder / "results", elsewhere.folder / "results")
    elsewhere.file("*/scores-*.nc").unlink()
    (elsewhere.folder / TABLE).unlink()
    assert study.run("--directory", elsewhere.folder) == {"evaluate": 1, **PRESENTATION}
    assert elsewhere.contents() == finished.contents() and not study.contents()


def test_the_workflow_is_a_module_of_another(finished, study, tmp_path):
    parent = Study(tmp_path / "parent")
    shutil.move(study.folder / "results", parent.folder / "results")
    (parent.folder / TABLE).unlink()
    (parent.folder / "config.yaml").write_text("not_for_emdyn: 1")
    (parent.folder / "Snakefile").write_text(
        'module emdyn:\n    snakefile: "../my study/Snakefile"\n    config: config\n'
        "use rule * from emdyn as emdyn_*\n"
    )
    assert parent.run() == {"emdyn_table": 1}
    assert parent.contents() == finished.contents()
    parent.edit("Snakefile", "config: config", 'config: config\n    prefix: "moved"')
    assert "cannot take a prefix" in parent.output(fails=True)


def test_a_very_long_chain_can_be_planned(study):
    assert study.run("--dry-run", "--config", "iterations=400")["learn"] == 397


def test_the_users_file_is_an_experiment_like_any_other(finished, tmp_path):
    study, name = Study.create(tmp_path), AWKWARD
    (path,) = finished.folder.glob("results/observations/*.nc")
    values = xr.load_dataset(path).observations.sel(sample=1, drop=True)
    values.to_pandas().to_csv(study.folder / f"{name}.csv")
    own = {name: {"file": f"{name}.csv", "sigma_y": 1, "iterations": 2}}
    (study.folder / "own.yaml").write_text(json.dumps({"observations": own}))
    study.run("--configfile", "own.yaml", targets=["results/tables/own.csv"])

    row = study.table("own").loc[0]
    assert row.observations == f"'{name}" and not (study.folder / "oops").exists()
    ours = emdyn.fit(study.folder / f"{name}.csv", 1, iterations=2, progress=False).model
    assert ours.terms().equals(emdyn.load(study.folder / row.file).terms())


def test_the_other_figures_the_report_and_publishing(study):
    grids = "grids={lag: [4], sigma_y: [1]}"  # each grid is then the nominal experiment alone
    variants = [f"{key}={{variants: null}}" for key in ("methods", "beyond")]
    options = "--config", grids, *variants, "nominal={model_error: scalar}", "iterations=1"
    study.run(*options, targets=["publish", "figures/screening.pdf"])
    published = {path.name for path in (study.folder / "docs/results").iterdir()}
    assert {"fig1.png", "fig5.png", "beyond.png", "paper_check.md", "provenance.md"} <= published
    provenance = (study.folder / "docs/results/provenance.md").read_text()
    assert re.search(r"Run time: \d minutes in 1 runs?\n", provenance)
    assert f"numpy {np.__version__}" in provenance
    everything = study.output("--dry-run", *options, "benchmarks=true", targets=["publish"])
    for product in ("tables/speed.md", "tables/cases.csv", "figures/fields.png"):
        assert re.search(f"rule publish:\n.*{product}", everything)
    assert set(study.table("paper_check").query("section != '6.1, 6.2'").verdict) == {
        "not run at this size"
    }
    study.output("--report", "report.html", *options, targets=[])
    assert "Figure 5. As Figure 3" in (study.folder / "report.html").read_text()
