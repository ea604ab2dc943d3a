# emdyn's workflow: that of workflow/emdyn if it is here, or else that of the installed package.
# The settings are in config.yaml. Rules of your own go at the end.

import sys
from pathlib import Path

STUDY = Path(workflow.snakefile).absolute().parent
sys.path.insert(0, str(STUDY / "workflow"))
try:
    from emdyn import WORKFLOW
except ImportError:
    sys.exit(
        "This Snakefile needs emdyn beside Snakemake; use ./run in a clone, or pip install it."
    )


include: WORKFLOW


rule all:
    default_target: True
    input:
        ALL,
