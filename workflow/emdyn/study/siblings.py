"""Results that differ only in their number of samples, which ends the name of a file or folder."""

import glob
import re
from pathlib import Path

_COUNTED = re.compile(r"(.*_[0-9a-f]{8}_n)(\d+)((?:[./].*)?)", re.DOTALL)


def with_count(path: str | Path, count: int | str) -> str:
    """The same result's path for another number of samples. One without a count is unchanged."""
    parts = _COUNTED.fullmatch(str(path))
    return f"{parts[1]}{count}{parts[3]}" if parts else str(path)


def siblings(path: str | Path) -> list[Path]:
    """Those that exist."""
    found = map(Path, glob.glob(with_count(glob.escape(str(path)), "[0-9]*")))  # noqa: PTH207
    return sorted(
        each for each in found if each != Path(path) and with_count(each, 0) == with_count(path, 0)
    )
