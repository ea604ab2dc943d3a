"""The record of which values a fit did not use and why, as a table and in words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

GROSS, STUCK, ISOLATED = "gross error", "stuck sensor", "isolated time"
UNBRIDGED = "not bridged"
NAMED = 3  # examples of each reason, in a sentence


@dataclass(frozen=True)
class SetAside:
    values: np.ndarray  # (time, column), as given
    reasons: Mapping[str, np.ndarray]  # a mask like `values` for each; they do not overlap
    times: Sequence[Any] | np.ndarray | pd.Index
    sites: Sequence[Any]
    series: np.ndarray | None = None  # the number of each time's series, if there are several
    noun: str = "site"  # what a column is called in a sentence

    def table(self) -> pd.DataFrame:
        """A row for each value, in the record's order: time, site, value, reason."""
        codes = np.zeros(self.values.shape, np.int8)
        for code, mask in enumerate(self.reasons.values(), 1):
            codes[mask] = code
        rows, columns = codes.nonzero()
        table = pd.DataFrame(
            {
                "time": pd.Index(self.times)[rows],
                "site": pd.Index(self.sites)[columns],
                "value": self.values[rows, columns],
                "reason": np.array(["", *self.reasons])[codes[rows, columns]],
            }
        )
        return table if self.series is None else table.assign(series=self.series[rows])

    def sentences(self) -> list[str]:
        """One for each reason that applies: for warnings, the verdict and the report."""
        wording = {GROSS: self._gross, STUCK: self._stuck, ISOLATED: self._isolated}
        wording[UNBRIDGED] = self._unbridged
        return [wording[reason](mask) for reason, mask in self.reasons.items() if mask.any()]

    def _gross(self, mask: np.ndarray) -> str:
        cells = np.argwhere(mask)
        sizes = np.abs(self.values[mask] - np.nanmedian(self.values))
        worst = [
            f"{self.values[row, column]:.7g} at time {self._time(row)}, "
            f"{self.noun} {self.sites[column]}"
            for row, column in cells[np.argsort(-sizes, kind="stable")[:NAMED]]
        ]
        kind = "a gross error" if len(cells) == 1 else "gross errors"
        return f"{self._share(mask)} set aside as {kind}: {_listed(worst, len(cells))}."

    def _stuck(self, mask: np.ndarray) -> str:
        stretches = []
        for column in np.flatnonzero(mask.any(axis=0)).tolist():
            seen = np.flatnonzero(np.isfinite(self.values[:, column]))
            track = self.values[seen, column]
            stretches += [
                f"{self.noun} {self.sites[column]} reads {self.values[rows[0], column]:.7g} "
                f"from time {self._time(rows[0])} to {self._time(rows[-1])}"
                for rows in np.split(seen, np.flatnonzero(np.diff(track)) + 1)
                if mask[rows[0], column]
            ]
        named = _listed(stretches[: 2 * NAMED], len(stretches))
        return f"{self._share(mask)} set aside as those of a stuck sensor: {named}."

    def _isolated(self, mask: np.ndarray) -> str:
        rows, observed = np.flatnonzero(mask.any(axis=1)), np.isfinite(self.values).any(axis=1)
        named = _listed([f"time {self._time(row)}" for row in rows[:NAMED]], len(rows))
        return (
            f"{len(rows):,} of {observed.sum():,} observed times left out, too far from any other "
            f"for the model to bridge the gap: {named}."
        )

    def _unbridged(self, mask: np.ndarray) -> str:
        rows = np.flatnonzero(mask.any(axis=1))
        stretches = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
        named = [
            f"time {self._time(each[0])} to {self._time(each[-1])}" for each in stretches[:NAMED]
        ]
        return (
            f"{self._share(mask)} left out, around jumps or gaps that the model could not be "
            f"followed across: {_listed(named, len(stretches))}."
        )

    def _share(self, mask: np.ndarray) -> str:
        return f"{mask.sum():,} of {np.isfinite(self.values).sum():,} values"

    def _time(self, row: int) -> str:
        time = self.times[row]
        text = f"{time:.12g}" if isinstance(time, float) else str(time).removesuffix(" 00:00:00")
        return text if self.series is None else f"{text} of series {self.series[row]}"


def _listed(examples: list[str], count: int) -> str:
    rest = count - len(examples)
    return "; ".join([*examples, *[f"and {rest:,} more"] * (rest > 0)])
