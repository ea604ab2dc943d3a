"""MATLAB files: up to version 7 through SciPy, and version 7.3, which is HDF5, through h5py."""

import math
import struct
import zlib
from collections import Counter
from collections.abc import Iterator
from numbers import Number
from pathlib import Path
from typing import Any

import numpy as np

from emdyn.reading.binary.bundles import Bundle, from_bundle
from emdyn.reading.binary.guards import check_unpacked, parsing
from emdyn.reading.request import Content, Request

HEADER = 128  # bytes; the last four are the version and the byte order
VERSIONS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">", b"\x00\x02IM": "hdf", b"\x02\x00MI": "hdf"}
COMPRESSED = 15
NODE_BYTES = 2**15  # charged for each HDF5 object, so that references cannot multiply without end
NUMERIC_CLASSES = ("double", "single", "int", "uint", "logical")


def is_matlab(path: Path) -> bool:
    return _version(path) is not None


def read_matlab(path: Path, request: Request) -> Content:
    with parsing("MATLAB"):
        order = _version(path)
        leaves = dict(_leaves(_read_hdf(path) if order == "hdf" else _read_classic(path, order)))
    uses = Counter(names[-1] for names in leaves)
    bundle: Bundle = {
        names[-1] if uses[names[-1]] == 1 else "_".join(names): leaf
        for names, leaf in leaves.items()
    }
    return from_bundle(bundle, request)


def _version(path: Path) -> str | None:
    with path.open("rb") as file:
        header = file.read(HEADER)
    return VERSIONS.get(header[HEADER - 4 :]) if header.startswith(b"MATLAB") else None


def _read_classic(path: Path, order: str | None) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    with path.open("rb") as file:
        file.seek(HEADER)
        size = 0
        while tag := file.read(8):
            kind, length = struct.unpack(f"{order}II", tag)
            check_unpacked(size + length)
            packed, stream = file.read(length), zlib.decompressobj()
            if kind != COMPRESSED:
                size += length
                continue
            for start in range(0, length, 2**14):  # each piece unpacks to at most 17 MB
                size += len(stream.decompress(packed[start : start + 2**14]))
                check_unpacked(size)
        check_unpacked(8 * sum(math.prod(s) for _, s, kind in whosmat(file) if kind != "sparse"))
        found = loadmat(file, simplify_cells=True)
    return {name: value for name, value in found.items() if not name.startswith("__")}


def _read_hdf(path: Path) -> dict[str, Any]:
    import h5py

    size = 0

    def read(node: Any) -> Any:
        nonlocal size
        is_group = isinstance(node, h5py.Group)
        size += NODE_BYTES + (0 if is_group else node.size * max(8, node.dtype.itemsize))
        check_unpacked(size)
        if is_group:  # links and outside storage would open other files
            own = [n for n in node if isinstance(node.get(n, getlink=True), h5py.HardLink)]
            is_sparse = "MATLAB_sparse" in node.attrs
            return {n: read(node[n]) for n in own if not (n.startswith("#") or is_sparse)}
        if node.external or node.is_virtual or node.attrs.get("MATLAB_empty"):
            return None
        if h5py.check_ref_dtype(node.dtype):
            return [read(file[each]) for each in node[()].ravel()]
        if (
            not np.asarray(node.attrs.get("MATLAB_class", "double"))
            .astype(str)
            .item()
            .startswith(NUMERIC_CLASSES)
        ):
            return None
        values = np.asarray(node[()]).T
        return values["real"] + 1j * values["imag"] if values.dtype.names else values

    with h5py.File(path, "r") as file:
        return read(file)


def _leaves(value: Any, names: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    """The arrays inside structs. Cells and arrays of structs give a list: one array a series."""
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _leaves(inner, (*names, name))
    elif isinstance(value, list) or (type(value) is np.ndarray and value.dtype == object):
        items = [dict(_leaves(item, names)) for item in value]
        for key in items[0] if items else ():
            parts = [item.get(key) for item in items]
            if all(isinstance(part, np.ndarray) for part in parts):
                is_column = all(np.size(part) == 1 for part in parts)  # type: ignore[arg-type]
                yield key, np.array(parts).ravel() if is_column else parts
    elif isinstance(value, np.ndarray | Number) and np.asarray(value).dtype.kind in "iufcb":
        yield names, np.asarray(value)
