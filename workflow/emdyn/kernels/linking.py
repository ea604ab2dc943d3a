"""Compiling a kernel in one piece with its callees. This uses Numba's private parts.

Numba optimises each function with all that it calls, and makes machine code of it, so the
innermost kernels are compiled again at every level above them. Which of those copies runs, and so
how sums are rounded, depends on what was loaded before. Here each kernel has its own copy.
"""

from types import SimpleNamespace
from typing import Any

import numba
from numba import types
from numba.core import codegen, compiler

_numba: Any = numba  # it has no type stubs for these
_Library: Any = getattr(codegen, "JITCodeLibrary", object)
IS_KNOWN = all(hasattr(_Library, f"_{step}_final_module") for step in ("optimize", "finalize"))


class _Callee(_Library):
    """Is only translated."""

    codegen = SimpleNamespace(set_env=lambda *_: None)  # Python never calls it

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Whole(_Library):
    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr":
                function.linkage = "internal"
        super()._optimize_final_module()


def _options(kind: Any, **others: Any) -> dict[str, Any]:
    class Pipeline(compiler.Compiler):
        def __init__(self, typing: Any, target: Any, _: Any, *rest: Any) -> None:
            library = kind(target.codegen(), "kernel")
            library.enable_object_caching()
            super().__init__(typing, target, library, *rest)

    return {"pipeline_class": Pipeline, **others} if IS_KNOWN else {}


# For a function that Python calls, and for one that only kernels do.
AS_WHOLE, AS_CALLEE = _options(_Whole), _options(_Callee, no_cpython_wrapper=True)


def link_when_called(dispatcher: Any, options: dict[str, Any]) -> None:
    """Give the kernels that call `dispatcher` a callee in its place, one for all constants."""
    if not (IS_KNOWN and hasattr(dispatcher, "get_call_template")):
        return
    callee = _numba.njit(**options, **AS_CALLEE)(dispatcher.py_func)

    def get_call_template(arguments: Any, keywords: Any) -> Any:
        return callee.get_call_template(tuple(map(types.unliteral, arguments)), keywords)

    dispatcher.get_call_template, dispatcher.get_overload = get_call_template, callee.get_overload
