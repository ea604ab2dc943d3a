"""Why a sound file may not open. HDF5 reports a lock just as it reports damage."""

import contextlib
from pathlib import Path
from typing import BinaryIO


def obstacle(path: Path) -> str:
    """What keeps the file from being read, other than its content, and the remedy; or ""."""
    try:
        with path.open("rb") as file:
            if _is_locked(file):
                return "it is locked by a program that is writing it; close it there, or wait."
    except OSError as error:
        return f"{error.strerror}; check the path and its permissions."
    return ""


def _is_locked(file: BinaryIO) -> bool:
    with contextlib.suppress(ImportError, OSError):  # a system without such locks
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
    return False
