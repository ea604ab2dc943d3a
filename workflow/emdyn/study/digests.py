"""Short digests of settings and code, by which results are named."""

import ast
import functools
import hashlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from emdyn.core.sources import PACKAGE, imported_files

_DOCUMENTED = ast.Module, ast.ClassDef, ast.FunctionDef


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:8]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class _Imports(ast.NodeTransformer):
    """Takes the imports from emdyn out of a tree, and notes which file each name comes from."""

    def __init__(self) -> None:
        self.origins: list[tuple[str, Path]] = []

    def generic_visit(self, node: ast.AST) -> ast.AST:
        return node if isinstance(node, ast.expr) else super().generic_visit(node)  # has no import

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.ImportFrom | None:
        parts = (node.module or "").split(".")
        if parts[0] != "emdyn":
            return node
        source = PACKAGE.parent.joinpath(*parts)
        for alias in node.names:
            file = (source / alias.name if source.is_dir() else source).with_suffix(".py")
            self.origins.append((f"{alias.name} as {alias.asname}", file))
        return None


@functools.cache
def _meaning(path: Path) -> tuple[str, list[tuple[str, Path]]]:
    """A module's code without comments, docstrings, type annotations and layout; its imports."""
    imports = _Imports()
    tree = imports.visit(ast.parse(path.read_text(encoding="utf-8")))
    # Names and constants in tree order are spelt alike by every Python version; a dump is not.
    return digest(list(_tokens(tree))), imports.origins


def _tokens(tree: ast.AST) -> Iterator[list[str]]:
    nodes = [tree]
    for node in nodes:
        if isinstance(node, _DOCUMENTED) and ast.get_docstring(node):
            del node.body[0]
        token = [type(node).__name__]
        for name in node._fields:
            value = getattr(node, name, None)
            if name in ("annotation", "returns") or value in (None, []):
                continue
            token.append(f"{name}={_summary(value)}")
            for child in value if isinstance(value, list) else (value,):
                if isinstance(child, ast.AST):
                    nodes.append(child)
        yield token


def _summary(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(_summary, value))
    return "node" if isinstance(value, ast.AST) else repr(value)


@functools.cache
def code_digest(scripts: tuple[Path, ...], skip: frozenset[str]) -> str:
    """Of the scripts and all of emdyn that they import, except the modules in `skip`.

    An import counts by the code that it leads to, not by its path, so modules can be moved.
    """
    meanings = {file: _meaning(file) for file in imported_files(scripts, skip)}
    codes = {file: code for file, (code, _) in meanings.items()}
    linked = [
        (code, sorted((name, codes.get(file, "")) for name, file in origins))
        for code, origins in meanings.values()
    ]
    return digest(sorted(linked))
