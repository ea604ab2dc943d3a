"""The experiments that a config asks for, grouped into the studies that figures show."""

import contextlib
import functools
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from emdyn.core.errors import InputError
from emdyn.core.settings import Method
from emdyn.core.validation import checked_method, validated
from emdyn.study.digests import digest
from emdyn.study.experiment import Experiment
from emdyn.study.single_fit import SingleFit, fit_code, single_fit
from emdyn.study.systems.lorenz import SYSTEMS

Settings = dict[str, Any]
_TWIN_KEYS = {"sites", "window", "sigma_y", "observed_sites", "truth_noise"}
# Each makes an entry a single fit, whatever its data.
_EQUATION_KEYS = {"equations", "degree", "derivatives", "bounded"}
_METHOD_KEYS = {field.name for field in fields(Method)}


@dataclass(frozen=True)
class Entry:
    """One curve of a figure, or one row of a table."""

    experiment: Experiment
    stage: str  # model, refined, sparse or quartic
    label: str = ""

    @property
    def files(self) -> dict[str, str]:
        experiment = self.experiment
        if experiment.is_twin:
            return {"scores": experiment.scores(self.stage)}
        return {"model": experiment.model(self.stage), "reconstruction": experiment.reconstruction}

    def describe(self) -> dict[str, Any]:
        experiment = self.experiment
        size = {"samples": experiment.samples, "iterations": experiment.iterations}
        settings = experiment.data | asdict(experiment.method) | experiment.evaluation | size
        return {"label": self.label, "stage": self.stage, "settings": settings, "files": self.files}


class QuarticEntry(Entry):
    """The experiment's observations, fitted as a field with u³ and u⁴ among the candidates."""

    @property
    def files(self) -> dict[str, str]:
        fit, evaluate = map(fit_code, ("fit_quartic", "evaluate_quartic"))
        rest = digest(self.experiment.reference.path, evaluate)
        return {"scores": f"{self.experiment.folder}/scores-quartic-{fit}-{rest}.nc"}


def studies(raw_config: Mapping[str, Any]) -> dict[str, list[Any]]:
    """Check the whole config, and list each study's entries: an `Entry`, or a `SingleFit`."""
    config = validated(raw_config)
    grids, systems = config["grids"], config["systems"]

    def twins(where: str, changes: list[Settings]) -> list[Entry]:
        return [_twin(config, where, system, change) for system in systems for change in changes]

    def grid(key: str) -> list[Entry]:
        return twins("grids", [{key: value} for value in grids[key]])

    def variants(key: str) -> list[Entry]:
        """They share only the nominal observations: its method might rule some of them out."""
        system, common = config[key]["system"], config[key].get("common", {})
        observed = {name: value for name, value in config["nominal"].items() if name in _TWIN_KEYS}
        base = config | {"nominal": observed | common}
        return [
            _twin(base, f"{key}.variants.{label}", system, change, label)
            for label, change in (config[key]["variants"] or {}).items()
            if change is not None
        ]

    def where_possible(changes: list[Settings]) -> list[Entry]:
        """The rows that the nominal method allows: a tanh network has no refined row."""
        entries = []
        for system, change in itertools.product(systems, changes):
            with contextlib.suppress(InputError):
                entries.append(_twin(config, "nominal", system, change))
        return entries

    em_alone: Settings = {"refine": False, "sparse": False, "estimate_sigma_y": False}
    stages = [em_alone, em_alone | {"refine": True}, em_alone | {"sparse": True}]
    pairs = itertools.product(grids["lag"], grids["window"])
    return {
        "nominal": twins("nominal", [{}]),
        "window": grid("window"),
        "sigma_y": grid("sigma_y"),
        "lag": grid("lag"),
        "observed_sites": [
            _twin(config, f"grids.observed_sites.{system}", system, {"observed_sites": count})
            for system in systems
            for count in grids["observed_sites"][system]
        ],
        "scheme": where_possible([em_alone | {"scheme": each} for each in ("approximate", "full")]),
        "model_error": where_possible([em_alone | {"model_error": "scalar"}]),
        "screening": twins("grids", [{"lag": lag, "window": window} for lag, window in pairs]),
        "methods": variants("methods"),
        "beyond": where_possible(stages),
        "quartic": [  # L96 is quadratic, so has nothing to gain
            QuarticEntry(entry.experiment, "quartic")
            for entry in where_possible(stages[-1:])
            if entry.experiment.data["system"] == "L05III"
        ],
        "beyond_checks": variants("beyond"),
        "own": [
            entry
            for name, settings in (config.get("observations") or {}).items()
            for entry in _own(config, name, settings)
        ],
    }


@contextlib.contextmanager
def _within(where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _entry(
    config: Settings, settings: Settings, data: Settings, shape: tuple[int, int], label: str
) -> Entry:
    refine = settings.get("refine") or data["estimate_sigma_y"]
    stage = "sparse" if settings.get("sparse") else "refined" if refine else "model"
    of_method = {key: value for key, value in settings.items() if key in _METHOD_KEYS}
    method = checked_method(of_method, shape[0], refine=stage != "model")
    rest = {
        key: (config | settings)[key] for key in ("seed", "samples", "iterations", "evaluation")
    }
    return Entry(Experiment(data, method, *shape, **rest), stage, label)


def _twin(config: Settings, where: str, system: str, change: Settings, label: str = "") -> Entry:
    settings = config["nominal"] | change
    sites = settings.get("sites") or SYSTEMS[system].sites
    data = {
        "system": system,
        "sites": sites,
        "window": settings["window"],
        "truth_noise": settings.get("truth_noise", 0),
        "sigma_y": settings["sigma_y"],
        "observed_sites": settings.get("observed_sites") or sites,
        "estimate_sigma_y": settings.get("estimate_sigma_y", False),
    }
    with _within(where):
        if (count := data["observed_sites"]) > sites:
            raise InputError(
                f"observed_sites is {count}, but {system} has {sites} sites; lower it."
            )
        return _entry(config, settings, data, (sites, data["window"]), label)


def _expanded(path: str) -> str:
    return str(Path(path).expanduser())


def _sites_and_times(files: tuple[str, ...], **hints: str) -> tuple[int, int]:
    from emdyn.reading.record import read_record  # slow to import, and only needed here

    series = read_record(files, **hints).series
    return series[0].sizes["site"], sum(map(len, series))


def _is_table(files: tuple[str, ...], **hints: str) -> bool:
    from emdyn.reading.variables import is_table_of_variables

    return is_table_of_variables(files, **hints)


def _own(config: Settings, name: str, common: Settings) -> Iterator[Entry | SingleFit]:
    grid = common.get("grid", {})
    shape_of, is_table = functools.cache(_sites_and_times), functools.cache(_is_table)
    with _within(f"observations.{name}"):
        for values in itertools.product(*grid.values()):
            change = dict(zip(grid, values, strict=True))
            settings = validated(common | change, "own")
            settings.pop("grid", None)
            files = [_expanded(file) for file in np.atleast_1d(settings.pop("file"))]
            hints, sigma_y = settings.pop("read", {}), settings.pop("sigma_y", None)
            if isinstance(sigma_y, str) and "=" not in sigma_y:
                sigma_y = _expanded(sigma_y)
            label = ", ".join([name, *(f"{key} {value}" for key, value in change.items())])
            if _EQUATION_KEYS & settings.keys() or is_table(tuple(files), **hints):
                given = {"observations": files, "sigma_y": sigma_y, "seed": config["seed"]}
                yield single_fit(name, label, given | hints | settings)
                continue
            if isinstance(sigma_y, dict):
                raise InputError("a ring takes no sigma_y by name; give one, or one for each site.")
            data = {
                "name": name,
                "file": files,
                "read": hints,
                "sigma_y": sigma_y,
                "estimate_sigma_y": sigma_y is None,
                "quality_control": settings.get("quality_control", True),
                "pilot": {k: settings[k] for k in ("width", "compositions") if k in settings},
            }
            if isinstance(sigma_y, str) and not Path(sigma_y).is_file():
                raise InputError(f"sigma_y names {sigma_y}, which does not exist; check the path.")
            shape = shape_of(tuple(files), **hints)
            yield _entry(config, {"samples": 1} | settings, data, shape, label)
