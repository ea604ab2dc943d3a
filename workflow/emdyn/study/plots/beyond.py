"""Refined and sparse models against the paper's scheme: skill, and the terms with error bars."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from emdyn.api.report.style import BLUE, GREEN, ORANGE
from emdyn.models.ring.polynomial import monomials
from emdyn.study.plots import panels
from emdyn.study.results import Result
from emdyn.study.systems.equations import l96_coefficients
from emdyn.study.tables.indicators import Z_95
from emdyn.study.tables.paper import PAPER

STAGES = {
    "model": ("EM", BLUE, "o"),
    "refined": ("refined", ORANGE, "s"),
    "sparse": ("sparse", GREEN, "^"),
}


def beyond(results: list[Result]) -> Figure:
    figure, systems = panels.columns(results, 3)
    for (skill, valid, terms), group in systems:
        for position, result in enumerate(group):
            name, colour, marker = STAGES[result.stage]
            label = name + panels.losses(result)
            panels.SKILL.draw(skill, result, result.mean("nrmse"), color=colour, label=label)
            values = result["pi_half"]
            jitter = np.linspace(-0.15, 0.15, len(values) + 2)[1:-1]
            valid.plot(position + jitter, values, marker, color=colour, markersize=3)
            valid.hlines(result.mean("pi_half"), position - 0.3, position + 0.3, color=colour)
        panels.SKILL.finish(skill, group[0])
        skill.legend(loc="lower right")
        if stated := PAPER["indicators"].get(group[0].system):
            published = stated["approximate"]["pi_half"][0]
            valid.axhline(
                published, color="black", linewidth=0.9, linestyle="--", label="paper, Table 1"
            )
            valid.legend(loc="lower right")
        valid.set_xticks(range(len(group)), [STAGES[result.stage][0] for result in group])
        valid.set_ylabel(panels.PI_HALF)
        valid.margins(y=0.12)
        _draw_terms(terms, [result for result in group if "coefficients" in result])
    return figure


def _draw_terms(axes: Axes, results: list[Result]) -> None:
    """The first sample's coefficients, less those of L96, which also dominate L05III."""
    if not results or (width := results[0].settings["width"]) < 5:
        axes.set_axis_off()
        return
    names = ["".join(f"x_{{{offset}}}" for offset in term) or "1" for term in monomials(width)]
    for shift, result in enumerate(results):
        name, colour, marker = STAGES[result.stage]
        errors = result["coefficients"][0] - l96_coefficients(width)
        bars = Z_95 * result["stderr"][0] if "stderr" in result else None
        errors = errors if bars is None else np.where(np.isfinite(bars), errors, np.nan)
        x = np.arange(len(names)) + 0.27 * (shift - 1)
        axes.errorbar(
            x, errors, bars, fmt=marker, color=colour, markersize=2.2, linewidth=0.8, label=name
        )
    axes.axhline(0, color="black", linewidth=0.6)
    axes.set_yscale("symlog", linthresh=0.01)
    axes.set_ylim(*np.multiply(axes.get_ylim(), 2))
    axes.set_xticks(range(len(names)), [f"${name}$" for name in names], rotation=90, fontsize=7)
    axes.set(xlabel="Monomial, by offset from the site", ylabel="Coefficient minus that of L96")
    axes.legend(ncols=3, loc="upper right", columnspacing=0.6, handletextpad=0.1)
