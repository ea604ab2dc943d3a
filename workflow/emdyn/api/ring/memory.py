"""How much memory the fit of a ring model needs."""

import math

from emdyn.api.memory import GIB, check_fits
from emdyn.api.recipe import Recipe
from emdyn.models.ring.network import layer_shapes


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


def check_memory(times: int, sites: int, recipe: Recipe, limit: float | None) -> None:
    method = recipe.method
    remedies = [
        "use fewer --members" if method.localize else "use --localize RADIUS",
        *(["--scheme approximate"] if method.scheme == "full" else []),
        "fewer times or sites, or a higher --memory-limit",
    ]
    what = f"a fit of {times:,} times and {sites:,} sites"
    check_fits(what, needed_gib(times, sites, recipe), ", ".join(remedies), limit)
