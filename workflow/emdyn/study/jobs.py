"""What the workflow's scripts share: their command line, and running the samples side by side."""

import argparse
import inspect
import json
import os
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from emdyn.core.errors import DivergenceError, InputError
from emdyn.core.seeds import Seed
from emdyn.storage.checkpoint import Header, Sample

SECONDS = "CPU seconds per sample:"

_PARSERS: dict[Any, dict[str, Any]] = {
    dict: {"type": json.loads, "metavar": "JSON"},
    list[Path]: {"type": Path, "nargs": "+"},
    bool: {"action": "store_true"},
}


def run(main: Callable[..., None]) -> None:
    """Call `main` with the command line's options, which are named after its parameters."""
    parser = argparse.ArgumentParser(description=sys.modules[main.__module__].__doc__)
    for name, parameter in inspect.signature(main).parameters.items():
        how = _PARSERS.get(parameter.annotation, {"type": parameter.annotation})
        is_required = parameter.default is parameter.empty
        parser.add_argument(f"--{name}", required=is_required, default=parameter.default, **how)
    try:
        main(**vars(parser.parse_args()))
    except (InputError, OSError) as error:
        sys.exit(f"Error: {error}")
    sys.stdout.flush()
    os._exit(0)  # tearing down Numba and TensorFlow would add a fifth to a short job


def each_sample(
    step: Callable[..., Sample], header: Header, threads: int, *inputs: Iterable[Sample]
) -> Iterator[Sample]:
    """`step(seed, *samples)` for each sample, in order. A failed one is passed on as it is.

    Only this thread touches the files, and it reads no further ahead than it has workers.
    """

    def attempt(index: int, *samples: Sample) -> Sample:
        for sample in samples:
            if sample["failure"]:
                return {"failure": sample["failure"], "failed_at": int(sample["failed_at"])}
        try:
            return step(Seed(header.seed, index), *samples)
        except DivergenceError as error:
            return {"failure": str(error), "failed_at": header.iteration}

    def finished(index: int, future: Future[Sample]) -> Sample:
        sample = future.result()
        outcome = "failed at iteration {failed_at}: {failure}" if "failure" in sample else "done"
        print(f"sample {index + 1} of {header.samples}", outcome.format_map(sample), flush=True)
        return sample

    start = time.process_time()
    with ThreadPoolExecutor(threads) as pool:
        running: deque[tuple[int, Future[Sample]]] = deque()
        for index, *samples in zip(range(header.samples), *inputs, strict=True):
            running.append((index, pool.submit(attempt, index, *samples)))
            if len(running) >= threads:
                yield finished(*running.popleft())
        while running:
            yield finished(*running.popleft())
    print(SECONDS, f"{(time.process_time() - start) / header.samples:.3f}")
