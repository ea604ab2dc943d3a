"""The setting in which every fit and forecast computes."""

import contextlib
import functools
from collections.abc import Iterator

import numpy as np
import scipy.linalg  # noqa: F401 (it has a BLAS of its own, which must be loaded to be limited)
from threadpoolctl import ThreadpoolController

from emdyn.core.errors import DivergenceError

_REMEDY = "check σ_y and look for outliers, or take shorter steps, as with --compositions 8"
_libraries = functools.cache(ThreadpoolController)  # finding them takes as long as a small fit


@contextlib.contextmanager
def computing(stage: str, remedy: str = _REMEDY) -> Iterator[None]:
    """Hold BLAS to one thread, so that no number depends on the cores; explain a divergence."""
    try:
        with _libraries().limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
            yield
    except (DivergenceError, np.linalg.LinAlgError) as error:
        raise DivergenceError(f"{stage} diverged: {error}; {remedy}.") from error
