"""The short cuts in planning and starting jobs, held to what happens without them."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import netCDF4
import psutil
import pytest
from studies import Study

from emdyn.core.sources import PACKAGE
from emdyn.study.experiment import SCRIPTS
from emdyn.study.launch import ONE_THREAD, SERVER

LAUNCH = "-m", "emdyn.study.launch"
SNAKEMAKE = f"""
import os, sys
from emdyn.study import fork_server
fork_server.start()
print(os.environ["{SERVER}"], flush=True)
sys.stdin.read()
"""
IS_FORKED = "import sys; print('emdyn.learning.em' in sys.modules)"
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere there is no server")


def environment(package=PACKAGE):
    return os.environ | ONE_THREAD | {"PYTHONPATH": str(package.parent)}


def assimilate(study, name, *launcher, env=None):
    """The file that the DA step writes, and the job's record of its imports."""
    (observations,) = study.folder.glob("results/observations/*.nc")
    files = "--observations", observations, "--model", study.file("*/model-03.nc"), "--output", name
    script = SCRIPTS / "assimilate.py", *files, "--threads", "2"
    job = subprocess.run(
        [sys.executable, "-X", "importtime", *launcher, *script],
        cwd=study.folder,
        env=env or environment(),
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
    launched, imports = assimilate(study, "launched.nc", *LAUNCH)
    assert launched == alone
    assert "numba.np.arraymath" in all_imports and "numba.np.arraymath" not in imports
    assert ("scipy.linalg" in imports) == needs_lapack


@contextlib.contextmanager
def serving(package=PACKAGE):
    """A stand-in for Snakemake, and the environment of its jobs."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    env = environment(package)
    with subprocess.Popen([sys.executable, "-c", SNAKEMAKE], env=env, text=True, **pipes) as host:
        address = host.stdout.readline().strip()
        assert address, host.stderr.read()
        yield host, env | {SERVER: address}


@pytest.fixture(scope="module")
def served():
    with serving() as (_, env):
        yield env


def start(folder, code, env):
    (folder / "job.py").write_text(code)
    pipes = dict.fromkeys(("stdout", "stderr"), subprocess.PIPE)
    command = [sys.executable, *LAUNCH, "job.py", "an option"]
    return subprocess.Popen(command, cwd=folder, env=env, text=True, **pipes)


def outcome(folder, code, env):
    job = start(folder, code, env)
    return *job.communicate(timeout=60), job.returncode


@linux_only
def test_a_forked_job_imports_no_library_for_the_same_file(finished, served, tmp_path):
    study = Study.create(tmp_path, results_of=finished)
    forked, imports = assimilate(study, "forked.nc", *LAUNCH, env=served)
    assert forked == assimilate(study, "alone.nc")[0]
    assert "numpy" not in imports


@linux_only
@pytest.mark.parametrize(
    ("ending", "complaint", "status"),
    [
        ("", "", 0),
        ("sys.exit(3)", "", 3),
        ("sys.exit('Error: why')", "Error: why", 1),
        ("1 / 0", "ZeroDivisionError", 1),
        ("os.kill(os.getpid(), 9)", "", 137),
    ],
)
def test_a_forked_job_takes_its_clients_place(served, tmp_path, ending, complaint, status):
    code = f"{IS_FORKED}; import os; print(sys.argv, os.getcwd(), os.environ['WORD'], flush=True)"
    out, err, returned = outcome(tmp_path, f"{code}; {ending}", served | {"WORD": "mine"})
    assert out == f"True\n['job.py', 'an option'] {tmp_path} mine\n"
    assert complaint in err and returned == status


@linux_only
def test_a_job_with_other_settings_runs_on_its_own(served, tmp_path):
    assert outcome(tmp_path, IS_FORKED, served | {"OMP_NUM_THREADS": "2"}) == ("False\n", "", 0)


@linux_only
def test_no_job_is_forked_once_the_code_has_changed(tmp_path):
    package = shutil.copytree(PACKAGE.parent, tmp_path / "workflow") / "emdyn"
    with serving(package) as (host, env):
        assert outcome(tmp_path, IS_FORKED, env)[0] == "True\n"
        (package / "learning/em.py").touch()
        assert outcome(tmp_path, IS_FORKED, env)[0] == "False\n"
        assert "code has changed during this run" in host.communicate()[1]


@linux_only
def test_a_jobs_time_counts_as_snakemakes(tmp_path):
    def seconds():
        return os.times().children_user + os.times().children_system

    spin = "import time\nwhile time.process_time() < 0.5: pass"
    with serving() as (host, env):
        outcome(tmp_path, spin, env)
        family = psutil.Process(host.pid), *psutil.Process(host.pid).children()
        own, before = sum(sum(each.cpu_times()[:2]) for each in family), seconds()
    assert seconds() - before > own + 0.45


@linux_only
@pytest.mark.parametrize("victim", ["client", "snakemake"])
def test_a_kill_leaves_no_orphan(tmp_path, victim):
    def is_alive(process):
        with contextlib.suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    code = "import os, time; print(os.getpid(), flush=True); time.sleep(600)"
    with serving() as (host, env), start(tmp_path, code, env) as client:
        folder = Path(env[SERVER]).parent
        assert folder.stat().st_mode & 0o777 == 0o700
        job = psutil.Process(int(client.stdout.readline()))
        server = job.parent()
        (client if victim == "client" else host).send_signal(signal.SIGKILL)
        client.communicate(timeout=60)  # until the job, too, has let go of the pipes
        assert client.returncode
    deadline = time.monotonic() + 60
    while is_alive(server) and time.monotonic() < deadline:
        time.sleep(0.01)
    assert not is_alive(job) and not is_alive(server) and not folder.exists()


def test_a_dry_run_shows_each_job_its_own_command(tmp_path):
    text = Study.create(tmp_path).output("--dry-run", "--printshellcmds")
    outputs = re.findall(r"^    output: (\S+\.nc)$", text, re.M)
    assert len(outputs) > 10 and outputs == re.findall(r" --output (\S+\.nc) ", text)
