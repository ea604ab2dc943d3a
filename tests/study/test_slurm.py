"""The Slurm profile against the throw-away Slurm of with-slurm.sh, and never a real cluster."""

import json
import os
import re
import subprocess
import time

import pytest
import xarray as xr
from studies import AWKWARD, TABLE, Study

pytestmark = pytest.mark.skipif(
    "EMDYN_TEST_SLURM" not in os.environ, reason="run it through tests/with-slurm.sh"
)

PROFILE = (
    *("--profile", "workflow/profiles/slurm", "--latency-wait", "5"),
    *("--slurm-init-seconds-before-status-checks", "2", "--seconds-between-status-checks", "2"),
)


def submissions(text):
    return re.findall(r"submitted with SLURM jobid (\d+)", text)


def cancel_after(study, process, name):
    """Cancel the chain as soon as it has written this file."""
    while not list(study.folder.glob(f"results/experiments/*/{name}")):
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.05)
    running = subprocess.check_output(["squeue", "--noheader", "--format=%i"], text=True).split()
    subprocess.run(["scancel", *running], check=True)


def ran_at(study, name):
    """Snakemake may touch a file that it keeps, but only a step that runs writes a new log."""
    return study.file(f"*/logs/{name}.log").stat().st_mtime_ns


def test_a_chain_is_one_submission_and_its_retry_resumes(finished, tmp_path):
    study = Study.create(tmp_path)
    process = study.start(*PROFILE)
    cancel_after(study, process, "logs/assimilate-02.log")
    done = {name: ran_at(study, name) for name in ("initialize", "assimilate-01", "learn-01")}
    text = process.communicate(timeout=300)[0]
    assert process.returncode == 0, text[-3000:]
    assert len(submissions(text)) == 5  # truth, observations, reference, the chain and its retry
    assert {name: ran_at(study, name) for name in done} == done
    assert study.contents() == finished.contents()


def test_forced_steps_are_redone_and_survive_scancel_without_retries(finished, tmp_path):
    study = Study.create(tmp_path, results_of=finished)
    old = ran_at(study, "learn-01")
    for name in ("logs/assimilate-02.log", "model-02.nc", "model-03.nc", "recon*", "scores-*"):
        study.file(f"*/{name}").unlink()
    (study.folder / TABLE).unlink()

    process = study.start(*PROFILE, "--retries", "0", "--forcerun", "learn")
    cancel_after(study, process, "logs/assimilate-02.log")
    text = process.communicate(timeout=120)[0]
    assert process.returncode != 0 and len(submissions(text)) == 1
    assert (redone := ran_at(study, "learn-01")) > old

    assert len(submissions(study.output(*PROFILE))) == 1
    assert ran_at(study, "learn-01") == redone
    assert study.contents() == finished.contents()


def test_a_users_file_name_stays_text(finished, tmp_path):
    study = Study.create(tmp_path)
    (path,) = finished.folder.glob("results/observations/*.nc")
    values = xr.load_dataset(path).observations.sel(sample=0, drop=True)
    values.to_pandas().to_csv(study.folder / f"{AWKWARD}.csv")
    own = json.dumps({"mine": {"file": f"{AWKWARD}.csv", "sigma_y": 1, "iterations": 1}})
    options = "--until", "read", "--config", f"observations={own}"
    text = study.output(*PROFILE, *options, targets=["results/tables/own.csv"])
    assert len(submissions(text)) == 1 and not (study.folder / "oops").exists()
    (read,) = study.folder.glob("results/observations/own/*.nc")
    assert xr.load_dataset(read).observations[0].values == pytest.approx(values.values)
