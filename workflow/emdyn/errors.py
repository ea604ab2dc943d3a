"""Where release 0.1.0 had the errors. Its folders import this first, so here they are told."""

import shlex
import sys
import traceback
from pathlib import Path

from emdyn.core.errors import DivergenceError, InputError

__all__ = ["DivergenceError", "InputError"]

for _frame in traceback.extract_stack():
    _rules = Path(_frame.filename).absolute()
    if _rules.match("workflow/rules/common.smk") and _rules.with_name("em.smk").exists():
        sys.exit(
            "This folder holds the workflow of an earlier emdyn. To bring it up to date, with its"
            f" settings and results kept, run: emdyn upgrade {shlex.quote(str(_rules.parents[2]))}"
        )
