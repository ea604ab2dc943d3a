"""The observation error of each named variable, however it was given."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from emdyn.core.errors import InputError
from emdyn.core.measurements import identifier
from emdyn.reading.hints import Hints, listing
from emdyn.reading.netcdf.variable import numeric_variables
from emdyn.reading.opening import is_path, naming, numbers_or_path, open_source
from emdyn.reading.request import Request
from emdyn.reading.tables.columns import is_numeric

PAIR = re.compile(r"\s*([^=:,;\n]+?)\s*[=:]\s*([^\s=:,;]+)\s*(?:[,;]\s*)?")


def sigma_y_by_name(source: Any, names: Sequence[str]) -> np.ndarray:
    """σ_y of each name, from one number, one for each, or some by name. NaN means: estimate it."""
    try:
        given = _given(source)
        if isinstance(given, dict):
            by_name = {identifier(name): float(_or_nan(value)) for name, value in given.items()}
        else:
            numbers = np.asarray(given, float)
    except InputError as error:
        raise InputError(f"σ_y must be numbers or a file of them. {error}") from error
    except (TypeError, ValueError):
        raise InputError("σ_y must be numbers; give them as 0.1,0.2 or x=0.1,y=0.2.") from None
    if isinstance(given, dict):
        if unknown := [name for name in by_name if name not in names]:
            raise InputError(
                f"σ_y is given for {listing(unknown)}; use the measured columns: {listing(names)}."
            )
        numbers = np.array([by_name.get(name, np.nan) for name in names])
    if numbers.size not in (1, len(names)) or numbers.squeeze().ndim > 1:
        raise InputError(
            f"σ_y has {numbers.size} values for the columns {listing(names)}; "
            "give one for all or one for each, with a decimal point, as in 0.8."
        )
    sigma = np.broadcast_to(numbers.ravel(), len(names)).copy()
    if (wrong := (sigma <= 0) | np.isinf(sigma)).any():
        raise InputError(
            f"σ_y of {names[wrong.argmax()]} is {sigma[wrong][0]:g}; "
            "give a positive standard deviation, or leave it out to have it estimated."
        )
    return sigma


def _or_nan(value: Any) -> Any:
    return np.nan if value is None else value


def _given(source: Any) -> Any:
    """A dict by name, or numbers in order."""
    source = numbers_or_path(source)
    if is_path(source):
        source = _from_text(source)
    if isinstance(source, xr.Dataset):
        return {name: array.values[()] for name, array in source.data_vars.items()}
    if isinstance(source, xr.DataArray) and source.ndim == 1:
        source = source.to_series()
    if isinstance(source, pd.DataFrame):
        if source.shape[1] == 2 and not is_numeric(source.iloc[:, 0]):
            return dict(source.to_numpy())
        source = source.iloc[0] if len(source) == 1 else source.squeeze("columns")
    if isinstance(source, pd.Series):
        is_named = all(isinstance(label, str) and label for label in source.index)
        return dict(source) if is_named else source.to_numpy()
    return dict(source) if isinstance(source, Mapping) else source


def _from_text(source: Any) -> Any:
    """What text such as x=0.1,y=0.2 says, or the file that it names."""
    try:
        path = Path(source).expanduser()
        is_small = path.is_file() and path.stat().st_size < 2**14
        text = path.read_text("utf-8-sig") if is_small else "" if path.is_file() else str(source)
    except (OSError, ValueError):
        text = str(source)
    if "://" not in text and text.strip() and not PAIR.sub("", text) and "\\" not in text:
        return dict(PAIR.findall(text))
    request = Request(Hints(), lambda groups: list(numeric_variables(groups).values()))
    with naming(str(source)):
        content = open_source(source, request)
    if isinstance(content, pd.DataFrame):
        return content
    return content[0] if len(content) == 1 and content[0].ndim else xr.merge(content)
