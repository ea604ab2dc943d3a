"""Have the study in this folder list, or delete, the results that its config does not use."""

import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from emdyn.core.errors import InputError

_SNAKEMAKES_NOTES = "Using ", "Config file "


def prune(
    configfile: Sequence[Path] = (), config: Sequence[str] = (), delete: bool = False
) -> None:
    if not Path("Snakefile").is_file():
        raise InputError("this folder has no Snakefile; run `emdyn prune` in a study's folder.")
    for file in configfile:
        if not file.is_file():
            raise InputError(f"{file} does not exist; check the path.")
    # Through Snakemake, so that the config and the library are those that a run would have.
    # rules/pruning.smk ends it before it looks for this target, which no workflow has.
    command = [
        sys.executable,
        "-P",
        "-m",
        "snakemake",
        "emdyn-prune",
        "--dry-run",
        "--quiet",
        "all",
    ]
    for option, values in {"--configfile": configfile, "--config": config}.items():
        command += [option, *map(str, values)] if values else []
    env = os.environ | {"EMDYN_PRUNE": "delete" if delete else "list"}
    ended = subprocess.run(
        command, env=env, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    lines = ended.stdout.rstrip().split("\n")
    if ended.returncode:
        raise InputError(lines[-1])
    print(*(line for line in lines if not line.startswith(_SNAKEMAKES_NOTES)), sep="\n")
