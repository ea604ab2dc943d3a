"""A new study: the settings, and a Snakefile that loads the workflow from the installed package."""

import os
import shutil
from pathlib import Path

from emdyn.core.errors import InputError
from emdyn.core.layout import WORKFLOW_ROOT
from emdyn.core.sources import PACKAGE

# pyproject.toml puts all of these into the wheel.
_SETTINGS = "Snakefile", "config.yaml", "workflow/presets", "workflow/profiles"
_WORKFLOW = (
    "envs",
    "workflow/cases",
    "workflow/rules",
    "workflow/scripts",
    "workflow/schemas",
    "workflow/report",
)
_NOTES = "results/README.md", "figures/README.md"
LIBRARY = "workflow/emdyn"


def create_study(folder: Path, editable: bool = False) -> None:
    """An `editable` study has all the code, like a clone, so no later release can break it."""
    parts = {part: WORKFLOW_ROOT / part for part in _SETTINGS}
    if editable:
        parts |= {part: WORKFLOW_ROOT / part for part in _WORKFLOW} | {LIBRARY: PACKAGE}
    for name in (*parts, "profiles"):
        if os.path.lexists(folder / name):
            raise InputError(f"{folder / name} exists, and is left as it is; choose a new folder.")
    for part, source in parts.items():
        _copy(source, folder / part)
    add_notes(folder)
    # Snakemake looks for the default profile beside the Snakefile.
    try:
        (folder / "profiles").symlink_to(Path("workflow", "profiles"), target_is_directory=True)
    except OSError:  # a file system without links
        _copy(folder / "workflow" / "profiles", folder / "profiles")


def add_notes(folder: Path) -> None:
    for note in _NOTES:
        if not os.path.lexists(folder / note):
            _copy(WORKFLOW_ROOT / note, folder / note)


def _copy(source: Path, target: Path) -> None:
    """Contents only: the copy of a read-only installation must still be editable."""
    for file in [source, *source.rglob("*")]:
        inside = file.relative_to(source)
        is_wanted = "__pycache__" not in inside.parts and inside.parts[:1] != ("template",)
        if file.is_file() and is_wanted:
            (target / inside).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target / inside)
