"""The observation error of each site, however it was given."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from emdyn.core.errors import InputError
from emdyn.reading.axes.sites import matched_by_label
from emdyn.reading.hints import Hints, listing
from emdyn.reading.opening import as_sentence, numbers_or_path
from emdyn.reading.ring.series import only_series


def sigma_y_by_site(source: Any, sites: pd.Index) -> np.ndarray:
    try:
        with as_sentence(source):
            raw = only_series(numbers_or_path(source), Hints())
    except InputError as error:
        raise InputError(f"σ_y must be numbers or a file of them. {error}") from error
    given = raw.labelled(raw.values, raw.times.values)
    if min(given.shape) > 1 or given.size not in (1, len(sites)):
        raise InputError(
            f"σ_y has {given.size} values for {len(sites)} sites; "
            "give one for all or one for each, with a decimal point, as in 0.8."
        )
    if given.sizes["site"] > 1:
        given = _on_sites(given, sites)
    sigma = np.broadcast_to(given.values.ravel(), len(sites)).copy()
    if not (sigma > 0).all():
        raise InputError(
            f"σ_y is {sigma[~(sigma > 0)][0]:g}; give a positive standard deviation for every site."
        )
    return sigma


def _on_sites(given: xr.DataArray, sites: pd.Index) -> xr.DataArray:
    """Match values to sites by label, or by position if they carry no labels of their own."""
    labels = given.indexes["site"]
    if labels.equals(pd.RangeIndex(len(sites))):
        return given
    if (matched := matched_by_label(given, sites)) is None:
        raise InputError(
            f"σ_y is given for the sites {listing(labels)}; use those observed: {listing(sites)}."
        )
    return matched
