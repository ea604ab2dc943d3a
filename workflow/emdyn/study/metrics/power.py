"""Power spectra in time."""

import numpy as np
from scipy.signal import welch

SEGMENT = 512  # steps


def power_spectrum(states: np.ndarray, dt: float) -> tuple[np.ndarray, np.ndarray]:
    """Frequencies above zero, and Welch's density averaged over the sites; NaN after a blow-up."""
    with np.errstate(all="ignore"):
        frequencies, density = welch(states.T, fs=1 / dt, nperseg=min(SEGMENT, len(states)))
        density = density.mean(axis=0)
    return frequencies[1:], np.where(np.isfinite(density), density, np.nan)[1:]
