"""Draw one figure from the results that its recipe lists."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure

from emdyn.api.report import style
from emdyn.study.jobs import run
from emdyn.study.plots import diagnostics, panels
from emdyn.study.plots.beyond import beyond
from emdyn.study.plots.schematic import schematic
from emdyn.study.results import Result, follow_recipe

FIGURES: dict[str, Callable[[list[Result]], Figure]] = {
    "fig1": schematic,
    "fig2": panels.nominal,
    "fig3": partial(panels.sensitivity, key="window"),
    "fig4": partial(panels.sensitivity, key="sigma_y", panels=(panels.SKILL, panels.POWER)),
    "fig5": partial(panels.sensitivity, key="observed_sites"),
    "lag": diagnostics.lag,
    "screening": diagnostics.screening,
    "convergence": diagnostics.convergence,
    "hovmoller": diagnostics.hovmoller,
    "beyond": beyond,
}


def main(recipe: Path, output: list[Path]) -> None:
    with style.styled():
        figure = FIGURES[output[0].stem](follow_recipe(recipe))
        for path in output:
            style.save(figure, path)


if __name__ == "__main__":
    run(main)
