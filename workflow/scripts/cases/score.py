"""Score and draw one case, from the models and training tables that its recipe lists."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from emdyn.api.model import load
from emdyn.api.report import style
from emdyn.study.cases.driven import silverbox, tanks
from emdyn.study.cases.enso import enso
from emdyn.study.cases.lynx_hare import lynx_hare
from emdyn.study.cases.outcome import Fitted, Outcome
from emdyn.study.cases.pendulum import pendulum
from emdyn.study.jobs import run
from emdyn.study.tables.formats import write_table


def main(case: str, recipe: Path, test: Path, xro: Path, scores: Path, figures: list[Path]) -> None:
    cases: dict[str, Callable[[list[Fitted], pd.DataFrame], Outcome]] = {
        "tanks": tanks,
        "silverbox": silverbox,
        "pendulum": pendulum,
        "lynx_hare": lynx_hare,
        "enso": partial(enso, xro=xro.parent),
    }
    read = partial(pd.read_csv, index_col="time")
    pairs = json.loads(recipe.read_text(encoding="utf-8"))
    with style.styled():
        outcome = cases[case]([Fitted(load(m), read(table)) for m, table in pairs], read(test))
        for path in figures:
            style.save(outcome.figure, path)
    write_table(pd.DataFrame([{"case": case} | row._asdict() for row in outcome.scores]), [scores])


if __name__ == "__main__":
    run(main)
