"""What all models that are written as equations have in common."""

from dataclasses import asdict
from pathlib import Path
from typing import Any, Protocol

import pandas as pd
import sympy

from emdyn.api.equations.labels import Labels
from emdyn.api.model import Model
from emdyn.core.errors import InputError
from emdyn.learning.equations.uncertainty import Uncertainty
from emdyn.models.equations import printing
from emdyn.models.equations.system import System
from emdyn.models.equations.valued import Valued
from emdyn.storage.checkpoint import Header, Sample, write
from emdyn.storage.equations import coordinates


class Known(Protocol):
    """What a fit leaves behind, of a table or of fields."""

    @property
    def dynamics(self) -> Valued: ...
    @property
    def uncertainty(self) -> Uncertainty: ...
    @property
    def digits(self) -> int: ...
    @property
    def is_converged(self) -> bool: ...


class WrittenModel(Model):
    _learned: Known
    _system: System
    _labels: Labels
    _settings: dict[str, Any]

    def parameters(self) -> pd.DataFrame:
        names = pd.Index([each.name for each in self._system.parameters], str, name="name")
        return self._unknowns()[: len(names)].set_axis(names)

    def terms(self) -> pd.DataFrame:
        first, kept = len(self._system.parameters), self._learned.dynamics.kept
        chosen = [
            each
            for each, is_kept in zip(self._system.candidates, kept[first:], strict=True)
            if is_kept
        ]
        levels = [each.owner for each in chosen], [printing.as_text(each.term) for each in chosen]
        return self._unknowns()[first:].set_axis(
            pd.MultiIndex.from_arrays(levels, names=["variable", "term"])
        )

    def _unknowns(self) -> pd.DataFrame:
        learned = self._learned
        return pd.DataFrame({"value": learned.dynamics.theta, "stderr": learned.uncertainty.stderr})

    def equation(self, *, latex: bool = False) -> str:
        shown = self._learned.dynamics, self._learned.digits
        return " \\\\\n".join(printing.latex_lines(*shown)) if latex else printing.text(*shown)

    def to_sympy(self) -> dict[sympy.Symbol, sympy.Expr]:
        return printing.to_sympy(self._learned.dynamics)

    def __repr__(self) -> str:
        return f"<emdyn.Model of {', '.join(self._system.rates)}: σ_q = {self.sigma_q:.4g}>"

    def _write_sample(self, path: Path, sample: Sample, **more_labels: Any) -> None:
        system, clock = self._system, self._labels.clock
        labels = {
            "columns": [*system.measures, *system.inputs],
            "column_units": self._labels.units,
            "clock": asdict(clock),
            "time_unit": clock.unit,
            **more_labels,
        }
        header = Header(0, 1, self._settings | {"equations": system.text}, self.dt, labels=labels)
        write(path, "model", header, [sample], coordinates(system))

    def _check_units(self, units: dict[str, str]) -> None:
        for name, unit in units.items():
            if self._labels.units.get(name, unit) != unit:
                raise InputError(
                    f"{name} is in {unit}, not {self._labels.units[name]} as before; convert it."
                )
