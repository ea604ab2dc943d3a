"""A process that has imported the libraries and loaded the kernels, and forks for each local job.

Its clients are `launch`. It lives until its standard input closes, as it does when Snakemake ends.
"""

import atexit
import contextlib
import ctypes
import gc
import marshal
import os
import runpy
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from emdyn.core.sources import PACKAGE
from emdyn.study import launch

_PR_SET_PDEATHSIG = 1
_LONGEST_REQUEST = 1 << 18  # a client with a longer one runs its job itself
_ENDINGS = signal.SIGTERM, signal.SIGHUP
_EDITED = (
    "Warning: emdyn's code has changed during this run. From now on jobs run the new code, but"
    " their files are named after the old; start the run again, and delete those files if you"
    " undo the change."
)


def start() -> None:
    """Serve this process's jobs until it ends. If that cannot be done, they run on their own."""
    server = subprocess.Popen(
        [sys.executable, "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | launch.ONE_THREAD,
    )
    assert server.stdout
    if address := server.stdout.read():
        os.environ[launch.SERVER] = os.fsdecode(address)
        atexit.register(server.communicate)  # waiting makes the jobs' CPU time count as ours
        return
    server.communicate()
    if server.returncode:
        raise subprocess.CalledProcessError(server.returncode, server.args)
    print("The kernels cannot be kept loaded, so each job loads its own.", file=sys.stderr)


@dataclass
class _Loaded:
    """What this process has imported. A job that would import anything else must run on its own."""

    interpreter: str
    dates: dict[Path, int | None]  # of the source files
    is_stale: bool = False  # old modules would mix with new ones, and be cached under their names

    def suits(self, interpreter: str) -> bool:
        if not self.is_stale and any(_date(file) != date for file, date in self.dates.items()):
            self.is_stale = True
            print(_EDITED, file=sys.stderr)
        return interpreter == self.interpreter and not self.is_stale


def _date(file: Path) -> int | None:
    try:
        return file.stat().st_mtime_ns
    except OSError:
        return None


@dataclass(frozen=True)
class _Child:
    pid: int
    client: socket.socket  # says no more, so it is readable only once the client is dead
    pulse: int  # likewise, a pipe from the child

    def end(self) -> None:
        """Kill it, unless it has exited, and tell the client its status as a shell would."""
        os.kill(self.pid, signal.SIGKILL)
        code = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        os.close(self.pulse)
        with self.client, contextlib.suppress(OSError):
            self.client.send(bytes([code if code >= 0 else 128 - code]))


def _serve(listener: socket.socket, loaded: _Loaded) -> None:
    children: list[_Child] = []
    try:
        while True:
            poll = select.poll()
            for each in (0, listener, *(end for c in children for end in (c.client, c.pulse))):
                poll.register(each, select.POLLIN)
            ready = dict(poll.poll())
            if 0 in ready:
                return
            for child in [c for c in children if c.pulse in ready or c.client.fileno() in ready]:
                children.remove(child)
                child.end()
            if listener.fileno() in ready and (forked := _accept(listener, loaded, children)):
                children.append(forked)
    finally:
        for child in children:
            child.end()


def _accept(listener: socket.socket, loaded: _Loaded, others: list[_Child]) -> _Child | None:
    client, streams, server = listener.accept()[0], list[int](), os.getpid()
    try:
        request, streams, _, _ = socket.recv_fds(client, _LONGEST_REQUEST, 3)
        interpreter, *job = marshal.loads(request)
        if not loaded.suits(interpreter):
            return None
        pulse, beat = os.pipe()
        if not (pid := os.fork()):
            for inherited in (listener, *(other.client for other in others)):
                inherited.close()
            _run(server, streams, *job)
        os.close(beat)
        return _Child(pid, socket.socket(fileno=client.detach()), pulse)
    except (OSError, EOFError, ValueError):
        return None
    finally:
        client.close()
        for stream in streams:
            os.close(stream)


def _run(
    server: int, streams: list[int], argv: list[str], cwd: str, env: dict[str, str], group: int
) -> None:
    """Take the client's place, run its script, and exit."""
    status = 1
    try:
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
        if os.getppid() != server:
            return
        for ending in _ENDINGS:
            signal.signal(ending, signal.SIG_DFL)
        with contextlib.suppress(OSError):  # if it is in another session
            os.setpgid(0, group)  # so that Ctrl-Z and the like reach it
        for number, stream in enumerate(streams):
            os.dup2(stream, number)
        os.chdir(cwd)
        os.environ.clear()
        os.environ.update(env)
        sys.argv, tempfile.tempdir = argv, None
        runpy.run_path(argv[0], run_name="__main__")
        status = 0
    except SystemExit as stop:
        if isinstance(stop.code, int | None):
            status = stop.code or 0
        else:
            print(stop.code, file=sys.stderr)
    except BaseException:
        sys.excepthook(*sys.exc_info())
    finally:
        with contextlib.suppress(OSError, ValueError):
            sys.stdout.flush()
        os._exit(status)


def _main() -> None:
    interpreter, snakemake = launch.interpreter(), os.getppid()
    dates = {file: _date(file) for file in PACKAGE.rglob("*.py")}
    launch.economize()
    from emdyn.study.warm_up import import_what_jobs_need, warm_up

    warm_up()
    import_what_jobs_need()
    if len([*Path("/proc/self/task").iterdir()]) > 1:  # a fork would inherit other threads' locks
        return
    imported = {getattr(module, "__file__", None) for module in list(sys.modules.values())}
    loaded = _Loaded(interpreter, {file: dates[file] for file in dates if str(file) in imported})
    gc.freeze()  # or each child's collections would copy all the pages

    os.setpgid(0, 0)  # to outlive a kill of Snakemake's group, and clear up
    for ending in _ENDINGS:
        signal.signal(ending, lambda *_: sys.exit())
    folder = tempfile.mkdtemp(prefix="emdyn-")
    try:
        address = str(Path(folder, str(snakemake)))
        listener = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        listener.bind(launch.short_address(address))
        listener.listen(socket.SOMAXCONN)
        os.write(1, os.fsencode(address))
        os.dup2(2, 1)  # closes the pipe, which ends the message
        _serve(listener, loaded)
    finally:
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _main()
    os._exit(0)  # without tearing Numba down
