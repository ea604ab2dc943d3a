"""Timing emdyn in this process, and a peer in an environment of its own."""

import os
import subprocess
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from emdyn.study.experiment import SCRIPTS

Answer = TypeVar("Answer")


def timed(work: Callable[[], Answer], repeats: int = 3) -> tuple[float, Answer]:
    """The least CPU time of some runs. With several, compiling does not count."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        answer = work()
        seconds.append(time.process_time() - start)
    return min(seconds), answer


def peak_megabytes(work: Callable[[], Any]) -> float:
    """The most that Python, NumPy and the kernels hold at once, beyond what they held before."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def command_seconds(*command: str | Path, repeats: int) -> float:
    """The least wall time of a command."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def ask_peer(environment: Path, task: str = "", /, **problem: Any) -> dict[str, Any]:
    """Run peers/run_TASK.py; by default, the task is the name of the environment's folder."""
    python = environment / "bin" / "python"
    script = SCRIPTS / "peers" / f"run_{task or environment.name}.py"
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"{name}.npz") for name in ("problem", "answer")]
        np.savez(files[0], **problem)
        # DAPPER makes folders in the home directory.
        variables = os.environ | {"HOME": folder, "MPLBACKEND": "agg"}
        subprocess.run(
            [python, script, *files], check=True, env=variables, stdin=subprocess.DEVNULL
        )
        with np.load(files[1]) as answer:
            return {name: values[()] for name, values in answer.items()}
