"""What every binary format needs: its signature, its unpacked size, and one-line failures."""

import contextlib
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path

from emdyn.core.errors import InputError
from emdyn.reading.limits import check_size


def begins_with(path: Path, *signatures: bytes) -> bool:
    with path.open("rb") as file:
        return file.read(32).startswith(signatures)


def archived(path: Path) -> dict[str, int]:
    """The unpacked size of each member of a zip file, which `zipfile` never reads beyond."""
    if not begins_with(path, b"PK\x03\x04"):
        return {}
    with parsing("Excel or .npz"), zipfile.ZipFile(path) as archive:
        return {member.filename: member.file_size for member in archive.infolist()}


def check_unpacked(size: float) -> None:
    """Refuse a file whose content would take so many bytes. Call before unpacking it."""
    check_size(size / 8, "unpacking this file", "save a shorter stretch, or fewer variables")


@contextlib.contextmanager
def parsing(kind: str) -> Iterator[None]:
    """The libraries meet a damaged file with errors of every type."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, ImportError):
        raise
    except Exception as error:
        raise InputError(
            f"the {kind} file is truncated, damaged or encrypted; copy or save it again."
        ) from error
