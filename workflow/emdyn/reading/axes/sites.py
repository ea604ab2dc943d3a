"""Put sites in grid order, and check that they make an even grid."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

from emdyn.core.errors import InputError
from emdyn.reading.axes.rounding import rounded_slots

NUMBERED = re.compile(r"(.*?)(-?\d+(?:\.\d+)?)(\D*)")
TOLERANCE = 0.02  # in grid spacings, for coordinates saved with few digits


def positions(sites: Iterable[object]) -> np.ndarray | None:
    """Where sites lie, if they are numbers or labels that differ only by one, as s2 and s10 do."""
    labels = np.asarray(list(sites))
    if labels.dtype.kind in "iuf":
        return labels.astype(float)
    matches = [NUMBERED.fullmatch(str(label)) for label in labels]
    found = [match for match in matches if match]
    if len(found) < len(labels) or len({match.group(1, 3) for match in found}) != 1:
        return None
    numbers = np.array([float(match[2]) for match in found])
    return -numbers if np.signbit(numbers).all() else numbers  # in "site-1" it is a hyphen


def is_even(places: np.ndarray) -> bool:
    """Whether places advance by one spacing, in either direction and from any start on the ring."""
    if len(places) < 3:
        return True
    gaps = np.diff(places)
    spacing = np.median(gaps)
    slots = rounded_slots(places * np.sign(spacing))
    if slots is not None and slots[-1] == len(gaps):
        return True
    jumps = gaps[~(np.abs(gaps - spacing) < TOLERANCE * abs(spacing))] - spacing
    if len(jumps) != 1:
        return len(jumps) == 0
    turns = np.array([len(places) * spacing, np.copysign(360, spacing)])
    slack = TOLERANCE * abs(spacing) * min(len(places), 10)
    return bool(np.abs(jumps[0] + turns).min() < slack)


def grid_order(sites: np.ndarray) -> np.ndarray:
    """The indices that order the sites. Coordinates that already make a grid keep their order."""
    if pd.isna(sites).any():
        raise InputError("some values have no site; fill in their site or remove them.")
    if (repeated := pd.Index(sites).duplicated()).any():
        raise InputError(
            f"site {str(sites[repeated.argmax()])!r} appears twice; give each site its own name."
        )
    places = positions(sites)
    if places is None or (sites.dtype.kind in "iuf" and is_even(places)):
        return np.arange(len(sites))
    order = np.argsort(places)
    if is_even(places[order]):
        return order
    gaps = np.diff(places[order])
    odd = np.abs(gaps - np.median(gaps)).argmax()
    before, after = (str(site) for site in sites[order][odd : odd + 2])
    raise InputError(
        f"the sites are unevenly spaced between {before!r} and {after!r}; "
        "number them along an even grid, with empty values for sites never observed."
    )


def same_sites(sites: np.ndarray, others: np.ndarray) -> bool:
    if sites.shape == others.shape and {sites.dtype.kind, others.dtype.kind} <= {*"iuf"}:
        return np.allclose(sites, others, rtol=0, atol=1e-4 * np.ptp(sites))
    return np.array_equal(sites, others)


def matched_by_label(values: xr.DataArray, sites: pd.Index) -> xr.DataArray | None:
    """The values in the order of `sites`; None unless they are given at exactly those."""
    given = values.indexes["site"]
    if not same_sites(given.sort_values().to_numpy(), sites.sort_values().to_numpy()):
        return None
    return values.isel(site=given.argsort()[sites.argsort().argsort()])
