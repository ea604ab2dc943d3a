"""The command's options. Nothing slow is imported, so that help is instant."""

import argparse
from dataclasses import fields
from pathlib import Path
from typing import Any, NoReturn

import emdyn
from emdyn.api.recipe import DEFAULT_ITERATIONS, DEFAULT_SEED
from emdyn.core.settings import Method


class _Parser(argparse.ArgumentParser):
    """Options that are not given are left out, so each default is in the library alone."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, argument_default=argparse.SUPPRESS, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"Error: {message}; see `{self.prog} --help`.\n")


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="emdyn", description=emdyn.__doc__)
    top.add_argument("--version", action="version", version=f"emdyn {emdyn.__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, add_options, purpose in [
        ("init", _init_options, "make a folder that holds the workflow"),
        ("upgrade", _upgrade_options, "bring an earlier release's folder and results up to date"),
        ("prune", _prune_options, "list, or delete, the results here that no target uses"),
        ("fit", _fit_options, "learn a model from a table of variables, or from a field"),
        ("show", _model_options, "print a model's equations, with their errors"),
        ("assimilate", _assimilate_options, "estimate the states behind a record, with a model"),
        ("forecast", _forecast_options, "run a model forward from a state or a record"),
    ]:
        add_options(commands.add_parser(name, help=purpose, description=purpose))
    return top


def _path(text: str) -> Path:
    return Path(text).expanduser()


def _init_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("folder", type=_path, metavar="DIR", help="nothing in it is overwritten")
    command.add_argument(
        "--editable", action="store_true", help="also copy the rules, the scripts and the library"
    )


def _upgrade_options(command: argparse.ArgumentParser) -> None:
    command.add_argument("folder", type=_path, metavar="DIR", help="from `emdyn init`, or a clone")


def _prune_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--configfile", nargs="+", type=_path, metavar="FILE", help="as given to Snakemake")
    add("--config", nargs="+", metavar="KEY=VALUE", help="likewise")
    add("--delete", action="store_true", help="delete them; without it they are only listed")


def _fit_options(command: argparse.ArgumentParser) -> None:
    command.usage = "%(prog)s OBS [OBS ...] --output FILE [--equations FILE_OR_TEXT] [options]"
    add, file = command.add_argument, dict[str, Any](type=_path, metavar="FILE")
    add(
        "observations",
        nargs="+",
        metavar="OBS",
        help="CSV, Excel, NetCDF, MATLAB, NumPy or Parquet; several are separate series",
    )
    add("--output", required=True, **file, help="the model, as NetCDF")
    add(
        "--equations", metavar="FILE_OR_TEXT", help="the model's form, such as 'dx/dt = poly(x, 3)'"
    )
    add(
        "--degree",
        type=int,
        metavar="N",
        help="make each column's rate a polynomial in all of them; default: 2, under 5 columns",
    )
    add(
        "--derivatives",
        type=int,
        metavar="N",
        help="for fields: offer each monomial times each derivative up to this order",
    )
    add("--bounded", action="store_true", help="with --derivatives: the grid is not periodic")
    add("--threads", type=int, metavar="N", help="for large fields or --localize")
    add(
        "--sigma-y",
        metavar="VALUE",
        help="observation error: a number, a list, x=0.1,y=0.2 or a file; default: estimated",
    )
    add(
        "--model-error",
        metavar="FORM",
        help="of equations: auto (default), none, scalar, diagonal or full; "
        "of a ring: full (default), diagonal, scalar or known",
    )
    add("--sparse", action="store_true", help="keep only the terms that the data support")
    add(
        "--no-quality-control",
        dest="quality_control",
        action="store_false",
        help="keep gross errors and stuck sensors",
    )
    add(
        "--iterations",
        type=int,
        metavar="N",
        help=f"default: at most 100 in each optimisation; {DEFAULT_ITERATIONS} of a ring's EM",
    )
    add("--memory-limit", type=float, metavar="GIB", help="default: the memory available")
    add("--quiet", action="store_true", help="show no progress bar")
    add("--states", **file, help="also write the smoothed states, as NetCDF")
    either = command.add_mutually_exclusive_group().add_argument
    either("--report", **file, help="also plot how the fit went: .pdf, .png or .svg")
    either("--no-check", action="store_true", help="skip the second fit, which tests the skill")
    _reading_options(command)
    _ring_options(command)


def _ring_options(command: argparse.ArgumentParser) -> None:
    about = "config.yaml, from `emdyn init`, explains each"
    add = command.add_argument_group("the paper's method, for a ring", about).add_argument
    add("--refine", action="store_true", help="after EM, maximise the innovations' likelihood")
    add("--localize", metavar="RADIUS", help="use a local smoother; the radius is in sites")
    add("--members", metavar="N", help="default: one more than the sites, or 20 if localised")
    add("--tolerance", type=float, metavar="SHARE", help="stop once σ_q and the loss change less")
    add("--seed", type=int, metavar="N", help=f"default: {DEFAULT_SEED}")
    for field in fields(Method):
        if field.name not in ("localize", "members", "model_error"):
            default = "null" if field.default is None else str(field.default).lower()
            option = "--" + field.name.replace("_", "-")
            add(option, metavar="VALUE", help=f"default: {default}")


def _model_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("model", type=_path, metavar="MODEL", help="from `emdyn fit` or from the workflow")
    add("--sample", type=int, metavar="N", help="which of a workflow's samples; default: 0")


def _assimilate_options(command: argparse.ArgumentParser) -> None:
    _model_options(command)
    add = command.add_argument
    add("record", metavar="RECORD", help="observations, in any form that `emdyn fit` reads")
    add("--output", required=True, type=_path, metavar="FILE", help="the states and their errors")
    _reading_options(command)


def _forecast_options(command: argparse.ArgumentParser) -> None:
    _model_options(command)
    add = command.add_argument
    add("--from", dest="start", required=True, metavar="STATE", help="its latest time is the start")
    add("--steps", type=int, metavar="N", help="how many time steps; default: all of --inputs")
    add("--inputs", metavar="FILE", help="the times to follow, with the model's inputs at them")
    add("--edges", metavar="TEXT_OR_FILE", help="of a bounded grid: 'u = 0', 'u_x = 0' or a record")
    add("--output", required=True, type=_path, metavar="FILE", help="the forecast, as NetCDF")
    add("--members", type=int, metavar="N", help="make an ensemble")
    add(
        "--uncertainty",
        choices=["model", "all"],
        help="what members differ by: the model's error (a ring's default), or also the start's "
        "and the coefficients' (that of equations)",
    )
    add("--seed", type=int, metavar="N", help=f"of that noise; default: {DEFAULT_SEED}")
    _reading_options(command)


def _reading_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("reading", "needed only when a message asks").add_argument
    add("--variable", metavar="NAME", help="the variable or column that holds the values")
    add("--time", metavar="NAME", help="the dimension or column that is time")
    add("--site", metavar="NAME", help="the dimension or column that is the site")
    add("--date-order", metavar="ORDER", help="dmy, mdy or ymd")
    add("--decimal", metavar="MARK", help="a point or a comma")
    add("--encoding", metavar="NAME", help="of text that is not Unicode, such as cp1251")
    add("--sheet", metavar="NAME", help="of an Excel workbook, by name or number")
    add("--step", metavar="DT", help="the time step of data that have no times")
