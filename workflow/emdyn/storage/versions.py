"""The versions of the numerical dependencies that made a file, or any of its inputs."""

import json
import os
import sys
from collections.abc import Iterable

import netCDF4

PACKAGES = "llvmlite", "numba", "numpy", "scipy", "tensorflow"

Versions = dict[str, list[str]]  # by package


def loaded() -> Versions:
    """Of this process. Nothing is imported, as that would slow the start of every job."""
    found = {name: getattr(sys.modules.get(name), "__version__", None) for name in PACKAGES}
    return {name: [str(version)] for name, version in found.items() if version}


def united(*several: Versions) -> Versions:
    names = sorted({name for each in several for name in each})
    return {name: sorted({v for each in several for v in each.get(name, ())}) for name in names}


def versions_of(paths: Iterable[str | os.PathLike]) -> Versions:
    """Of all these NetCDF files. Those of release 0.1.0 record none."""

    def recorded(path: str | os.PathLike) -> Versions:
        try:
            with netCDF4.Dataset(os.path.realpath(path)) as file:
                return json.loads(getattr(file, "versions", "{}"))
        except (OSError, RuntimeError, ValueError):  # whoever reads its numbers names the damage
            return {}

    return united(*map(recorded, set(paths)))


def in_words(versions: Versions) -> str:
    return ", ".join(f"{package} {' and '.join(found)}" for package, found in versions.items())
