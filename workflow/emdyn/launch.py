"""Start a job's script in half the time: python -m emdyn.launch SCRIPT [OPTION ...]

A study is thousands of short jobs. This changes no result, and every script also runs without it.
"""

import gc
import runpy
import sys
from typing import Any


def load_kernels_without_the_compiler() -> None:
    """Numba imports its whole compiler, and SciPy, to load a kernel that needs only its runtime.

    A kernel that is not in the cache still gets the compiler.
    """
    from numba.core.caching import Cache
    from numba.core.runtime import rtsys

    def load_overload(cache: Any, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)
        return cache._load_overload(signature, context)

    if hasattr(Cache, "_load_overload"):  # it is private, so a later Numba may lack it
        Cache.load_overload = load_overload  # type: ignore[method-assign, assignment]


if __name__ == "__main__":
    gc.set_threshold(500_000)  # imports make many objects and no garbage
    load_kernels_without_the_compiler()
    sys.argv.pop(0)
    runpy.run_path(sys.argv[0], run_name="__main__")
