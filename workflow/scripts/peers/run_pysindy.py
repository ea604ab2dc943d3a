"""Fit PySINDy's weak form to observations: python run_pysindy.py PROBLEM.npz ANSWER.npz

It gets what emdyn gets: the same 21 monomials on the same stencil, shared by all sites.
"""

import sys
import time
from typing import Any

import numpy as np
import pysindy


def weak_system(values: np.ndarray, dt: float, width: int, reach: int) -> tuple[np.ndarray, ...]:
    """The integrated monomials and rates of all sites, over windows of ± `reach` steps."""
    np.random.seed(0)  # noqa: NPY002  # PySINDy draws its windows from the global generator
    library = pysindy.WeakPDELibrary(
        function_library=pysindy.PolynomialLibrary(2, include_bias=False),
        spatiotemporal_grid=dt * np.arange(len(values)),
        include_bias=True,
        H_xt=(reach + 0.5) * dt,
        K=2 * len(values) // reach,  # each time lies in four windows, on average
    )
    monomials, rates = [], []
    for site in range(values.shape[1]):
        stencil = values.take(site + np.arange(width) - width // 2, axis=1, mode="wrap")
        monomials.append(np.asarray(library.fit_transform(stencil)))
        rates.append(np.asarray(library.convert_u_dot_integral(stencil))[:, width // 2])
    return np.concatenate(monomials), np.concatenate(rates)


def main(problem: Any, answer: str) -> None:
    """Coefficients by sample, reach and threshold, and the mean time to reach one set of them."""
    coefficients, seconds = [], []
    for values in problem["values"]:
        for reach in problem["reaches"]:
            start = time.process_time()
            system = weak_system(values, float(problem["dt"]), int(problem["width"]), int(reach))
            for threshold in problem["thresholds"]:
                coefficients.append(pysindy.STLSQ(threshold, alpha=0).fit(*system).coef_[0])
            seconds.append(time.process_time() - start)
    shape = [len(problem[name]) for name in ("values", "reaches", "thresholds")]
    np.savez(answer, seconds=np.mean(seconds), coefficients=np.reshape(coefficients, (*shape, -1)))


if __name__ == "__main__":
    main(np.load(sys.argv[1]), sys.argv[2])
