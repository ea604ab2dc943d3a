"""One page on a fit of fields: the equations, the fields as pictures, and the check."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from emdyn.api.report import typeset
from emdyn.api.report.style import BLUE, GREY, ORANGE, PAGE_WIDTH, plain, save, styled
from emdyn.core.snapshots import Axis
from emdyn.models.equations.printing import as_text, latex_lines

if TYPE_CHECKING:
    from emdyn.api.fields.fit import FieldFit

PICTURE, LINE = 1.75, 0.15  # inches
MOST_TERMS = 30


def write_report(path: Path, fit: "FieldFit") -> None:
    check, system = fit.check(), fit._problem.system
    equations = typeset.typeset(latex_lines(fit._learned.dynamics, 4))
    verdict = [row for line in str(check).splitlines() for row in textwrap.wrap(line, 115)]
    unseen = [n for i, n in enumerate(system.rates) if i not in fit._found.mosaic.direct]
    extras = -(-(len(unseen) + len(system.per_site)) // 3)
    unknowns = min(len(fit._learned.dynamics.theta), MOST_TERMS)
    heights = [typeset.ROW_HEIGHT * len(equations) + 0.1, LINE * len(verdict) + 0.1]
    heights += [PICTURE] * (len(system.measures) + extras + 1) + [0.17 * unknowns + 0.7] * bool(
        unknowns
    )
    with styled():
        figure = Figure((PAGE_WIDTH, sum(heights)))
        grid = figure.add_gridspec(len(heights), height_ratios=heights)
        parts = map(figure.add_subfigure, (grid[row] for row in range(len(heights))))
        typeset.draw(next(parts).subplots(), equations)
        next(parts).text(0.01, 0.95, plain("\n".join(verdict)), va="top", fontsize=8)
        for j in range(len(system.measures)):
            _measure(next(parts), fit, j)
        panels = [axes for _ in range(extras) for axes in next(parts).subplots(1, 3)]
        _unseen(panels, fit, unseen)
        _held_out(next(parts), fit)
        if unknowns:
            _coefficients(next(parts).subplots(), fit)
        save(figure, path)


def picture(
    axes: Axes,
    values: np.ndarray,
    times: np.ndarray,
    grid: tuple[Axis, ...],
    title: str,
    like: np.ndarray | None = None,
) -> None:
    """(time, *grid) values: all of them in one dimension, and in two the last that has any."""
    low, high = np.nanquantile(values if like is None else like, [0.002, 0.998])
    if is_signed := low < 0 < high and max(-low, high) < 3 * min(-low, high):
        low, high = min(low, -high), max(high, -low)
    if len(grid) == 1:
        is_rising = len(times) > 1 and (np.diff(times) > 0).all()
        across, up, label = (
            grid[0].coordinates,
            times if is_rising else np.arange(len(times)),
            "t" if is_rising else "row",
        )
    else:
        last = np.flatnonzero(np.isfinite(values).any(axis=(1, 2))).max(initial=0)
        across, up, label = grid[0].coordinates, grid[1].coordinates, grid[1].name
        values, title = values[last].T, f"{title}, t = {times[last]:.4g}"
    mesh = axes.pcolormesh(
        across,
        up,
        values,
        vmin=low,
        vmax=high,
        cmap="RdBu_r" if is_signed else "viridis",
        rasterized=True,
    )
    axes.set(xlabel=plain(grid[0].name), ylabel=plain(label), facecolor="#D8D8D8")
    axes.set_title(plain(title), fontsize=8.5)
    axes.grid(False)
    axes.figure.colorbar(mesh, ax=axes, pad=0.02)


def _measure(part: SubFigure, fit: "FieldFit", j: int) -> None:
    data, values = fit._problem.data, fit._problem.values[:, j]
    name = as_text(list(fit._problem.system.measures.values())[j].transform)
    smoothed = fit._found.measures()[:, j].reshape(values.shape)
    panels, at = part.subplots(1, 3), (data.times, data.axes)
    picture(panels[0], values, *at, f"{name}: data", smoothed)
    picture(panels[1], smoothed, *at, "smoothed")
    picture(panels[2], fit._misfits[:, j], *at, "misfit / σ_y")


def _unseen(panels: list[Axes], fit: "FieldFit", names: list[str]) -> None:
    data, learned, system = fit._problem.data, fit._learned, fit._problem.system
    for name in names:
        values = fit._found.fields()[:, system.variables.index(name)]
        picture(
            panels.pop(0),
            values.reshape(-1, *data.values.shape[2:]),
            data.times,
            data.axes,
            f"{name} (hidden)",
        )
    for each, values, errors in zip(
        system.per_site, learned.per_site, learned.total_site_stderr, strict=True
    ):
        axes, x = panels.pop(0), data.axes[0].coordinates
        if values.ndim > 1:
            picture(axes, values[None], data.times, data.axes, each.name)
            axes.set_title(plain(f"{each.name} by site"), fontsize=8.5)
        else:
            axes.plot(x, values)
            axes.fill_between(x, values - 1.96 * errors, values + 1.96 * errors, alpha=0.3, lw=0)
            reach = 3 * np.median(errors)
            axes.set(
                xlabel=plain(data.axes[0].name), ylim=(values.min() - reach, values.max() + reach)
            )
            axes.set_title(plain(f"{each.name} by site, 95 %"), fontsize=8.5)
    for axes in panels:
        axes.set_axis_off()


def _held_out(part: SubFigure, fit: "FieldFit") -> None:
    second, data = fit._held_out[0], fit._problem.data
    if second is None:
        part.text(0.5, 0.5, "No held-out forecast", ha="center", color=GREY)
        return
    panels, values = part.subplots(1, 3), fit._problem.values[second.rows, 0]
    at, like = (data.times[second.rows], data.axes), fit._found.measures()[second.rows, 0]
    picture(panels[0], values, *at, "held-out data", like)
    picture(panels[1], second.forecast[:, 0], *at, "their forecast", like)
    for name, colour in {"model": BLUE, "persistence": ORANGE, "climatology": GREY}.items():
        panels[2].plot(second.errors[name], color=colour, label=name)
    panels[2].plot(second.errors["noise"], ":", color="black", label="noise")
    panels[2].set(xlabel="lead (steps)", ylim=(0, None))
    panels[2].set_title("error / spread", fontsize=8.5)
    panels[2].legend(fontsize=6, labelspacing=0.2)


def _coefficients(axes: Axes, fit: "FieldFit") -> None:
    """Each over its own size, since their units differ."""
    named, terms = fit.model.parameters()[: len(fit._problem.system.parameters)], fit.model.terms()
    names = [*named.index, *(f"{owner}: {term}" for owner, term in terms.index)][:MOST_TERMS]
    values, errors = np.vstack([named.to_numpy(float), terms.to_numpy(float)])[:MOST_TERMS].T
    shares = np.minimum(196 * errors / np.maximum(np.abs(values), 1e-300), 1000)
    labels = [
        plain(f"{n}   {v:.4g} ± {e:.2g}") for n, v, e in zip(names, values, errors, strict=True)
    ]
    axes.errorbar(np.zeros(len(names)), range(len(names)), xerr=shares, fmt="o", ms=3, capsize=2)
    axes.set_yticks(range(len(names)), labels)
    axes.set(xlabel="95 % interval, in % of the value", ylim=(len(names) - 0.5, -0.5))
