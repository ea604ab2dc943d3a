"""A first look at a field, with no model: its smooth part, its noise, and the scales it has."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from emdyn.core.errors import InputError

REFILLS = 12
CHANCE = 5.0  # over √count: four standard errors of the RMS of differences that overlap
QUIETEST = 1e-3  # σ_y over the spread: the normal equations cannot take less
FAINT = 1e-3  # of the strongest wave's amplitude: a mode that no longer matters


class Look(NamedTuple):
    smooth: np.ndarray  # (time, *grid), with no gaps
    sigma_y: float
    spread: float
    visible: (
        np.ndarray
    )  # by axis, in radians per site: the finest wave that stands out of the noise
    needed: np.ndarray  # likewise, the finest that is not faint, if the spectrum goes on falling


def filled(values: np.ndarray) -> np.ndarray:
    """Each gap gets the mean of the values near it, from as far as it takes to find some."""
    is_seen = np.isfinite(values)
    if is_seen.all():
        return values
    if not is_seen.any():
        raise InputError("a field has no values in one of the series; leave that series out.")
    found, sums, counts, width = values.copy(), np.where(is_seen, values, 0), is_seen * 1.0, 3
    while (is_open := np.isnan(found)).any():
        sums, counts = (ndimage.uniform_filter(each, width) for each in (sums, counts))
        is_reached, width = is_open & (counts > 1e-6 * counts.max()), 2 * width - 1
        found[is_reached] = sums[is_reached] / counts[is_reached]
    for _ in range(width * (width > 9)):  # a wide gap is now terraced
        found = np.where(is_seen, values, ndimage.uniform_filter(found, 5))
    return found


def roughness(values: np.ndarray) -> float:
    """Differences keep all of a white noise and some of the signal, so the smallest wins.

    Each is judged by its upper bound. Gaps leave few high differences, and the least of those is
    small by chance; noise would then pass for fine waves.
    """
    spread = float(np.nanstd(values))
    levels = [(spread, np.isfinite(values).sum())]
    for axis in range(values.ndim):
        tracks = np.moveaxis(values, axis, -1)
        tracks = tracks.reshape(-1, tracks.shape[-1])
        tracks = tracks[:: max(tracks.size // 200_000, 1)]
        for stride in (1, 2, 3, 4):  # a regular network may have no two neighbours
            changes = tracks[:, ::stride]
            for gain in (2, 6, 20, 70):
                changes = np.diff(changes)
                if (is_seen := np.isfinite(changes)).sum() >= 50:
                    levels.append((np.sqrt(np.mean(changes[is_seen] ** 2) / gain), is_seen.sum()))
    least, _ = min(levels, key=lambda each: each[0] * (1 + CHANCE / np.sqrt(each[1])))
    return max(float(least), QUIETEST * spread)


def look_at(values: np.ndarray, periodic: list[bool], sigma_y: float) -> Look:
    """Wiener's filter of one series, with the spectrum that it finds; gaps are refilled from it."""
    is_seen, whole = np.isfinite(values), filled(values)
    rings = [1 + axis for axis, is_ring in enumerate(periodic) if is_ring]
    others = [axis for axis in range(values.ndim) if axis not in rings]
    mean, share = whole.mean(), is_seen.mean()
    for _ in range(1 if is_seen.all() else REFILLS):
        waves = fft.dctn((whole - mean).astype(np.float32) / sigma_y, axes=others, norm="ortho")
        waves = fft.rfftn(waves, axes=rings, norm="ortho") if rings else waves
        power = ndimage.uniform_filter(np.abs(waves) ** 2, 5 if values.ndim == 2 else 3)
        waves *= 1 - 1 / np.maximum(power / 1.5, 1) ** 2
        sizes = [values.shape[axis] for axis in rings]
        waves = fft.irfftn(waves, sizes, axes=rings, norm="ortho") if rings else waves
        smooth = mean + sigma_y * fft.idctn(waves, axes=others, norm="ortho").astype(float)
        whole = np.where(is_seen, values, smooth)
    scales = [_scales(whole / sigma_y, 1 + j, is_ring, share) for j, is_ring in enumerate(periodic)]
    return Look(smooth, sigma_y, max(float(smooth.std()), sigma_y / 10), *np.transpose(scales))


def _scales(values: np.ndarray, axis: int, is_ring: bool, noise: float) -> tuple[float, float]:
    tracks = np.moveaxis(values, axis, -1).reshape(-1, size := values.shape[axis])
    taper = np.ones(size) if is_ring else np.hanning(size + 2)[1:-1]
    tracks = (tracks - (tracks @ taper / taper.sum())[:, None]) * taper / np.linalg.norm(taper)
    power = np.mean(np.abs(fft.rfft(tracks)) ** 2, axis=0)
    level = noise * (1.3 + 6 / np.sqrt(len(tracks)))
    top, last = int(power.argmax()), np.flatnonzero(power > level).max(initial=0) + 1
    last = max(last, top + 1)
    fallen = np.log(max(power[top] / (level - noise), 3))
    needed = top + (last - top) * np.clip(-2 * np.log(FAINT) / fallen, 1.2, 3)
    return min(2 * np.pi * last / size, np.pi), min(2 * np.pi * needed / size, np.pi)
