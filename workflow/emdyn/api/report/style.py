"""One look for all figures: print-sized, and readable with any colour vision."""

import contextlib
import logging
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from emdyn.storage.atomic import atomically

# Okabe and Ito's palette
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, GREY = "#56B4E9", "#CC79A7", "#777777"
PAGE_WIDTH = 7.2  # inches

_STYLE: Any = {
    "font.size": 8.5,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE]),
    "grid.color": "#E8E8E8",
    "grid.linewidth": 0.6,
    "lines.linewidth": 1.3,
    "legend.fontsize": 7.5,
    "legend.edgecolor": "none",
    "legend.framealpha": 0.9,
    "figure.constrained_layout.use": True,
    "pdf.fonttype": 42,
    "savefig.dpi": 170,
}


@contextlib.contextmanager
def styled() -> Iterator[None]:
    """Draw and save inside this."""
    log = logging.getLogger("matplotlib.mathtext")  # it tells of a missing glyph at every use
    was_disabled, log.disabled = log.disabled, True
    try:
        with matplotlib.rc_context(_STYLE):
            yield
    finally:
        log.disabled = was_disabled


def ordered_colours(count: int) -> np.ndarray:
    """From dark to light, for the values of a grid."""
    return matplotlib.colormaps["viridis"](np.linspace(0, 0.9, count))


def plain(text: object) -> str:
    """A user's text, which Matplotlib must not take for mathematics."""
    return str(text).replace("$", r"\$")


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-(most // 2 - 1) :]}"


def save(figure: Figure, path: str | os.PathLike) -> None:
    """In the format of the suffix. A PDF has no date, so that equal results give equal files."""
    is_pdf = Path(path).suffix == ".pdf"
    with atomically(path) as partial:
        figure.savefig(partial, metadata={"CreationDate": None} if is_pdf else None)
