"""The data that the fits see, and how far from the truth each draw's coefficients are."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from emdyn.api.report.fields import picture
from emdyn.api.report.style import BLUE, GREY, ORANGE, PAGE_WIDTH, VERMILION
from emdyn.core.seeds import Seed
from emdyn.core.snapshots import Axis
from emdyn.study.fields.cases import CASES
from emdyn.study.fields.table import METHODS, Outcomes, is_exact, worst_error
from emdyn.study.fields.twins import trial

SHOWN = {
    "kdv_gappy": "KdV, gappy",
    "ks_noisy": "Kuramoto-Sivashinsky, noisy",
    "reaction": "Reaction, u",
}


def draw(outcomes: Outcomes, seed: int) -> Figure:
    figure = Figure((PAGE_WIDTH, 6.2))
    rows = figure.add_gridspec(2, height_ratios=[1, 2.2])
    top, bottom = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    for axes, (case, title) in zip(top.subplots(1, 3), SHOWN.items(), strict=True):
        u = trial(CASES[case], Seed(seed)).data["u"]
        grid = [
            Axis(str(d), u[d].size, float(u[d][0]), float(u[d][1] - u[d][0])) for d in u.dims[1:]
        ]
        picture(axes, u.values, u["t"].values, tuple(grid), title)
    left, right = bottom.subplots(1, 2, width_ratios=[2, 1])
    _errors(left, outcomes)
    _held_out(right, outcomes["chi200", "emdyn"][0])
    return figure


def _errors(axes: Axes, outcomes: Outcomes) -> None:
    cases = [case for case in CASES if outcomes.get((case, "emdyn"), [{}])[0].get("truth")]
    for method, colour, shift in [("emdyn", BLUE, -0.15), ("pysindy", ORANGE, 0.15)]:
        draws = [(i, e) for i, case in enumerate(cases) for e in outcomes.get((case, method), [])]
        rows, errors, exact = np.transpose(
            [(i + shift, 100 * worst_error(e), is_exact(e)) for i, e in draws]
        )
        axes.plot(
            errors[exact > 0],
            rows[exact > 0],
            "o",
            ms=3,
            alpha=0.7,
            color=colour,
            label=METHODS[method],
        )
        axes.plot(errors[exact == 0], rows[exact == 0], "x", ms=4, color=colour)
    axes.plot([], [], "x", ms=4, color=GREY, label="wrong terms")
    axes.set_yticks(range(len(cases)), [case.replace("_", " ") for case in cases])
    axes.set(
        xscale="log",
        xlabel="error of each draw's worst coefficient (%)",
        ylim=(len(cases) - 0.5, -0.5),
    )
    axes.legend(loc="lower right")


def _held_out(axes: Axes, outcome: dict) -> None:
    for name, colour in {"model": BLUE, "persistence": VERMILION, "climatology": GREY}.items():
        errors = outcome.get("errors", {}).get(name, [])
        axes.plot(range(1, len(errors) + 1), errors, color=colour, label=name)
    axes.set(
        title="chi200, held out", xlabel="lead (days)", ylabel="error / spread", ylim=(0, None)
    )
    axes.legend(loc="lower right")
