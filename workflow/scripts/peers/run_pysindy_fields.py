"""Tune PySINDy's weak form with the truth: python run_pysindy_fields.py PROBLEM.npz ANSWER.npz

It gets emdyn's candidates. For each record, the best of the settings that it tries is reported.
"""

import itertools
import re
import sys
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pysindy
from scipy.ndimage import gaussian_filter

sys.path.insert(0, str(Path(__file__).parent))  # the workflow keeps a script's folder off the path
from run_pysindy_flows import Regression, thresholded

# By the number of axes. Half-widths of the test functions, as shares of space and of time.
REACHES = {
    1: [(0.03, 0.05), (0.06, 0.05), (0.06, 0.15), (0.12, 0.1), (0.25, 0.1), (0.25, 0.25)],
    2: [(0.08, 0.1), (0.14, 0.15)],
}
BLURS = {1: [(0, 0), (1.5, 0.5), (4, 1)], 2: [(0, 0), (0.6, 0.6)]}  # in sites and in steps
WINDOWS = 300
THOROUGH, SHORTLIST = 2, 4  # so many records try every reach and blur; the rest, so many of them
RIDGES = [1e-12, 1e-5, 0.05]


def prepared(values: np.ndarray, blur: tuple[float, float]) -> np.ndarray:
    """Gaps are interpolated in time; or all values are replaced by a mean of those nearby."""
    is_seen, steps = np.isfinite(values), np.arange(values.shape[-2])
    if any(blur):
        widths = [blur[0]] * (values.ndim - 2) + [blur[1], 0]
        sums, counts = (
            gaussian_filter(each, widths, mode="nearest")
            for each in (np.nan_to_num(values), is_seen * 1.0)
        )
        return sums / counts

    def bridged(track: np.ndarray) -> np.ndarray:
        return np.interp(steps, steps[np.isfinite(track)], track[np.isfinite(track)])

    return np.apply_along_axis(bridged, -2, values)


def library_for(shape: tuple[int, ...], steps: np.ndarray, reach: tuple[float, float]) -> Any:
    np.random.seed(0)  # noqa: NPY002  # PySINDy draws its windows from the global generator
    along = [step * np.arange(size) for size, step in zip(shape, steps, strict=True)]
    is_line, shares = len(shape) == 2, [reach[0]] * (len(shape) - 1) + [reach[1]]
    return pysindy.WeakPDELibrary(
        function_library=pysindy.PolynomialLibrary(2 if is_line else 3, include_bias=False),
        derivative_order=4 if is_line else 2,
        spatiotemporal_grid=np.stack(np.meshgrid(*along, indexing="ij"), axis=-1),
        H_xt=[share * each[-1] for share, each in zip(shares, along, strict=True)],
        include_bias=True,
        include_interaction=is_line,
        K=WINDOWS,
        p=6 if is_line else 4,
    )


def spelled(name: str) -> str:
    """As emdyn does: u^2u_11 is u^2*u_xx."""
    name = re.sub(r"_(\d+)", lambda found: "_" + found[1].translate({49: "x", 50: "y"}), name)
    return re.sub(r"(?<=[\w])(?=[uv]_)", "*", name).replace(" ", "*")


def best_fit(terms: np.ndarray, rates: np.ndarray, truth: np.ndarray) -> tuple[float, np.ndarray]:
    """A batched copy of PySINDy's thresholding ranks the settings; PySINDy fits with the best."""

    def merit(found: np.ndarray) -> float:
        """Highest for the exact terms, and then for the least error."""
        error = np.abs(found[truth != 0] / truth[truth != 0] - 1).max()
        return ((found != 0) == (truth != 0)).all() + 1 / (1 + error)

    ranked, units = [], [np.ones(truth.shape[1]), np.linalg.norm(terms, axis=0)]
    for unit, ridge in itertools.product(units, RIDGES):
        problem = Regression("", None, rates, terms, rates, unit, np.ones(len(truth)), ridge)  # type: ignore[arg-type]
        levels = problem.thresholds(truth)
        fits = problem.unscaled(thresholded(problem, levels))
        ranked += [
            (merit(each), level, ridge, unit) for each, level in zip(fits, levels, strict=True)
        ]
    _, level, ridge, unit = max(ranked, key=lambda each: each[0])
    fitted = pysindy.STLSQ(level, ridge).fit(terms / unit, rates).coef_ / unit
    return merit(fitted), fitted


def main(problem: Any, answer: str) -> None:
    warnings.simplefilter("ignore")  # high thresholds leave no term, and it says so each time
    records, names = problem["values"], list(problem["names"])
    known = dict(zip(problem["true_terms"], problem["true_values"], strict=True))
    shape, axes = records.shape[1:-1], records.ndim - 3
    example, libraries, setups = np.nan_to_num(records[0]), {}, {}
    for reach in REACHES[axes]:
        start = time.process_time()
        libraries[reach] = library_for(shape, problem["steps"], reach).fit([example])
        setups[reach] = time.process_time() - start
    terms = list(map(spelled, libraries[reach].get_feature_names(names)))
    labels = [f"{name}: {term}" for name in names for term in terms]
    assert known.keys() <= set(labels), labels
    truth = np.reshape([known.get(label, 0.0) for label in labels], (len(names), -1))
    merits, best = dict.fromkeys(itertools.product(REACHES[axes], BLURS[axes]), 0.0), []
    for index, record in enumerate(records):
        ranked, fits = sorted(merits, key=lambda setting: -merits[setting]), []
        for reach, blur in ranked if index < THOROUGH else ranked[:SHORTLIST]:
            start, values = time.process_time(), prepared(record, blur)
            integrals = np.asarray(libraries[reach].transform([values])[0])
            rates = np.asarray(libraries[reach].convert_u_dot_integral(values))
            seconds = setups[reach] + time.process_time() - start
            fits.append((*best_fit(integrals, rates, truth), seconds))
            merits[reach, blur] += fits[-1][0] * (index < THOROUGH)
            print(index, reach, blur, f"merit {fits[-1][0]:.3f}", flush=True)
        best.append(max(fits, key=lambda each: each[0]))
    _, coefficients, times = zip(*best, strict=True)
    np.savez(
        answer, terms=labels, coefficients=np.reshape(coefficients, (len(best), -1)), seconds=times
    )


if __name__ == "__main__":
    main(np.load(sys.argv[1]), sys.argv[2])
