"""What a reader asks of a source, and what it gets."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd
import xarray as xr

from emdyn.core.measurements import identifier
from emdyn.reading.hints import Hints

Groups = dict[str, xr.Dataset]  # by their path in the file; the root is "/"
Content = pd.DataFrame | list[xr.DataArray]


@dataclass(frozen=True)
class Request:
    hints: Hints
    pick: Callable[[Groups], list[xr.DataArray]]  # the variables to load, of a source with many
    wanted: frozenset[str] | None = None  # identifiers; other columns may hold anything

    def wants(self, heading: object) -> bool:
        return self.wanted is None or self.names(heading)

    def names(self, heading: object) -> bool:
        """Whether the heading is known to be a variable."""
        return identifier(heading) in (self.wanted or ())
