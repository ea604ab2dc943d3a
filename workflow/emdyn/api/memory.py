"""How much memory a computation may have."""

import contextlib
from pathlib import Path

import psutil

from emdyn.core.errors import InputError

GIB = 2**30
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


class OverLimit(InputError):
    gib: float  # what would be needed


def available_gib() -> float:
    available = psutil.virtual_memory().available
    with contextlib.suppress(OSError, ValueError):
        available = min(available, int(_CONTAINER_LIMIT.read_text()))
    return available / GIB


def check_fits(what: str, needed: float, remedy: str, limit: float | None = None) -> None:
    origin = "" if limit else " (the memory available)"
    limit = limit or available_gib()
    if needed > limit:
        refusal = OverLimit(
            f"{what} would need about {needed:,.1f} GiB, over the limit of {limit:,.1f} GiB"
            f"{origin}; {remedy}."
        )
        refusal.gib = needed
        raise refusal
