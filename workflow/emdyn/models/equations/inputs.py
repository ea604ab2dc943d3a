"""Inputs between their samples, as a polynomial for each interval."""

import math

import numpy as np
from scipy.interpolate import make_interp_spline

from emdyn.core.errors import InputError
from emdyn.models.equations.stepping import Intervals
from emdyn.models.equations.system import System

# Of the interpolating spline, which tends to the band-limited interpolant as its degree grows.
DEGREES = {"held": 0, "smooth": 3, "bandlimited": 11}


def intervals_from(
    system: System, nodes: np.ndarray, times: np.ndarray, samples: np.ndarray
) -> Intervals:
    """From each of the `nodes` to the next, given the (time, input) `samples` of one series.

    Before its first sample and after its last, an input stays as it is there.
    """
    degrees = [DEGREES[kind] for kind in system.inputs.values()]
    pieces = np.zeros((len(nodes), len(degrees), max(degrees, default=0) + 1))
    for j, (name, degree) in enumerate(zip(system.inputs, degrees, strict=True)):
        seen = np.isfinite(samples[:, j])
        at, values = times[seen], samples[seen, j]
        if not seen.any():
            raise InputError(f"a series has no value of the input {name}; give it at least one.")
        pieces[:, j, 0] = values[np.maximum(np.searchsorted(at, nodes, "right") - 1, 0)]
        if degree := min(degree, len(at) - 1):
            unit = np.median(np.diff(at))
            # Natural ends would bend a ramp, and a high degree swings wildly at free ones.
            ends = (
                [(order, 0.0) for order in range(2, degree // 2 + 2)]
                if degree > 3 and degree % 2
                else None
            )
            spline = make_interp_spline(
                (at - at[0]) / unit, values, degree, bc_type=ends and (ends, ends)
            )
            inside = (at[0] <= nodes) & (nodes < at[-1])
            for power in range(degree + 1):
                slope = spline((nodes[inside] - at[0]) / unit, power)
                pieces[inside, j, power] = slope / (math.factorial(power) * unit**power)
    return Intervals(np.array(nodes, float), np.diff(nodes, append=nodes[-1]).astype(float), pieces)
