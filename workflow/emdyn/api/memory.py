"""How much memory a fit needs, and how much it may have."""

import contextlib
import math
from pathlib import Path

import psutil

from emdyn.api.recipe import Recipe
from emdyn.core.errors import InputError
from emdyn.models.ring.network import layer_shapes

GIB = 2**30
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def needed_gib(times: int, sites: int, recipe: Recipe) -> float:
    """A rough upper bound: each array that grows, times its copies alive at the peak."""
    method = recipe.method
    members, window = method.ensemble_size(sites), min(method.lag, times) + 1
    weights = sum(map(math.prod, layer_shapes(method, sites)))
    doubles = (24 if recipe.refine else 12) * times * sites + 40 * weights
    doubles += (window + 16) * sites * members + 10 * members**2
    if not method.localize:
        doubles += (24 if recipe.refine else 12) * sites**2
    if method.scheme == "full":
        doubles += 2 * times * members * sites
    return 8 * doubles / GIB + (1.5 if method.uses_tensorflow else 0.3)  # and the libraries


def available_gib() -> float:
    available = psutil.virtual_memory().available
    with contextlib.suppress(OSError, ValueError):
        available = min(available, int(_CONTAINER_LIMIT.read_text()))
    return available / GIB


def check_fits(what: str, needed: float, remedy: str, limit: float | None = None) -> None:
    origin = "" if limit else " (the memory available)"
    limit = limit or available_gib()
    if needed > limit:
        raise InputError(
            f"{what} would need about {needed:,.1f} GiB, over the limit of {limit:,.1f} GiB"
            f"{origin}; {remedy}."
        )


def check_memory(times: int, sites: int, recipe: Recipe, limit: float | None) -> None:
    method = recipe.method
    remedies = [
        "use fewer --members" if method.localize else "use --localize RADIUS",
        *(["--scheme approximate"] if method.scheme == "full" else []),
        "fewer times or sites, or a higher --memory-limit",
    ]
    what = f"a fit of {times:,} times and {sites:,} sites"
    check_fits(what, needed_gib(times, sites, recipe), ", ".join(remedies), limit)
