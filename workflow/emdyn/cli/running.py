"""Run a command, and turn whatever stops it into one line and an exit status."""

import io
import os
import shlex
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from emdyn.cli.options import parser
from emdyn.cli.template import create_study
from emdyn.core.errors import DivergenceError, InputError

INTERRUPTED = 130  # as shells report SIGINT


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # not every terminal has a σ
    options = vars(parser().parse_args(arguments))
    command = options.pop("command")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say("Warning", message)
            _run(command, options)
    except (InputError, DivergenceError) as error:
        _say("Error", error)
    except BrokenPipeError:  # as under `| head`; the last flush must not complain either
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        _say("Error", f"{error}; check the path, its permissions and the free disk space.")
    except MemoryError:
        _say("Error", "the memory ran out; free some, give less data, or fit with --localize.")
    except (KeyboardInterrupt, SystemError) as error:
        if not _is_interruption(error):
            raise
        _say("Interrupted", f"run the same command to {'resume' if command == 'fit' else 'retry'}.")
        return INTERRUPTED
    else:
        return 0
    return 1


def _run(command: str, options: dict[str, Any]) -> None:
    if command == "init":
        create_study(**options)
        folder = shlex.quote(str(options["folder"]))
        print(f"Created {folder}. For a small run of every target:")
        print(f"  cd {folder} && snakemake --cores 2 --configfile workflow/presets/quick.yaml")
        return
    if command == "upgrade":
        from emdyn.cli.upgrade import upgrade

        return upgrade(**options)
    if command == "prune":
        from emdyn.cli.prune import prune

        return prune(**options)
    from emdyn.cli import commands

    getattr(commands, command)(**options)


def _say(kind: str, message: object) -> None:
    """In one line, but for a quoted line of equations and the caret under it."""
    text = str(message)
    sentence, *quoted = text.rsplit("\n", 2) if text.endswith(" ^") else [text]
    print(" ".join([f"{kind}:", *sentence.split()]), *quoted, sep="\n", file=sys.stderr)


def _is_interruption(error: BaseException | None) -> bool:
    """A Ctrl-C that lands as a kernel returns comes wrapped in a SystemError."""
    while isinstance(error, SystemError):
        error = error.__cause__
    return isinstance(error, KeyboardInterrupt)
