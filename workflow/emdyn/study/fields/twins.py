"""The data of each case, what is asked of them, and the truth that only the scores see."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from scipy import fft
from scipy.integrate import solve_ivp
from scipy.io import loadmat

from emdyn.core.seeds import Seed
from emdyn.study.downloads import fetch
from emdyn.study.fields.cases import Case
from emdyn.study.fields.quartic import STENCIL
from emdyn.study.systems.lorenz import DT
from emdyn.study.systems.twin import observe, reference_system, truth_run

# The file, its names for the field and the time, and the equation.
PUBLISHED: dict[str, tuple[str, str, str, dict[str, float]]] = {
    "burgers": ("burgers.mat", "usol", "t", {"u: u*u_x": -1, "u: u_xx": 0.1}),
    "kdv": ("kdv.mat", "usol", "t", {"u: u*u_x": -6, "u: u_xxx": -1}),
    "ks": ("kuramoto_sivishinky.mat", "uu", "tt", {"u: u*u_x": -1, "u: u_xx": -1, "u: u_xxxx": -1}),
}
LORENZ = {"u: u": -1, "u: u[-1]*u[-2]": -1, "u: u[-1]*u[1]": 1}


@dataclass(frozen=True)
class Trial:
    data: xr.Dataset
    options: dict[str, Any]  # of `emdyn.fit`
    truth: dict[str, float]  # by "variable: term", or by parameter; empty if there is none
    states: xr.Dataset | None = None


def trial(case: Case, seed: Seed) -> Trial:
    name = case.system
    makers: dict[str, Callable[[Seed], Trial]] = {
        "reaction": _reaction,
        "shallow_water": _shallow_water,
        "forcing": _forcing,
        "chi200": _chi200,
        **{f"ring_{sites}": functools.partial(_ring, sites) for sites in (40, 400, 4000)},
    }
    clean = _published(name, case.window) if name in PUBLISHED else makers[name](seed)
    if not case.noise:
        return clean
    rng = seed.generator("observation noise")

    def spoiled(field: xr.DataArray) -> xr.DataArray:
        noisy = field + case.noise * float(field.std()) * rng.standard_normal(field.shape)
        return noisy.where(rng.random(field.shape) >= case.missing)

    return replace(clean, data=clean.data.map(spoiled))


def _labelled(values: np.ndarray, names: str, **coords: np.ndarray) -> xr.Dataset:
    """(time, field, *grid)"""
    return xr.Dataset({n: (list(coords), values[:, i]) for i, n in enumerate(names)}, coords)


def _solved(rate: Callable[..., Any], start: np.ndarray, times: np.ndarray) -> np.ndarray:
    def flat(_: float, state: np.ndarray) -> np.ndarray:
        return np.ravel(rate(*state.reshape(start.shape)))

    run = solve_ivp(flat, (0, times[-1]), start.ravel(), t_eval=times, rtol=1e-7, atol=1e-9)
    return run.y.T.reshape(len(times), *start.shape)


@functools.cache
def _published(name: str, window: tuple[float, float] | None) -> Trial:
    """Rudy, Brunton, Proctor and Kutz (2017)."""
    file, field, time, truth = PUBLISHED[name]
    saved = loadmat(fetch(file))
    data = _labelled(saved[field].real.T[:, None], "u", t=saved[time].ravel(), x=saved["x"].ravel())
    if window:
        data = data.isel(x=slice(*(int(end * data.sizes["x"]) for end in window)))
    options = {"degree": 2, "derivatives": 4, "bounded": bool(window), "sparse": True}
    return Trial(data, options, truth, data)


def _reaction(seed: Seed) -> Trial:
    """The λ-ω system, in which spirals grow out of smooth random fields."""
    x, times = np.arange(64) * 20 / 64, 0.1 * np.arange(60)
    squares = np.add.outer(*[(2 * np.pi * fft.fftfreq(64, x[1])) ** 2] * 2)

    def weighted(gains: np.ndarray, fields: Any) -> np.ndarray:
        return fft.ifft2(gains * fft.fft2(fields)).real

    def rate(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        a = u**2 + v**2
        return weighted(-0.1 * squares, [u, v]) + np.array([u - a * (u - v), v - a * (u + v)])

    start = weighted(np.exp(-squares), seed.generator("truth").standard_normal((2, 64, 64)))
    data = _labelled(_solved(rate, 0.6 * start / start.std(), times), "uv", t=times, x=x, y=x)
    slopes = ", ".join(f"{a}_{by}" for a in "uv" for by in ("x", "y", "xx", "xy", "yy"))
    lines = [f"d{a}/dt = poly(u, v, 3) + terms({slopes})" for a in "uv"]
    truth = {"u: u^3": -1, "u: u*v^2": -1, "u: u^2*v": 1, "u: v^3": 1}
    truth |= {f"v: {term}": -1 for term in ("u^3", "u*v^2", "u^2*v", "v^3")}
    own = {f"{a}: {a}{by}": 0.1 if by else 1 for a in "uv" for by in ("", "_xx", "_yy")}
    text = "\n".join(["space x periodic, y periodic", *lines])
    return Trial(data, {"equations": text, "sparse": True}, truth | own, data)


def _shallow_water(seed: Seed) -> Trial:
    """A hump on a current, with viscosity and drag. Each parameter starts off by a factor of 2."""
    x, times, rng = np.arange(128) * 20 / 128, 0.05 * np.arange(200), seed.generator("truth")
    wavenumbers = 2j * np.pi * fft.rfftfreq(128, x[1])

    def slope(field: np.ndarray, order: int = 1) -> np.ndarray:
        return fft.irfft(wavenumbers**order * fft.rfft(field))

    def rate(h: np.ndarray, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return -slope(h * u), -u * slope(u) - 9.81 * slope(h) + 0.2 * slope(u, 2) - 0.1 * u

    hump = rng.uniform(0.2, 0.4) * np.exp(-((x - rng.uniform(6, 14)) ** 2))
    start = np.array([1 + hump, 0.2 * np.sin(np.pi * x / 10 + rng.uniform(0, 2 * np.pi))])
    states, truth = (
        _labelled(_solved(rate, start, times), "hu", t=times, x=x),
        {"g": 9.81, "nu": 0.2, "r": 0.1},
    )
    starts = ", ".join(f"{name} = {value * rng.choice([0.5, 2])}" for name, value in truth.items())
    text = f"""space x periodic
    unknown {starts}
    flux = h*u
    dh/dt = -flux_x
    du/dt = -u*u_x - g*h_x + nu*u_xx - r*u"""
    return Trial(states[["h"]], {"equations": text}, truth, states)


def _on_ring(states: np.ndarray, seed: Seed, rate: str, truth: dict[str, Any]) -> Trial:
    """Observed as in the paper's nominal case: everywhere, with σ_y = 1."""
    count, sites = states.shape
    values = observe(states, 1.0, sites, seed)
    data, clean = (
        _labelled(each[:, None], "u", t=DT * np.arange(count), x=np.arange(sites))
        for each in (values, states)
    )
    return Trial(data, {"equations": f"space x periodic\n{rate}", "sparse": True}, truth, clean)


def _ring(sites: int, seed: Seed) -> Trial:
    states = truth_run(reference_system("L96", sites), 5000 if sites == 40 else 500, seed)
    return _on_ring(states, seed, f"du/dt = {STENCIL}", LORENZ | {"u: 1": 8})


def _forcing(seed: Seed) -> Trial:
    rng = seed.generator("truth")
    forcing = 8 + rng.standard_normal(40)

    def rate(u: np.ndarray) -> np.ndarray:
        return np.roll(u, 1) * (np.roll(u, -1) - np.roll(u, 2)) - u + forcing

    states = _solved(rate, rng.standard_normal((1, 40)), DT * np.arange(200, 701))[:, 0]
    truth = LORENZ | {f"F[{site}]": value for site, value in enumerate(forcing)}
    return _on_ring(states, seed, f"unknown F per site\ndu/dt = F + {STENCIL}", truth)


def _chi200(_: Seed) -> Trial:
    """The equatorial velocity potential at 200 hPa, daily and filtered in time (NCAR)."""
    text = """space lon periodic
    unknown speed, diffusion, damping, source per site
    dCHI/dt = -speed*CHI_lon + diffusion*CHI_lonlon - damping*CHI + source"""
    data = xr.load_dataset(fetch("chi200_ud_smooth.nc"), decode_times=False)[["CHI"]]
    return Trial(data, {"equations": text}, {})
