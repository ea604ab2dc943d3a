"""One page on how a fit went, for a user who has no truth to compare with."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from emdyn.api.report.panels import absent, innovation_pair, page, skill
from emdyn.api.report.style import BLUE, GREY, ORANGE, plain, save, styled
from emdyn.reading.labels import Labels

SHOWN_TIMES = 300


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
        figure, strips = page(verdict, equation, [2.25] * 4)
        left, right = strips[0].subplots(1, 2)
        skill(left, errors, units)
        _convergence(right, history, units)
        _fields(strips[1].subplots(1, 2), observations, states, quantity)
        _one_site(strips[2].subplots(), observations, states, quantity, labels)
        if np.isfinite(innovations).any():
            innovation_pair(strips[3], innovations)
        else:
            absent(strips[3].subplots(), "Variational assimilation has no innovations")
        save(figure, path)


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
