"""Learn a system's equations and their errors from noisy, gappy tables or fields."""

import importlib
import os
from typing import TYPE_CHECKING

from emdyn.core.errors import DivergenceError, InputError
from emdyn.core.layout import WORKFLOW_ROOT as _ROOT

if TYPE_CHECKING:
    from emdyn.api.fitting import Fit, fit
    from emdyn.api.model import Model, load

# HDF5's locks fail on some shared file systems. It reads this once, when netCDF4 is imported.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

__version__ = "0.1.0"
__all__ = ["DivergenceError", "Fit", "InputError", "Model", "fit", "load"]

# What a study's Snakefile includes. That is all it knows of the package, so the rest can move.
WORKFLOW = str(_ROOT / "workflow" / "rules" / "main.smk")

# Imported on first use: they take seconds, which `emdyn --help` and the workflow's jobs are spared.
_HOMES = {"Fit": "fitting", "fit": "fitting", "Model": "model", "load": "model"}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'emdyn' has no attribute {name!r}")
    return getattr(importlib.import_module(f"emdyn.api.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
