"""Files that are either whole or absent."""

import contextlib
import hashlib
import os
import socket
import uuid
from collections.abc import Iterator
from pathlib import Path

PARTIAL = ".partial-"


@contextlib.contextmanager
def atomically(path: str | os.PathLike) -> Iterator[Path]:
    """A temporary path to write to, which replaces `path` only if all went well.

    Each writer has its own. It names the process, so later ones can clear what a killed one left.
    """
    path, prefix = Path(path), f"{PARTIAL}{process_space()}-"
    _clear_abandoned(path.parent, prefix)
    partial = path.with_name(f"{prefix}{os.getpid()}-{uuid.uuid4().hex[:8]}{path.suffix}")
    try:
        yield partial
        with partial.open("rb") as file:
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: str | os.PathLike, text: str) -> None:
    with atomically(path) as partial:
        partial.write_text(text, encoding="utf-8")


def process_space() -> str:
    """Names where process ids mean the same as here: this host, or this container on it."""
    where = socket.gethostname()
    with contextlib.suppress(OSError):
        where += str(Path("/proc/self/ns/pid").readlink())
    return hashlib.sha256(where.encode()).hexdigest()[:8]


def _clear_abandoned(folder: Path, prefix: str) -> None:
    if os.name != "posix":  # elsewhere, signal 0 is more than a question
        return
    for partial in folder.glob(f"{prefix}*"):
        with contextlib.suppress(OSError, ValueError):
            try:
                os.kill(int(partial.name.removeprefix(prefix).partition("-")[0]), 0)
            except ProcessLookupError:
                partial.unlink()
