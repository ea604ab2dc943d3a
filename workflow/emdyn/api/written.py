"""What all models that are written as equations show of themselves."""

from typing import Protocol

import pandas as pd
import sympy

from emdyn.api.model import Model
from emdyn.learning.equations.uncertainty import Uncertainty
from emdyn.models.equations import printing
from emdyn.models.equations.system import System
from emdyn.models.equations.valued import Valued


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
