"""Fields whose truth is known, by other means than emdyn's: closed forms and spectral solvers."""

import functools

import numpy as np
import xarray as xr
from scipy.integrate import solve_ivp

import emdyn

fit = functools.partial(emdyn.fit, progress=False)


def labelled(values, times, name="u", **axes):
    return xr.DataArray(values, {"time": times, **axes}, name=name)


def noisy(truth, noise=0.05, missing=0.0, seed=0):
    if isinstance(truth, xr.Dataset):
        return xr.Dataset(
            {n: noisy(truth[n], noise, missing, seed + i) for i, n in enumerate(truth)}
        )
    rng = np.random.default_rng(seed)
    values = truth.values + noise * float(truth.std()) * rng.standard_normal(truth.shape)
    return truth.copy(data=np.where(rng.random(truth.shape) < missing, np.nan, values))


def solved(rate, start, times):
    def flat(time, state):
        return np.ravel(rate(time, state.reshape(np.shape(start))))

    run = solve_ivp(flat, times[[0, -1]], np.ravel(start), t_eval=times, rtol=1e-8, atol=1e-10)
    return run.y.T.reshape(len(times), *np.shape(start))


def slope(u, order=1):
    """Around a ring of length 2π."""
    return np.fft.irfft((1j * np.arange(len(u) // 2 + 1)) ** order * np.fft.rfft(u))


def ring(sites):
    return 2 * np.pi * np.arange(sites) / sites


@functools.cache
def burgers(sites=64, steps=50):
    """u_t = -u u_x + 0.2 u_xx"""
    x, times = ring(sites), 0.05 * np.arange(steps)
    start = 0.5 + np.sin(x) + 0.5 * np.cos(2 * x + 1)
    return labelled(
        solved(lambda _, u: -u * slope(u) + 0.2 * slope(u, 2), start, times), times, x=x
    )


def waves(x, times, speed=1.0, diffusion=0.05, y=None):
    """u_t = -speed u_x + diffusion laplace(u), in closed form."""
    t, *places = np.meshgrid(times, x, *[y] * (y is not None), indexing="ij")
    across = places[1] if y is not None else 0
    modes = [(1, 0, 0.0), (2, 1, 1.0), (3, -1, 2.0), (1, 2, 3.0)]
    values = sum(
        np.exp(-diffusion * (k**2 + m**2 * (y is not None)) * t)
        * np.cos(k * (places[0] - speed * t) + m * across + phase)
        for k, m, phase in modes
    )
    return labelled(values, times, x=x, **{"y": y} if y is not None else {})


def lorenz96(forcing, steps, kicks=0.0, seed=0):
    rng, states = np.random.default_rng(seed), []

    def rate(x):
        return np.roll(x, 1) * (np.roll(x, -1) - np.roll(x, 2)) - x + forcing

    x = rng.standard_normal(len(forcing))
    for _ in range(5 * (steps + 60)):
        a = rate(x)
        b = rate(x + 0.005 * a)
        c = rate(x + 0.005 * b)
        x = x + 0.01 / 6 * (a + 2 * b + 2 * c + rate(x + 0.01 * c))
        states.append(x := x + kicks / np.sqrt(5) * rng.standard_normal(len(x)))
    return labelled(np.array(states[300::5]), 0.05 * np.arange(steps), x=np.arange(len(forcing)))


def found_terms(model):
    return model.terms()["value"].droplevel(0).to_dict()
