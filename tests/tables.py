"""Noisy tables of small systems, integrated by SciPy."""

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

LORENZ_TERMS = {
    **{("x", "x"): -10, ("x", "y"): 10},
    **{("y", "x"): 28, ("y", "y"): -1, ("y", "x*z"): -1},
    **{("z", "z"): -8 / 3, ("z", "x*y"): 1},
}
TANKS = """\
# Two tanks in cascade; only the lower is measured.
input u held
unknown k1 = 0.05 in (0, inf), k2 = 0.05 in (0, inf), k3 = 0.05, offset
outflow = k1*sqrt(upper)
dupper/dt = k3*u - outflow
dlower/dt = outflow - k2*sqrt(lower) + terms(lower, upper*lower)
observe y = lower + offset
"""


def solved(rate, start, times, names):
    run = solve_ivp(rate, times[[0, -1]], start, "DOP853", times, rtol=1e-10, atol=1e-12)
    return pd.DataFrame(run.y.T, pd.Index(times, name="time"), list(names))


def noisy(truth, share, seed=0, missing=0.0):
    rng = np.random.default_rng(seed)
    table = truth + share * truth.std().to_numpy() * rng.normal(size=truth.shape)
    return table.mask(rng.random(truth.shape) < missing)


def lorenz(count, start=(-8, 7, 27)):
    def rate(t, state):
        x, y, z = state
        return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z

    return solved(rate, start, 0.01 * np.arange(count), "xyz")


def spring(count, start=(1, 0), names="xv"):
    """dx/dt = v, dv/dt = -2 x - 0.1 v"""
    times = 0.1 * np.arange(count)
    return solved(lambda t, s: (s[1], -2 * s[0] - 0.1 * s[1]), start, times, names)


def tanks(count, seed=0):
    """Of TANKS, with k1 = 0.06, k2 = 0.04, k3 = 0.08, offset = 0.3 and neither of its terms."""
    pump = np.random.default_rng(seed).uniform(0.3, 2.5, count // 15 + 1)
    rows = [np.array([3.0, 6.0])]
    for u in pump:

        def rate(t, state, u=u):
            flows = np.sqrt(state) * [0.06, 0.04]
            return 0.08 * u - flows[0], flows[0] - flows[1]

        rows += list(solved(rate, rows[-1], 8.0 * np.arange(16), "ab").to_numpy()[1:])
    times = pd.Index(8.0 * np.arange(count), name="time")
    truth = pd.DataFrame(rows[:count], times, ["upper", "lower"])
    return truth.assign(u=pump.repeat(15)[:count], y=truth.lower + 0.3)
