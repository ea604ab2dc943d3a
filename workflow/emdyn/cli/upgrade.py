"""Bring a folder of release 0.1.0, which held a copy of the rules and scripts, up to date."""

import contextlib
import hashlib
import itertools
import os
import shutil
import subprocess
import sys
from pathlib import Path

import yaml

from emdyn.cli.template import LIBRARY, add_notes
from emdyn.core.errors import InputError
from emdyn.core.layout import WORKFLOW_ROOT
from emdyn.storage.atomic import write_text

_LAST = "workflow/rules/common.smk"  # while it is there, an interrupted upgrade is not done
_AS_SCRIPT = "slurm-pass-command-as-script"


def upgrade(folder: Path) -> None:
    rules, has_library = folder / _LAST, (folder / LIBRARY / "__init__.py").exists()
    is_earlier = rules.is_file() and b"from emdyn.errors import" in rules.read_bytes()
    if is_earlier and has_library:
        raise InputError(
            f"{folder} runs on its own copy of an earlier emdyn, and is left as it is;"
            f" pull the new one, or move {LIBRARY} out of it, and try again."
        )
    if not (is_earlier or (folder / "results").is_dir()):
        raise InputError(f"{folder} has neither emdyn's workflow nor results; check the path.")
    if is_earlier:
        _replace_workflow(folder)
    # The library knows nothing of experiments, so the study is started as the workflow starts it.
    command = [sys.executable, "-P", "-m", "emdyn.study.adoption", str(folder)]
    adoption = subprocess.run(command, capture_output=True, text=True)
    if adoption.returncode:
        cause = adoption.stderr.strip().rpartition("\n")[2]
        raise InputError(f"the results are not all taken over ({cause}); mend that, and try again.")
    print(f"{adoption.stdout}{folder} is up to date.")


def _replace_workflow(folder: Path) -> None:
    released = yaml.safe_load(Path(__file__).with_suffix(".yaml").read_text(encoding="utf-8"))
    snakefile = WORKFLOW_ROOT / "Snakefile"
    _quote_for_slurm(folder / "workflow/profiles/slurm/config.yaml")
    add_notes(folder)
    for name in sorted(released, key=lambda name: (name != "Snakefile", name == _LAST)):
        file = folder / name
        if file.is_file() and _digest(file) not in (released[name], _digest(snakefile)):
            print(f"You had edited {name}. It is no longer used; yours is {_keep(file)}.")
        if name == "Snakefile":
            write_text(file, snakefile.read_text(encoding="utf-8"))
        else:
            file.unlink(missing_ok=True)
            with contextlib.suppress(OSError):  # it is not empty yet, or has files of the user's
                file.parent.rmdir()
    print("The rules and scripts now come from the installed emdyn.")
    print("To edit them, make a folder with `emdyn init --editable`.")


def _digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()[:16]


def _keep(file: Path) -> Path:
    names = (f"{file.name}.edited{number or ''}" for number in itertools.count())
    copy = next(path for path in map(file.with_name, names) if not os.path.lexists(path))
    shutil.copy2(file, copy)
    return copy


def _quote_for_slurm(profile: Path) -> None:
    """The one setting that the profile has gained. The user's partition and account stay."""
    if profile.is_file() and _AS_SCRIPT.encode() not in profile.read_bytes():
        with profile.open("a", encoding="utf-8") as file:
            file.write(f"\n{_AS_SCRIPT}: true # or one more shell would expand $ and ` in paths\n")
