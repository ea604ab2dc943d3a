"""All that a call of `emdyn.fit` asks for besides the data, and the checks of its numbers."""

from dataclasses import asdict, dataclass
from numbers import Integral, Real
from typing import Any

from emdyn.core.errors import InputError
from emdyn.core.settings import Method

DEFAULT_SEED, DEFAULT_ITERATIONS = 2020, 25


@dataclass(frozen=True)
class Recipe:
    method: Method
    seed: int
    iterations: int
    tolerance: float | None
    refine: bool
    sparse: bool
    estimate_sigma_y: bool
    threads: int
    progress: bool

    @property
    def settings(self) -> dict[str, Any]:
        """For the header of a model file."""
        return asdict(self.method) | {"estimate_sigma_y": self.estimate_sigma_y}


def whole(name: str, value: Any, least: int) -> int:
    if not (isinstance(value, Integral) and least <= int(value) < 2**32):
        raise InputError(f"{name} is {value!r}; give a whole number from {least} to {2**32 - 1}.")
    return int(value)


def check_uncertainty(uncertainty: str | None) -> None:
    if uncertainty not in (None, "model", "all"):
        raise InputError(f"uncertainty is {uncertainty!r}; give 'model' or 'all'.")


def positive_or_none(name: str, value: Any) -> float | None:
    if value is not None and not (isinstance(value, Real) and float(value) > 0):
        raise InputError(f"{name} is {value!r}; give a positive number, or leave it out.")
    return None if value is None else float(value)
