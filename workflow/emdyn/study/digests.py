"""Short digests of settings and code, by which results are named."""

import ast
import functools
import hashlib
import json
from pathlib import Path
from typing import Any

from emdyn.core.sources import imported_files


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:8]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@functools.cache
def _meaning(path: Path) -> str:
    """A module's code without its comments, docstrings, type annotations and layout."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(
            node
        ):
            del node.body[0]
        for field in {"annotation", "returns"}.intersection(node._fields):
            setattr(node, field, None)
    # Names and constants in tree order are spelt alike by every Python version; a dump is not.
    return digest([_token(node) for node in ast.walk(tree)])


def _token(node: ast.AST) -> list[str]:
    filled = [(name, value) for name, value in ast.iter_fields(node) if value not in (None, [])]
    return [type(node).__name__, *(f"{name}={_summary(value)}" for name, value in filled)]


def _summary(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(_summary, value))
    return "node" if isinstance(value, ast.AST) else repr(value)


@functools.cache
def code_digest(scripts: tuple[Path, ...], skip: frozenset[str]) -> str:
    """Of the scripts and all of emdyn that they import, except the modules in `skip`."""
    return digest(sorted(map(_meaning, imported_files(scripts, skip))))
