"""Stretches in which a sensor repeats one value, for longer than rounding explains."""

from typing import NamedTuple

import numpy as np

from emdyn.learning.quality.threshold import ENOUGH, FALSE_ALARMS

SHORTEST = 5  # equal values in a row
MARGIN = 4  # times the length of a long, but ordinary, run


class _Runs(NamedTuple):
    """The runs of equal values in one column. Missing values do not end a run."""

    rows: np.ndarray  # the observed ones
    lengths: np.ndarray
    levels: np.ndarray

    @classmethod
    def of(cls, track: np.ndarray) -> "_Runs":
        rows = np.flatnonzero(np.isfinite(track))
        starts = np.flatnonzero(np.diff(track[rows], prepend=np.nan) != 0)
        return cls(rows, np.diff(starts, append=len(rows)), track[rows[starts]])

    @property
    def is_gentle(self) -> np.ndarray:
        """Whether a run is entered and left by the smallest step, as rounded slow values are."""
        steps = np.abs(np.diff(self.levels))
        if not steps.size:
            return np.zeros(len(self.levels), bool)
        is_small = np.r_[True, steps < 1.5 * steps.min(), True]
        return is_small[:-1] & is_small[1:]

    @property
    def is_at_bound(self) -> np.ndarray:
        """Whether a run is at a floor or ceiling that the column keeps touching, as rain does 0.

        A sensor that keeps falling to its rail gets there by a jump.
        """
        found, steps = np.zeros(len(self.levels), bool), np.abs(np.diff(self.levels))
        for bound in self.levels.min(), self.levels.max():
            is_there = self.levels == bound
            if is_there.sum() >= SHORTEST:
                approach = np.median(steps[is_there[:-1] | is_there[1:]])
                found |= is_there & (approach <= MARGIN * np.median(steps))
        return found


def stuck(values: np.ndarray) -> np.ndarray:
    """Where a column of (time, column) `values` is stuck."""
    found, columns = np.zeros(values.shape, bool), [_Runs.of(track) for track in values.T]
    pooled = np.sort(np.concatenate([runs.lengths for runs in columns]))
    for column, runs in enumerate(columns):
        if runs.lengths.max(initial=0) < SHORTEST:
            continue
        peers = runs.lengths if len(runs.lengths) >= ENOUGH else pooled
        is_stuck = runs.lengths >= _too_long(peers, len(pooled))
        is_stuck &= ~runs.is_gentle | (runs.lengths > MARGIN * pooled[-3:][0])
        found[runs.rows, column] = np.repeat(is_stuck & ~runs.is_at_bound, runs.lengths)
    return found


def _too_long(lengths: np.ndarray, trials: int) -> float:
    """The length that none of `trials` runs like these reaches by chance.

    Runs are counted, not their values, so that a stuck one weighs no more than any other.
    """
    repeats = ((lengths > 1).sum() + 1) / (len(lengths) + 2)
    by_chance = 1 + np.log(FALSE_ALARMS / trials) / np.log(repeats)
    return float(max(SHORTEST, by_chance, MARGIN * np.quantile(lengths, 0.95, method="lower")))
