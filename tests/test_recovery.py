"""After any interruption, the documented commands give an undisturbed run's results exactly."""

import contextlib
import os
import random
import resource
import signal
import time

import pytest
from studies import TABLE, Study

from emdyn.io.checkpoint import Checkpoint


def unfinish(study):
    """As if the run had stopped after the last iteration."""
    study.file("*/reconstruction-03.nc").unlink()
    study.file("*/scores-*.nc").unlink()
    (study.folder / TABLE).unlink()


def interrupt(study, how, delay):
    """Signal the whole run, `delay` seconds after it has made some progress."""

    def progress():
        return len(list(study.folder.glob("results/experiments/*/logs/*")))

    def heed_ctrl_c():  # a shell's background job would ignore it
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    before, process = progress(), study.start("--quiet", "all", preexec_fn=heed_ctrl_c)
    while progress() == before and process.poll() is None:
        time.sleep(0.02)
    time.sleep(delay)
    with contextlib.suppress(ProcessLookupError):
        os.killpg(process.pid, how)
    process.communicate(timeout=120)
    assert process.returncode != 0


def test_kills_and_ctrl_c_at_random_moments(finished, tmp_path):
    study, moments = Study.create(tmp_path), random.Random(0)
    for how in (signal.SIGKILL, signal.SIGINT, signal.SIGKILL):
        interrupt(study, how, moments.uniform(0.1, 1.2))
        if how == signal.SIGKILL:
            study.unlock()
    assert study.run()["initialize"] == 0
    assert study.contents() == finished.contents()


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
