"""Start a job's script quickly: python -m emdyn.study.launch SCRIPT [OPTION ...]

A study is thousands of short jobs. If `fork_server` is running, this hands the job over and waits;
if not, it runs the script itself. That changes no result, and every script also runs alone.
Every job pays for what this file imports.
"""

import gc
import marshal
import os
import runpy
import socket
import sys
from pathlib import Path

SERVER = "EMDYN_FORK_SERVER"  # the path of its socket, which is named after Snakemake's process id
# Jobs' threads go to the samples: BLAS gets one, so that no number depends on the number of cores.
ONE_THREAD = {
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
}


def interpreter() -> str:
    """What is settled once the libraries are imported, so a job and its server must agree on it."""
    settings = [
        each for each in os.environ.items() if each[0] in ONE_THREAD or each[0].startswith("NUMBA_")
    ]
    return repr((sys.prefix, sys.version, sys.flags, __file__, sorted(settings)))


def short_address(path: str) -> str:
    """A socket's address holds about 100 bytes, and TMPDIR may be longer."""
    folder, name = os.path.split(path)
    return f"/proc/self/fd/{os.open(folder, os.O_RDONLY)}/{name}"


def hand_over(server: str) -> int | None:
    """The job's exit status, or None if the server is dead or declines."""
    job = interpreter(), sys.argv, str(Path.cwd()), dict(os.environ), os.getpgrp()
    try:
        with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as connection:
            connection.connect(short_address(server))
            socket.send_fds(connection, [marshal.dumps(job)], [0, 1, 2])
            status = connection.recv(1)
    except OSError:
        status = b""
    if not status and not Path("/proc", Path(server).name, "cwd").exists():
        sys.exit(f"Error: the Snakemake of this job has ended; to run it alone, unset {SERVER}.")
    return status[0] if status else None


def economize() -> None:
    gc.set_threshold(500_000)  # imports make many objects and no garbage
    from emdyn.kernels.numba_internals import load_kernels_without_the_compiler

    load_kernels_without_the_compiler()


if __name__ == "__main__":
    sys.argv.pop(0)
    if SERVER in os.environ and (status := hand_over(os.environ[SERVER])) is not None:
        os._exit(status)
    economize()
    runpy.run_path(sys.argv[0], run_name="__main__")
