"""What a killed run leaves: its lock, its temporary files, and steps that need no redoing."""

import contextlib
import json
import os
import re
import socket
import subprocess
import tempfile
from collections.abc import Collection, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

import psutil

from emdyn.storage.atomic import PARTIAL, process_space, write_text

LOCKS, OWNERS = Path(".snakemake/locks"), Path(".snakemake/lock-owners")


@dataclass(frozen=True)
class Owner:
    """The run that holds some of Snakemake's lock files, which do not say whose they are."""

    host: str
    space: str
    user: int
    pid: int
    started: float  # tells the process from a later one with its id
    submits: bool
    locks: dict[str, int]

    def why_it_may_live(self) -> str | None:
        """The cause and the remedy, or None if it is provably dead and has no jobs queued."""
        # A login node may hide other users' processes.
        if (self.space, self.user) != (process_space(), os.getuid()):
            return (
                f"process {self.pid} on {self.host}, which cannot be seen from here;"
                " if it has ended, run `snakemake --unlock`"
            )
        if _started(self.pid) == self.started:
            return f"process {self.pid}, which is still running; wait for it, or stop it"
        if self.submits and _may_have_queued_jobs():
            return (
                "a run that has ended, but whose jobs may still be on the cluster;"
                " cancel them or wait for them, then run `snakemake --unlock`"
            )
        return None


def _started(pid: int) -> float | None:
    try:
        process = psutil.Process(pid)
        if process.status() == psutil.STATUS_ZOMBIE:
            return None
        # Linux counts from the boot, whose date moves whenever the clock is set.
        return round(process.create_time() - (psutil.boot_time() if psutil.LINUX else 0), 2)
    except (psutil.NoSuchProcess, psutil.AccessDenied):
        return None


def _may_have_queued_jobs() -> bool:
    try:
        command = ["squeue", "--noheader", "--format=%Z"]
        folders = subprocess.check_output(command, text=True, timeout=30).splitlines()
    except (OSError, subprocess.SubprocessError):
        return True
    return os.path.realpath(".") in map(os.path.realpath, folders)


def lock_files() -> dict[str, int]:
    """With their dates, since Snakemake uses the same names again."""
    files = {}
    for file in LOCKS.glob("*"):
        with contextlib.suppress(FileNotFoundError):
            files[file.name] = file.stat().st_mtime_ns
    return files


def _owners() -> Iterator[tuple[Path, Owner]]:
    for record in OWNERS.glob("*.json"):
        with contextlib.suppress(OSError, ValueError, TypeError):
            yield record, Owner(**json.loads(record.read_text(encoding="utf-8")))


def clear_dead_locks() -> str:
    """Remove the locks of dead runs. Says who holds any that remain, and what to do."""
    holders = []
    for record, owner in _owners():
        held = dict(owner.locks.items() & lock_files().items())
        if reason := owner.why_it_may_live():
            if held:
                holders.append(reason)
            if held or _started(owner.pid) == owner.started:
                continue
        for file in [*(LOCKS / name for name in held), record]:
            file.unlink(missing_ok=True)
    unknown = "an unknown run; if no Snakemake is running in it, run `snakemake --unlock`"
    return f"This folder is locked by {', and by '.join(holders) or unknown}."


@contextlib.contextmanager
def owning(locks: dict[str, int], submits: bool) -> Iterator[None]:
    """Note that these lock files are this process's."""
    pid, space = os.getpid(), process_space()
    owner = Owner(socket.gethostname(), space, os.getuid(), pid, _started(pid) or 0, submits, locks)
    record = OWNERS / f"{space}-{pid}.json"
    OWNERS.mkdir(parents=True, exist_ok=True)
    write_text(record, json.dumps(asdict(owner)))
    try:
        yield
    finally:
        record.unlink(missing_ok=True)


def _successor(path: str | Path) -> Path:
    """For temporary states, the model that is learnt from them; otherwise the file itself."""
    return Path(re.sub(r"/states-(\d+\.nc)$", r"/model-\1", str(path)))


def sweep(keep_states: bool, targets: Collection[str]) -> None:
    """Delete half-written files, and states whose model is learnt, unless another run is on."""
    if any((owner.space, owner.pid) != (process_space(), os.getpid()) for _, owner in _owners()):
        return
    partials = [*Path("results").rglob(f"{PARTIAL}*"), *Path("figures").glob(f"{PARTIAL}*")]
    # A dry run writes recipes, and takes no lock.
    leftovers = [file for file in partials if not file.is_relative_to("results/recipes")]
    wanted = {Path(target).resolve() for target in targets}
    for states in [] if keep_states else Path("results/experiments").glob("*/states-*.nc"):
        model = _successor(states)
        if model != states and model.exists() and states.resolve() not in wanted:
            leftovers.append(states)
    for file in leftovers:
        with contextlib.suppress(OSError):
            file.unlink()


def file_system_time() -> int:
    """Now, by the clock that dates the results: a file server's may differ from ours."""
    with tempfile.NamedTemporaryFile(dir=OWNERS.parent) as file:
        return os.fstat(file.fileno()).st_mtime_ns


def done_at(outputs: Collection[str]) -> int:
    """When a step last wrote all its outputs, or 0 if one is missing."""
    try:
        return min((_successor(file).stat().st_mtime_ns for file in outputs), default=0)
    except FileNotFoundError:
        return 0
