"""Kernels written against a protocol, and compiled for each named tuple that satisfies it."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba import extending, types

from emdyn.kernels.jit import _FAST_MATH, _cache_folder
from emdyn.kernels.numba_internals import cache_on_disk

Function = TypeVar("Function", bound=Callable[..., Any])
Class = TypeVar("Class", bound=type)

_OPTIONS: Any = {"fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}
_extending: Any = extending  # it has no type stubs


def compilable(protocol: Class) -> Class:
    """Let compiled code call this protocol's methods on any named tuple that has them."""
    for name, declared in vars(protocol).items():
        if not name.startswith("_"):
            _allow_method(name, declared)
    return protocol


def _allow_method(name: str, declared: Callable[..., Any]) -> None:
    # Inlined, since a call would count references to every array in the tuple.
    @_extending.overload_method(
        types.BaseNamedTuple, name, strict=False, inline="always", jit_options=_OPTIONS
    )
    @functools.wraps(declared)  # Numba lays out a call by this signature
    def method(self: Any, *arguments: Any) -> Any:
        return getattr(self.instance_class, name, None)


def generic(function: Function) -> Function:
    """It stays plain Python, but is compiled along with any kernel that calls it."""
    return _extending.register_jitable(**_OPTIONS)(function)


@functools.cache
def compiled(function: Function, *classes: type) -> Function:
    """A plain function as a kernel, for arguments of these classes."""
    # The kernel holds code from files that its own does not import, so its cache must know them.
    folder = _cache_folder(inspect.getfile(function))
    others = "-".join(_cache_folder(inspect.getfile(each)).name for each in classes)
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    cache_on_disk(dispatcher, folder.with_name(f"{folder.name}-{others}"))
    return dispatcher
