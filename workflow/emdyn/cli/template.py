"""A new study: a copy of the workflow's files, which then run on the installed library."""

import os
import shutil
from pathlib import Path

from emdyn.core.errors import InputError
from emdyn.core.layout import WORKFLOW_ROOT

# pyproject.toml puts the same into the wheel.
PARTS = (
    *("Snakefile", "config.yaml", "envs"),
    *(
        f"workflow/{part}"
        for part in ("rules", "scripts", "schemas", "profiles", "presets", "report")
    ),
)


def create_study(folder: Path) -> None:
    for name in (*PARTS, "profiles"):
        if os.path.lexists(folder / name):
            raise InputError(f"{folder / name} exists, and is left as it is; choose a new folder.")
    for part in PARTS:
        _copy(WORKFLOW_ROOT / part, folder / part)
    # Snakemake looks for the default profile beside the Snakefile.
    try:
        (folder / "profiles").symlink_to(Path("workflow", "profiles"), target_is_directory=True)
    except OSError:  # a file system without links
        _copy(folder / "workflow" / "profiles", folder / "profiles")


def _copy(source: Path, target: Path) -> None:
    """Contents only: the copy of a read-only installation must still be editable."""
    for file in [source, *source.rglob("*")]:
        inside = file.relative_to(source)
        if file.is_file() and "__pycache__" not in inside.parts:
            (target / inside).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target / inside)
