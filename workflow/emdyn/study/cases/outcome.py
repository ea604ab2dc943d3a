"""What a case is scored from, and what it gives."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import yaml
from matplotlib.figure import Figure

from emdyn.api.model import Model

PUBLISHED = Path(__file__).with_name("published.yaml")


class Fitted(NamedTuple):
    model: Model
    train: pd.DataFrame  # indexed by time


class Score(NamedTuple):
    measure: str
    ours: float
    published: float = np.nan
    source: str = ""


class Outcome(NamedTuple):
    scores: list[Score]
    figure: Figure


def published(case: str) -> dict[str, list]:
    return yaml.safe_load(PUBLISHED.read_text(encoding="utf-8"))[case]


def beside_published(case: str, ours: dict[str, float]) -> list[Score]:
    theirs = published(case)
    return [Score(measure, value, *theirs.get(measure, ())) for measure, value in ours.items()]


def rmse(errors: pd.Series) -> float:
    """NaN if the run failed anywhere."""
    return float(np.sqrt(np.mean(errors.to_numpy() ** 2)))


def series_of(table: pd.DataFrame) -> list[pd.DataFrame]:
    return [each.drop(columns="series") for _, each in table.groupby("series")]
