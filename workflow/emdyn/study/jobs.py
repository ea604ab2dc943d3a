"""What the workflow's scripts share: their command line, and running the samples side by side."""

import argparse
import inspect
import json
import os
import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

from emdyn.core.errors import DivergenceError, InputError
from emdyn.core.seeds import Seed
from emdyn.storage.checkpoint import Checkpoint, Header, Sample, write
from emdyn.storage.versions import united
from emdyn.study.reuse import Donors, copied, find_donors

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


def write_samples(
    output: Path,
    kind: str,
    header: Header,
    step: Callable[..., Sample],
    threads: int,
    *inputs: Checkpoint,
    shared: Mapping[str, Any] | None = None,
    also_from: Iterable[Checkpoint] = (),
    donors: Donors | None = None,
    take: Callable[[Checkpoint, int], Sample] = copied,
) -> None:
    """Write `step(seed, *samples)` for each sample of the inputs, unless a donor has it already.

    The donors are the output's siblings, if not given. `also_from` are inputs without samples.
    """
    if donors is None:
        donors = find_donors(output, kind, header.samples, inputs)
    sources = *inputs, *also_from, *donors.values()
    header = replace(header, versions=united(*(each.header.versions for each in sources)))
    new = [index for index in range(header.samples) if index not in donors]

    def in_order() -> Iterator[Sample]:
        computed = _computed(step, header, threads, new, inputs)
        for index in range(header.samples):
            if donor := donors.get(index):
                sample, outcome = take(donor, index), f"is in {donor.path}"
            elif "failure" in (sample := next(computed)):
                outcome = "failed at iteration {failed_at}: {failure}".format_map(sample)
            else:
                outcome = "done"
            print(f"sample {index + 1} of {header.samples}", outcome, flush=True)
            yield sample
        yield from computed  # none is left, but it has the time to report

    write(output, kind, header, in_order(), shared)


def _computed(
    step: Callable[..., Sample],
    header: Header,
    threads: int,
    indices: list[int],
    inputs: Iterable[Checkpoint],
) -> Iterator[Sample]:
    """These samples, in order. A failed one is passed on as it is.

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

    if not indices:
        return
    start = time.process_time()
    with ThreadPoolExecutor(threads) as pool:
        running: deque[Future[Sample]] = deque()
        for arguments in zip(indices, *(each.samples(indices) for each in inputs), strict=True):
            running.append(pool.submit(attempt, *arguments))
            if len(running) >= threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    print(SECONDS, f"{(time.process_time() - start) / len(indices):.3f}")
