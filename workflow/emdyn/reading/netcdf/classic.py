"""The size that a NetCDF-3 header promises.

The NetCDF library reads the lost end of such a file as zeros, and hides where variables lie.
"""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

TYPE_SIZES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}


@dataclass(frozen=True)
class _Block:
    start: int
    size: int
    repeats: bool  # once in each record of the unlimited dimension


def is_complete(path: Path) -> bool:
    with path.open("rb") as file:
        try:
            return _Header(file).end_of_data() <= path.stat().st_size
        except (EOFError, LookupError, OSError, ValueError):
            return False


def _padded(size: int) -> int:
    return size + -size % 4


class _Header:
    """A cursor over the header of a CDF-1, CDF-2 or CDF-5 file."""

    def __init__(self, file: BinaryIO) -> None:
        self.file = file
        version = file.read(4)[3]
        self.count_width = 8 if version == 5 else 4
        self.offset_width = 4 if version == 1 else 8

    def end_of_data(self) -> int:
        records = self.count()
        lengths = [self.dimension() for _ in self.entries()]
        self.skip_attributes()
        blocks = [self.variable(lengths) for _ in self.entries()]
        sizes = [block.size for block in blocks if block.repeats]
        stride = sizes[0] if len(sizes) == 1 else sum(map(_padded, sizes))
        ends = (b.start + b.size + b.repeats * (records - 1) * stride for b in blocks)
        return max(ends, default=0)

    def dimension(self) -> int:
        self.skip(self.count())  # the name
        return self.count()

    def variable(self, lengths: list[int]) -> _Block:
        self.skip(self.count())  # the name
        shape = [lengths[self.count()] for _ in range(self.count())]
        self.skip_attributes()
        size = TYPE_SIZES[self.integer(4)] * math.prod(filter(None, shape))
        self.count()  # the stored size, which overflows for large variables
        return _Block(self.integer(self.offset_width), size, repeats=0 in shape)

    def skip_attributes(self) -> None:
        for _ in self.entries():
            self.skip(self.count())  # the name
            self.skip(TYPE_SIZES[self.integer(4)] * self.count())

    def entries(self) -> range:
        self.integer(4)  # the list's tag
        return range(self.count())

    def count(self) -> int:
        return self.integer(self.count_width)

    def integer(self, width: int) -> int:
        raw = self.file.read(width)
        if len(raw) < width:
            raise EOFError
        return int.from_bytes(raw, "big")

    def skip(self, size: int) -> None:
        self.file.seek(_padded(size), 1)
