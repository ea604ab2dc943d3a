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
from emdyn.study.experiment import Experiment
from emdyn.study.systems.lorenz import SYSTEMS

Settings = dict[str, Any]
_TWIN_KEYS = {"sites", "window", "sigma_y", "observed_sites", "truth_noise"}
_METHOD_KEYS = {field.name for field in fields(Method)}


@dataclass(frozen=True)
class Entry:
    """One curve of a figure, or one row of a table."""

    experiment: Experiment
    stage: str  # model, refined or sparse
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


def studies(raw_config: Mapping[str, Any]) -> dict[str, list[Entry]]:
    """Check the whole config, and list the entries of each study."""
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


def _own(config: Settings, name: str, common: Settings) -> Iterator[Entry]:
    grid, shape_of = common.get("grid", {}), functools.cache(_sites_and_times)
    with _within(f"observations.{name}"):
        for values in itertools.product(*grid.values()):
            change = dict(zip(grid, values, strict=True))
            settings = validated({"samples": 1} | common | change, "own")
            files, sigma_y = np.atleast_1d(settings["file"]), settings.get("sigma_y")
            sigma_y = _expanded(sigma_y) if isinstance(sigma_y, str) else sigma_y
            data = {
                "name": name,
                "file": [_expanded(file) for file in files],
                "read": settings.get("read", {}),
                "sigma_y": sigma_y,
                "estimate_sigma_y": sigma_y is None,
                "quality_control": settings.get("quality_control", True),
                "pilot": {k: settings[k] for k in ("width", "compositions") if k in settings},
            }
            if isinstance(sigma_y, str) and not Path(sigma_y).is_file():
                raise InputError(f"sigma_y names {sigma_y}, which does not exist; check the path.")
            shape = shape_of(tuple(data["file"]), **data["read"])
            label = ", ".join([name, *(f"{key} {value}" for key, value in change.items())])
            yield _entry(config, settings, data, shape, label)
