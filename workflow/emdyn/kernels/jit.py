"""The decorator that compiles a kernel and caches it on disk."""

import functools
import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs

from emdyn.core.sources import imported_files
from emdyn.kernels.linking import AS_WHOLE, link_when_called
from emdyn.kernels.numba_internals import cache_on_disk

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered and fused, but NaN and infinity keep their meaning.
_FAST_MATH = {"contract", "reassoc", "nsz"}
OPTIONS: Any = {"fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}
_numba: Any = numba  # its type stubs lack the options used here
_CACHE = Path(_numba.config.CACHE_DIR or platformdirs.user_cache_dir("emdyn"))


@functools.cache
def _cache_folder(file: str) -> Path:
    # A kernel holds the code of its callees, so the folder is named after their files too.
    sources = b"".join(path.read_bytes() for path in imported_files([Path(file)]))
    return _CACHE / hashlib.sha256(sources).hexdigest()[:16]


def kernel(function: Function) -> Function:
    """Compile `function` on first use. It releases the GIL, so threads run it in parallel."""
    dispatcher = _numba.njit(nogil=True, **OPTIONS, **AS_WHOLE)(function)
    link_when_called(dispatcher, OPTIONS)
    cache_on_disk(dispatcher, _cache_folder(inspect.getfile(function)))
    return dispatcher
