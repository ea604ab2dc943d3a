"""The `emdyn` command."""

from emdyn.cli.options import parser
from emdyn.cli.running import main

__all__ = ["main", "parser"]
