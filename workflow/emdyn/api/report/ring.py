"""One page on how a fit went, for a user who has no truth to compare with."""

import textwrap
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from emdyn.api.report import typeset
from emdyn.api.report.style import BLUE, GREEN, GREY, ORANGE, PAGE_WIDTH, SKY, plain, save, styled
from emdyn.reading.labels import Labels

SHOWN_TIMES, LAGS = 300, 15


def write_report(
    path: Path,
    equation: list[str],
    history: pd.DataFrame,
    observations: np.ndarray,
    states: np.ndarray,
    innovations: np.ndarray,
    errors: pd.DataFrame | None,
    verdict: str,
    labels: Labels,
) -> None:
    """`equation` is lines of LaTeX, the arrays are (time, site), and `errors` are held-out."""
    units = f" ({plain(labels.units)})" if labels.units else ""
    quantity = plain(labels.name) + units
    with styled():
        lines = [part for line in verdict.splitlines() for part in textwrap.wrap(plain(line), 100)]
        rows = typeset.typeset(equation) or ["This network has no short equation."]
        height = typeset.ROW_HEIGHT * len(rows)
        figure = Figure((PAGE_WIDTH, 9.7 + height + 0.16 * max(len(lines) - 3, 0)))
        axes = figure.subplot_mosaic("qq;ab;cd;ee;fg", height_ratios=[height, *[1.65] * 4])
        typeset.draw(axes["q"], rows)
        figure.suptitle("\n".join(lines), x=0.02, ha="left", fontsize=9.5)
        _skill(axes["a"], errors, units)
        _convergence(axes["b"], history, units)
        _fields([axes["c"], axes["d"]], observations, states, quantity)
        _one_site(axes["e"], observations, states, quantity, labels)
        if np.isfinite(innovations).any():
            _distribution(axes["f"], innovations[np.isfinite(innovations)])
            _autocorrelation(axes["g"], innovations)
        else:
            _absent(axes["f"], "Variational assimilation has no innovations")
            _absent(axes["g"], "")
        save(figure, path)


def _absent(axes: Axes, reason: str) -> None:
    axes.set_axis_off()
    axes.text(0.5, 0.5, reason, ha="center", color=GREY, transform=axes.transAxes)


def _skill(axes: Axes, errors: pd.DataFrame | None, units: str) -> None:
    if errors is None:
        _absent(axes, "No held-out forecasts")
        return
    for name, colour in [("model", BLUE), ("persistence", ORANGE), ("climatology", GREEN)]:
        axes.plot(errors[name], color=colour, label=name)
    axes.plot(errors["noise"], ":", color=GREY, label="observation noise")
    axes.set(title="Held-out forecasts", xlabel="lead (steps)", ylabel=f"RMS error{units}")
    axes.set_ylim(0, 1.4 * min(errors.max(axis=None), 2 * errors["climatology"].max()))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.legend(loc="upper left", ncols=2)


def _convergence(axes: Axes, history: pd.DataFrame, units: str) -> None:
    for each, name, label, colour in [
        (axes, "sigma_q", f"$\\sigma_q${units}", BLUE),
        (axes.twinx(), "loss", "loss", ORANGE),
    ]:
        each.plot(history[name], ".-", color=colour)
        each.set_ylabel(label, color=colour)
        each.set_ylim(0, 1.1 * history[name].max())
        each.grid(each is axes)
    axes.set(title="Convergence of EM", xlabel="iteration")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _fields(pair: list[Axes], observations: np.ndarray, states: np.ndarray, quantity: str) -> None:
    times, sites = states.shape
    first = max(times - SHOWN_TIMES, 0)
    low, high = np.percentile(states[first:], [0.5, 99.5])
    extent = first - 0.5, times - 0.5, -0.5, sites - 0.5
    titles = "Observations (white: none, or set aside)", "Reconstructed states"
    for axes, values, title in zip(pair, (observations, states), titles, strict=True):
        image = axes.imshow(values[first:].T, vmin=low, vmax=high, origin="lower", extent=extent)
        axes.set(title=title, xlabel="time step", ylabel="site number", aspect="auto")
        axes.grid(False)
    axes.figure.colorbar(image, axes.inset_axes((1.03, 0, 0.04, 1)), label=quantity)


def _one_site(
    axes: Axes, observations: np.ndarray, states: np.ndarray, quantity: str, labels: Labels
) -> None:
    steps = np.arange(len(states))[-SHOWN_TIMES:]
    site = int(np.isfinite(observations[steps]).sum(axis=0).argmax())
    axes.plot(steps, observations[steps, site], ".", color=GREY, markersize=3, label="observed")
    axes.plot(steps, states[steps, site], color=BLUE, label="reconstructed")
    title = plain(f"At {labels.site_name} = {labels.sites[site]}")
    axes.set(title=title, xlabel="time step", ylabel=quantity)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=2)


def _distribution(axes: Axes, innovations: np.ndarray) -> None:
    edges = np.linspace(-5, 5, 61)
    axes.hist(innovations.clip(-5, 5), edges.tolist(), density=True, color=SKY)
    normal = np.exp(-(edges**2) / 2) / np.sqrt(2 * np.pi)
    axes.plot(edges, normal, color="black", label="ideal")
    title = f"Innovations: mean {innovations.mean():z.2f}, spread {innovations.std():.2f}"
    axes.set(title=title, xlabel="predicted standard deviations", ylabel="density")
    axes.legend()


def _autocorrelation(axes: Axes, innovations: np.ndarray) -> None:
    anomalies = np.ma.masked_invalid(innovations - np.nanmean(innovations))
    lags = np.arange(1, min(LAGS, len(anomalies) // 2) + 1)
    products = [np.ma.filled((anomalies[k:] * anomalies[:-k]).mean(), np.nan) for k in lags]
    correlations = np.array(products) / anomalies.var()
    axes.bar(lags, correlations, color=SKY)
    axes.axhline(0, color="black", linewidth=0.8)
    axes.set(title="Their autocorrelation (ideal: 0)", xlabel="lag (steps)", ylabel="correlation")
    axes.update_datalim([(1, -0.2), (1, 0.2)])
    axes.autoscale_view()
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
