"""Figures of what the paper only describes: lags, screening, convergence and trajectories."""

from operator import itemgetter

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, ScalarFormatter

from emdyn.api.report.style import BLUE
from emdyn.study.plots import panels
from emdyn.study.plots.panels import PI_HALF, SYMBOLS
from emdyn.study.results import Result

SIGMA_Q = r"$\sigma_q$ (units of $x$)"
HOVMOLLER_LEAD = 10  # Lyapunov times


def lag(results: list[Result]) -> Figure:
    figure, systems = panels.columns(results, 3, height=2.2)
    for (skill, *scalars), group in systems:
        panels.draw_means([skill], [panels.SKILL], group, "lag")
        group = sorted(group, key=lambda result: result.settings["lag"])
        lags = [result.settings["lag"] for result in group]
        for axes, name, label in zip(
            scalars, ("pi_half", "sigma_q"), (PI_HALF, SIGMA_Q), strict=True
        ):
            means, spreads = zip(
                *((each.mean(name), each.std(name)) for each in group), strict=True
            )
            axes.errorbar(lags, means, spreads, color=BLUE, marker="o", markersize=3, capsize=2)
            axes.set(xlabel="Lag $L$ (steps)", ylabel=label, xticks=lags)
        scalars[1].set_ylim(bottom=0)
    return figure


def screening(results: list[Result]) -> Figure:
    figure, systems = panels.columns(results, 1, height=3.2)
    top = np.nanmax([0, *(result.mean("pi_half") for result in results)])
    for (axes,), group in systems:
        lags, windows = (
            sorted({each.settings[key] for each in group}) for key in ("lag", "window")
        )
        skill = np.full((len(lags), len(windows)), np.nan)
        for result in group:
            i, j = lags.index(result.settings["lag"]), windows.index(result.settings["window"])
            skill[i, j] = value = result.mean("pi_half")
            text = "–" if result.is_empty else f"{value:.2f}"
            text += f"\n{len(result.failures)} failed" if result.failures else ""
            colour = "white" if value < 0.6 * top else "black"
            axes.text(j, i, text, ha="center", va="center", fontsize=6, color=colour)
        mesh = axes.pcolormesh(range(len(windows)), range(len(lags)), skill, vmin=0, vmax=top)
        axes.set_xticks(range(len(windows)), map(str, windows), fontsize=7)
        axes.set_yticks(range(len(lags)), map(str, lags))
        axes.set(xlabel=f"Window {SYMBOLS['window']} (steps)", ylabel="Lag $L$ (steps)")
    figure.colorbar(mesh, ax=figure.axes, label=PI_HALF)
    return figure


def convergence(results: list[Result]) -> Figure:
    labels = {
        "sigma_q_history": SIGMA_Q,
        "loss_history": "Weighted loss",
        "rmse_history": "Smoother RMSE",
    }
    figure, systems = panels.columns(results, len(labels), height=2)
    for column, (result,) in systems:
        for axes, (name, label) in zip(column, labels.items(), strict=True):
            panel = panels.Panel(name, itemgetter("iteration"), {"xlabel": "Iteration"})
            panels.draw_samples(axes, panel, result)
            axes.set(**panel.options, ylabel=label)
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        if not result.is_empty:
            column[0].set_yscale("log")
            column[0].yaxis.set(
                major_locator=LogLocator(subs=(1, 2, 5)),
                major_formatter=ScalarFormatter(),
                minor_formatter=NullFormatter(),
            )
        column[0].legend()
    return figure


def hovmoller(results: list[Result]) -> Figure:
    """The first validation forecast, by the first sample that did not fail."""
    figure, systems = panels.columns(results, 3, height=1.8)
    limit = 3 * max(result.shared["spread"] for result in results)
    for column, (result,) in systems:
        shown = result.shared["lead"] <= HOVMOLLER_LEAD
        truth = result.shared["reference_example"][shown]
        forecast = np.nan * truth if result.is_empty else result["example"][0][shown]
        fields = {
            "truth": truth,
            f"surrogate{panels.losses(result)}": forecast,
            "difference": forecast - truth,
        }
        for axes, (name, field) in zip(column, fields.items(), strict=True):
            extent = (0, result.shared["lead"][shown][-1], -0.5, truth.shape[1] - 0.5)
            image = axes.imshow(
                field.T,
                "RdBu_r",
                vmin=-limit,
                vmax=limit,
                extent=extent,
                aspect="auto",
                origin="lower",
                interpolation="none",
            )
            axes.set(title=f"{result.system}, {name}", ylabel="Site")
            axes.grid(False)
        column[-1].set_xlabel("Lead time (Lyapunov times)")
    figure.colorbar(image, ax=figure.axes, label="$x$", shrink=0.6, extend="both")
    return figure
