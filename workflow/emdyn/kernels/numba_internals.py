"""Every use of Numba's private parts. Without them, kernels are compiled anew in each process.

Numba's own cache numbers its files in an index, so two processes that save at once can file one's
code under the other's signature. And if it cannot write, it turns to a folder that may be stale.
"""

import contextlib
import functools
import hashlib
import pickle
import sys
import uuid
import warnings
from pathlib import Path
from typing import Any

import numba


class KernelCache:
    """One file for each form of a kernel, named after all that it depends on, with a checksum."""

    loads_compiler = True

    def __init__(self, function: Any, folder: Path) -> None:
        self.function, self.cache_path = function, folder

    def _file(self, signature: Any, codegen: Any) -> Path:
        from numba.core.serialize import dumps

        function = self.function
        captured = dumps([cell.cell_contents for cell in function.__closure__ or ()])
        what = function.__module__, function.__code__.co_firstlineno, captured, signature
        how = numba.__version__, sys.implementation.cache_tag, codegen.magic_tuple()
        key = hashlib.sha256(repr((what, how)).encode()).hexdigest()[:24]
        return self.cache_path / f"{function.__name__}-{key}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled kernel, or None, on which Numba compiles it and saves it again."""
        with contextlib.suppress(OSError, ImportError, AttributeError, TypeError):
            from numba.core.compiler import CompileResult
            from numba.core.runtime import rtsys

            stored = self._file(signature, context.codegen()).read_bytes()
            checksum, payload = stored[:32], stored[32:]
            if hashlib.sha256(payload).digest() != checksum:
                return None
            if self.loads_compiler:
                context.refresh()
            rtsys.initialize(context)
            stored_signature, parts = pickle.loads(payload)
            if stored_signature == signature:  # two types can have one name
                return CompileResult._rebuild(context, *parts)  # type: ignore[attr-defined]
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        partial = self.cache_path / f".partial-{uuid.uuid4().hex}"
        try:
            from numba.core.serialize import dumps

            if compiled.library.has_dynamic_globals:  # addresses, which hold in this process only
                return
            payload = dumps((signature, compiled._reduce()))
            self.cache_path.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(hashlib.sha256(payload).digest() + payload)
            partial.replace(self._file(signature, compiled.codegen))
        except OSError as error:
            _warn_once(
                f"{self.cache_path.parent} cannot be written ({error.strerror})",
                "set NUMBA_CACHE_DIR to a folder that can",
            )
        except (ImportError, AttributeError, TypeError):
            _warn_of_this_numba()
        finally:
            with contextlib.suppress(OSError):
                partial.unlink()

    def flush(self) -> None:
        """Numba calls this to forget stale code, and no file here can be stale."""


def cache_on_disk(dispatcher: Any, folder: Path) -> None:
    """Keep what `numba.njit` compiles in `folder`, which must be named after its sources."""
    if hasattr(dispatcher, "_cache"):
        dispatcher._cache = KernelCache(dispatcher.py_func, folder)
    elif hasattr(dispatcher, "py_func"):  # under NUMBA_DISABLE_JIT it is the plain function
        _warn_of_this_numba()


def load_kernels_without_the_compiler() -> None:
    """Numba imports its whole compiler, and SciPy, to load a kernel that needs only its runtime.

    A kernel that is not in the cache still gets the compiler.
    """
    KernelCache.loads_compiler = False


def _warn_of_this_numba() -> None:
    _warn_once(f"Numba {numba.__version__} is unknown to emdyn", "install the pinned version")


@functools.cache
def _warn_once(cause: str, remedy: str) -> None:
    warnings.warn(f"{cause}, so every run compiles its kernels again; {remedy}.", stacklevel=1)
