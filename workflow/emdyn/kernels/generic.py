"""Kernels written against a protocol, and compiled for each named tuple that satisfies it."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba import extending, types

from emdyn.kernels.jit import OPTIONS, _cache_folder
from emdyn.kernels.linking import AS_CALLEE, AS_WHOLE
from emdyn.kernels.numba_internals import cache_on_disk

Function = TypeVar("Function", bound=Callable[..., Any])
Class = TypeVar("Class", bound=type)

_OPTIONS: Any = OPTIONS | AS_CALLEE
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


def by_precision(single: Function, double: Function) -> Function:
    """For kernels: the one of the two that suits its first argument. The other is not compiled."""

    def either(matrix: Any, *rest: Any) -> Any:
        raise TypeError("only kernels can call this")

    @_extending.overload(either, strict=False, jit_options=_OPTIONS)
    def choose(matrix: Any, *rest: Any) -> Any:
        chosen = single if matrix.dtype == types.float32 else double
        return lambda matrix, *rest: chosen(matrix, *rest)

    return cast(Function, either)


@functools.cache
def compiled(function: Function, *classes: type) -> Function:
    """A plain function as a kernel, for arguments of these classes."""
    # The kernel holds code from files that its own does not import, so its cache must know them.
    folder = _cache_folder(inspect.getfile(function))
    others = "-".join(_cache_folder(inspect.getfile(each)).name for each in classes)
    dispatcher = numba.njit(nogil=True, **OPTIONS, **AS_WHOLE)(function)
    cache_on_disk(dispatcher, folder.with_name(f"{folder.name}-{others}"))
    return dispatcher
