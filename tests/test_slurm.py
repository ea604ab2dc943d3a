"""The Slurm profile against the throw-away Slurm of with-slurm.sh, and never a real cluster."""

import os
import re
import subprocess
import time

import pytest
from studies import TABLE, Study

pytestmark = pytest.mark.skipif(
    "EMDYN_TEST_SLURM" not in os.environ, reason="run it through tests/with-slurm.sh"
)

PROFILE = (
    *("--profile", "workflow/profiles/slurm", "--latency-wait", "5"),
    *("--slurm-init-seconds-before-status-checks", "2", "--seconds-between-status-checks", "2"),
)


def submissions(text):
    return re.findall(r"submitted with SLURM jobid (\d+)", text)


def test_a_chain_is_one_submission_and_gives_the_local_results(finished, tmp_path):
    study = Study.create(tmp_path)
    assert len(submissions(study.output(*PROFILE))) == 4  # truth, observations, reference, chain
    assert study.contents() == finished.contents()


def test_finished_iterations_survive_scancel(finished, tmp_path):
    study = Study.create(tmp_path, results_of=finished)
    for path in study.folder.glob("results/experiments/*/*.nc"):
        path.unlink()
    (study.folder / TABLE).unlink()

    process = study.start(*PROFILE, "--retries", "0")
    while not list(study.folder.glob("results/experiments/*/model-01.nc")):
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.05)
    running = subprocess.check_output(["squeue", "--noheader", "--format=%i"], text=True).split()
    subprocess.run(["scancel", *running], check=True)
    text = process.communicate(timeout=120)[0]
    assert process.returncode != 0 and submissions(text) == running

    written = study.file("*/model-01.nc").stat().st_mtime_ns
    assert len(submissions(study.output(*PROFILE))) == 1
    assert study.file("*/model-01.nc").stat().st_mtime_ns == written
    assert study.contents() == finished.contents()
