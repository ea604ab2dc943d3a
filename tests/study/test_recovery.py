"""After any interruption, the documented commands give an undisturbed run's results exactly."""

import contextlib
import json
import os
import random
import resource
import shutil
import signal
import subprocess
import time

import pytest
from studies import TABLE, Study

from emdyn.storage.atomic import atomically, process_space, write_text
from emdyn.storage.checkpoint import Checkpoint
from emdyn.study import recovery, snakemake_internals


def unfinish(study):
    """As if the run had stopped after the last iteration."""
    study.file("*/reconstruction-03.nc").unlink()
    study.file("*/scores-*.nc").unlink()
    (study.folder / TABLE).unlink()


def interrupt(study, how, delay):
    """Signal the whole run, `delay` seconds after it has finished a step. Gives its exit status."""

    def written():
        return set(study.folder.glob("results/experiments/*/[!.]*.nc"))

    def heed_ctrl_c():  # a shell's background job would ignore it
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    before, process = written(), study.start("--quiet", "all", preexec_fn=heed_ctrl_c)
    while written() <= before and process.poll() is None:
        time.sleep(0.02)
    time.sleep(delay)
    with contextlib.suppress(ProcessLookupError):
        os.killpg(process.pid, how)
    process.communicate(timeout=120)
    return process.returncode


def test_kills_and_ctrl_c_at_random_moments(finished, tmp_path):
    study, moments = Study.create(tmp_path), random.Random(0)
    for how in (signal.SIGKILL, signal.SIGINT):
        assert interrupt(study, how, moments.uniform(0, 0.1)) != 0  # a step takes about that long
    interrupt(study, signal.SIGKILL, moments.uniform(0, 1.2))  # a fast machine may be done by then
    assert study.run()["initialize"] == 0
    assert study.contents() == finished.contents()


def test_leftovers_are_swept_once_no_live_run_holds_the_lock(finished, tmp_path, monkeypatch):
    study = Study.create(tmp_path, results_of=finished)
    monkeypatch.chdir(study.folder)
    model = study.file("*/model-01.nc")
    for name in ("states-01.nc", ".partial-from-another-node.nc"):
        shutil.copy2(model, model.with_name(name))
    (study.folder / TABLE).unlink()
    with recovery.owning(lock(), submits=False):
        assert f"process {os.getpid()}, which is still running" in study.output(fails=True)
        assert model.with_name("states-01.nc").exists()
    shutil.rmtree(recovery.LOCKS)
    assert study.run() == {"table": 1}
    assert study.contents() == finished.contents()


def lock():
    recovery.LOCKS.mkdir(parents=True)
    (recovery.LOCKS / "0.output.lock").write_text(TABLE)
    return recovery.lock_files()


@pytest.fixture
def dead_pid():
    with subprocess.Popen(["true"]) as process:
        return process.pid


@pytest.mark.parametrize(
    ("is_dead", "change", "advice"),
    [
        (True, {}, None),
        (False, {"started": 0.5}, None),  # another process has its id now
        (False, {}, "still running; wait"),
        (True, {"space": "other", "host": "login2"}, "on login2, which cannot be seen"),
        (True, {"user": -1}, "cannot be seen"),
        (True, {"submits": True}, "may still be on the cluster"),
        (True, {"locks": {"0.output.lock": 1}}, "an unknown run"),  # a later lock of that name
    ],
)
def test_only_a_provably_dead_runs_lock_is_cleared(
    tmp_path, monkeypatch, dead_pid, is_dead, change, advice
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", "")  # no scheduler to ask
    with recovery.owning(lock(), submits=False):
        (record,) = recovery.OWNERS.iterdir()
        owner = json.loads(record.read_text()) | change | ({"pid": dead_pid} if is_dead else {})
        record.write_text(json.dumps(owner))
        said = recovery.clear_dead_locks()
    assert bool(recovery.lock_files()) == bool(advice)
    assert not advice or advice in said


def test_two_writers_of_one_file_both_succeed_and_clear_up_after_a_killed_one(tmp_path, dead_pid):
    path = tmp_path / f"{'long' * 62}.json"
    (tmp_path / f".partial-{process_space()}-{dead_pid}-0.json").touch()
    with atomically(path) as first:
        first.write_text("first")
        write_text(path, "second")
        assert path.read_text() == "second"
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "first"


@pytest.mark.parametrize(
    "use",
    [
        *("prepare_for_recovery", "quote_config_for_nodes", "drop_default_rate_limit"),
        *("is_module", "moves_results", "is_on_node", "is_on_cluster", "cores"),
        "spare_repeated_work",
    ],
)
def test_a_snakemake_without_the_private_parts_gives_only_a_warning(use):
    with pytest.warns(UserWarning, match="With this Snakemake, emdyn cannot"):
        getattr(snakemake_internals, use)(object())


def test_a_write_that_fails_as_on_a_full_disk(finished, tmp_path):
    study = Study.create(tmp_path, results_of=finished)
    unfinish(study)
    study.file("*/model-03.nc").unlink()

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    text = study.output(fails=True, preexec_fn=limit_file_size)
    assert "states-03.nc could not be written" in text
    assert not list(study.folder.glob("results/experiments/*/*states*"))
    assert study.run()["learn"] == 1
    assert study.contents() == finished.contents()


@pytest.mark.parametrize("damage", ["truncated", "one bit"])
def test_a_damaged_checkpoint_is_named_with_the_remedy(finished, tmp_path, damage):
    study = Study.create(tmp_path, results_of=finished)
    path = study.file("*/model-03.nc")
    data = bytearray(path.read_bytes())
    data[data.index(Checkpoint(path, "model")[1]["weights"].tobytes())] ^= 1
    path.write_bytes(data[:3000] if damage == "truncated" else data)
    unfinish(study)

    text = study.output(fails=True)
    assert "model-03.nc is damaged" in text and "delete it and run again" in text
    path.unlink()
    assert study.run()["learn"] == 1
    assert study.contents() == finished.contents()
