"""NumPy's .npy and .npz files. Nothing is ever unpickled."""

import math
import zipfile
from pathlib import Path
from typing import IO

import numpy as np

from emdyn.core.errors import InputError
from emdyn.reading.binary.bundles import from_bundle
from emdyn.reading.binary.guards import archived, begins_with, check_unpacked, parsing
from emdyn.reading.request import Content, Request


def is_numpy(path: Path) -> bool:
    return begins_with(path, b"\x93NUMPY") or any(name.endswith(".npy") for name in archived(path))


def read_numpy(path: Path, request: Request) -> Content:
    with parsing("NumPy"):
        if members := [name for name in archived(path) if name.endswith(".npy")]:
            with zipfile.ZipFile(path) as archive:
                files = {name.removesuffix(".npy"): archive.open(name) for name in members}
                arrays = _load(files, request)
        else:
            with path.open("rb") as file:
                arrays = _load({"x": file}, request)
    return from_bundle(arrays, request)


def _load(files: dict[str, IO[bytes]], request: Request) -> dict[str, np.ndarray]:
    headers = {name: _header(file) for name, file in files.items()}
    check_unpacked(sum(count * max(8, kind.itemsize) for count, kind in headers.values()))
    pickled = [name for name, (_, kind) in headers.items() if kind.hasobject]
    if len(pickled) == len(files) or any(map(request.names, pickled)):
        raise InputError(
            "the values are pickled objects, and opening them could run code; "
            "save them as arrays of numbers."
        )
    arrays: dict[str, np.ndarray] = {}
    for name in (name for name in files if name not in pickled):
        array = np.lib.format.read_array(files[name], allow_pickle=False)
        arrays |= {field: array[field] for field in array.dtype.names or ()} or {name: array}
    return arrays


def _header(file: IO[bytes]) -> tuple[int, np.dtype]:
    form = np.lib.format
    is_first = form.read_magic(file) == (1, 0)
    shape, _, kind = (form.read_array_header_1_0 if is_first else form.read_array_header_2_0)(file)
    file.seek(0)
    return math.prod(shape), kind
