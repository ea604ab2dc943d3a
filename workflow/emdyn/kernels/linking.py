"""Compiling a kernel's callees once, as part of it. This uses Numba's private parts.

Numba optimises each function with all that it calls, and makes machine code of it, so the
innermost kernels are compiled again at every level above them. Here a callee is only translated.
"""

from types import SimpleNamespace
from typing import Any

import numba
from numba import types

_numba: Any = numba  # it has no type stubs for these
_core: Any = numba.core


def is_known() -> bool:
    """Whether this Numba has the parts that are replaced here."""
    library = getattr(_core.codegen, "JITCodeLibrary", None)
    return hasattr(library, "_optimize_final_module") and hasattr(library, "_finalize_final_module")


class _Translator(_core.compiler.Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *rest: Any) -> None:
        class ForLinking(_core.codegen.JITCodeLibrary):  # type: ignore[name-defined]
            # No address is asked of code that Python never calls.
            codegen = SimpleNamespace(set_env=lambda *_: None)

            def _optimize_final_module(self) -> None:
                pass

            def _finalize_final_module(self) -> None:
                self._finalized = True

        super().__init__(typing, target, ForLinking(target.codegen(), "callee"), *rest)


# Options for a function that only kernels call.
AS_CALLEE = {"pipeline_class": _Translator, "no_cpython_wrapper": True} if is_known() else {}


def link_when_called(dispatcher: Any, options: dict[str, Any]) -> None:
    """Give the kernels that call `dispatcher` a callee in its place, one for all constants."""
    if not (AS_CALLEE and hasattr(dispatcher, "get_call_template")):
        return
    callee = _numba.njit(**options, **AS_CALLEE)(dispatcher.py_func)

    def get_call_template(arguments: Any, keywords: Any) -> Any:
        return callee.get_call_template(tuple(map(types.unliteral, arguments)), keywords)

    dispatcher.get_call_template, dispatcher.get_overload = get_call_template, callee.get_overload
