"""Tune PySINDy with the truth: python run_pysindy_flows.py PROBLEM.npz ANSWER.npz

Thousands of settings a record would take PySINDy hours. So a batched copy of its thresholding
ranks them, and PySINDy itself then fits with the best. Only that fit is reported.
"""

import functools
import itertools
import sys
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pysindy
from scipy.interpolate import make_smoothing_spline
from scipy.linalg.lapack import dgesv
from scipy.sparse import csr_array

DEGREE = 3
REACHES = [2, 4, 6, 10, 16, 25]  # half-widths of the test functions, in steps
RIDGES = [1e-10, 1e-4, 0.05]
THRESHOLDS = np.r_[np.linspace(0.1, 1.2, 12), np.geomspace(1.6, 100, 8)]  # × least true coefficient
MEMBERS = 20
INCLUSIONS = [0, 0.6, 0.8, 1]  # the share of members that must keep a term; 0 is a plain median
SHORTLIST = 12  # the ensemble tries every threshold on so many of the best regressions


class Windows:
    """PySINDy's weak library on some times, and its quadratures as matrices, for speed."""

    def __init__(self, times: np.ndarray, reach: int) -> None:
        start = time.process_time()
        np.random.seed(0)  # noqa: NPY002  # PySINDy draws its windows from the global generator
        self.library = pysindy.WeakPDELibrary(
            function_library=pysindy.PolynomialLibrary(DEGREE),
            spatiotemporal_grid=times,
            H_xt=reach + 0.5,
            K=int(np.clip(4 * len(times) // reach, 400, len(times))),  # they overlap manyfold
        )
        self.seconds = time.process_time() - start
        columns = [np.ravel(np.asarray(indices[0])) for indices in self.library.inds_k]
        layout = np.concatenate(columns), np.cumsum([0, *map(len, columns)])
        self.integral, self.by_parts = (
            csr_array((np.concatenate(weights), *layout), shape=(len(columns), len(times)))
            for weights in (self.library.fullweights0, self.library.fulltweights)
        )


@functools.cache
def even_windows(count: int, reach: int) -> Windows:
    return Windows(np.arange(float(count)), reach)


@dataclass
class Regression:
    """All of a setting but the threshold. PySINDy fits `rates / rate_unit` to `terms / unit`."""

    label: str
    windows: Windows
    values: np.ndarray
    terms: np.ndarray
    rates: np.ndarray
    unit: np.ndarray
    rate_unit: np.ndarray
    ridge: float

    def unscaled(self, coefficients: np.ndarray) -> np.ndarray:
        return coefficients * self.rate_unit[:, None] / self.unit

    def thresholds(self, truth: np.ndarray) -> np.ndarray:
        return THRESHOLDS * np.abs(truth / self.unscaled(np.ones_like(truth)))[truth != 0].min()


def fillings(steps: np.ndarray, values: np.ndarray) -> Iterator[tuple[str, np.ndarray, bool]]:
    """The values without gaps, in several ways, and whether they are then on an even grid."""
    grid = np.arange(float(len(steps)))
    seen = [(steps[np.isfinite(column)], column[np.isfinite(column)]) for column in values.T]
    yield "linear", np.transpose([np.interp(grid, *each) for each in seen]), True
    splines = [make_smoothing_spline(*each, lam=0.5)(grid.clip(*each[0][[0, -1]])) for each in seen]
    yield "spline", np.transpose(splines), True
    if not np.allclose(steps, grid):
        yield "own times", np.transpose([np.interp(steps, *each) for each in seen]), False


def regressions(steps: np.ndarray, record: np.ndarray, dt: float) -> Iterator[Regression]:
    for filling, values, is_even in fillings(steps, record):
        library = pysindy.PolynomialLibrary(DEGREE).fit(values)
        monomials, spread = np.asarray(library.transform(values)), values.std(axis=0)
        for reach in REACHES:
            if not is_even and 2 * reach + 1 <= np.max(steps[2:] - steps[:-2]):
                continue  # PySINDy fails on a window with fewer than two times
            windows = even_windows(len(values), reach) if is_even else Windows(steps, reach)
            terms, rates = dt * (windows.integral @ monomials), -(windows.by_parts @ values)
            units = {
                "raw": (np.ones(terms.shape[1]), np.ones_like(spread)),
                "standardised": (np.prod(spread**library.powers_, axis=1), spread),
                "normalised": (np.linalg.norm(terms, axis=0), np.linalg.norm(rates, axis=0)),
            }
            for scaling, ridge in itertools.product(units, RIDGES):
                unit, rate_unit = units[scaling]
                label = f"{filling}, ±{reach} steps, {scaling}, ridge {ridge}"
                yield Regression(label, windows, values, terms, rates, unit, rate_unit, ridge)


def thresholded(problem: Regression, thresholds: np.ndarray, rows: Any = slice(None)) -> np.ndarray:
    """What STLSQ finds on these rows, by (threshold, variable, term). Equal supports share work."""
    terms = problem.terms[rows] / problem.unit
    gram, moments = terms.T @ terms, terms.T @ (problem.rates[rows] / problem.rate_unit)
    ridged = gram + problem.ridge * np.eye(len(gram))

    @functools.cache
    def solve(variable: int, support: bytes, is_ridged: bool) -> np.ndarray:
        kept, found = np.frombuffer(support, bool).nonzero()[0], np.zeros(len(gram))
        if len(kept):
            matrix = (ridged if is_ridged else gram).take(kept, 0).take(kept, 1)
            found[kept] = dgesv(matrix, moments[kept, variable])[2]
        return found

    def sparse(variable: int, threshold: float) -> np.ndarray:
        support, earlier = np.ones(len(gram), bool).tobytes(), None
        while support != earlier:
            found = solve(variable, support, True)
            support, earlier = (np.abs(found) >= threshold).tobytes(), support
        return solve(variable, support, False)

    variables = range(moments.shape[1])
    return np.array([[sparse(variable, each) for variable in variables] for each in thresholds])


def aggregate(members: Any, inclusion: float) -> np.ndarray:
    is_kept = np.count_nonzero(members, axis=0) >= inclusion * len(members)
    return np.median(members, axis=0) * is_kept


def flaws(found: np.ndarray, truth: np.ndarray) -> Any:
    """The wrong terms and the coefficients' relative error, over the last two axes."""
    wrong = ((found != 0) != (truth != 0)).sum(axis=(-2, -1))
    return wrong, np.linalg.norm(found - truth, axis=(-2, -1)) / np.linalg.norm(truth)


def merit(found: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Highest for the exact terms, and then for the least error."""
    wrong, error = flaws(found, truth)
    return (wrong == 0) + 1 / (1 + error)


def fit(problem: Regression, optimizer: Any, dt: float) -> tuple[np.ndarray, float]:
    """By PySINDy alone: the coefficients, and the CPU time."""
    start, library = time.process_time(), problem.windows.library
    terms = dt * np.asarray(library.fit_transform([problem.values])[0])
    rates = library.convert_u_dot_integral(problem.values)
    np.random.seed(0)  # noqa: NPY002  # for the bootstrap
    optimizer.fit(terms / problem.unit, rates / problem.rate_unit)
    return problem.unscaled(optimizer.coef_), problem.windows.seconds + time.process_time() - start


def tune(times: np.ndarray, values: np.ndarray, dt: float, truth: np.ndarray) -> Iterator[tuple]:
    """For each form: its name, the best setting, the fit expected there, PySINDy's, its time."""
    problems = list(regressions(times / dt, values, dt))
    weak = np.array([each.unscaled(thresholded(each, each.thresholds(truth))) for each in problems])
    best, level = np.unravel_index(merit(weak, truth).argmax(), weak.shape[:2])
    problem = problems[best]
    optimizer = pysindy.STLSQ(problem.thresholds(truth)[level], problem.ridge)
    yield "weak", problem.label, weak[best, level], *fit(problem, optimizer, dt)

    # Half are the nearest to the true terms, and half the nearest to the true coefficients.
    wrong, error = (each.min(axis=1) for each in flaws(weak, truth))
    ranked = np.column_stack([np.lexsort([error, wrong]), error.argsort()]).ravel()
    problems = [problems[index] for index in dict.fromkeys(ranked)][:SHORTLIST]
    bagged = np.array([bag(each, truth) for each in problems])
    best, share, level = np.unravel_index(merit(bagged, truth).argmax(), bagged.shape[:3])
    problem = problems[best]
    optimizer = pysindy.EnsembleOptimizer(
        pysindy.STLSQ(problem.thresholds(truth)[level], problem.ridge),
        bagging=True,
        n_models=MEMBERS,
        ensemble_aggregator=functools.partial(aggregate, inclusion=INCLUSIONS[share]),
    )
    label = f"{problem.label}, inclusion {INCLUSIONS[share]}"
    yield "ensemble", label, bagged[best, share, level], *fit(problem, optimizer, dt)


def bag(problem: Regression, truth: np.ndarray) -> np.ndarray:
    """The ensemble's fits by inclusion and threshold, on the rows that PySINDy will draw."""
    count, thresholds = len(problem.terms), problem.thresholds(truth)
    draws = np.random.RandomState(0).choice(count, (MEMBERS, count))
    members = np.array([thresholded(problem, thresholds, rows) for rows in draws])
    return problem.unscaled(np.array([aggregate(members, share) for share in INCLUSIONS]))


def main(problem: Any, answer: str) -> None:
    warnings.simplefilter("ignore")  # high thresholds leave no term, and it says so each time
    found: dict[str, Any] = {}
    for name in problem["names"]:
        record = (problem[f"{name}.{part}"][()] for part in ("times", "values", "dt", "truth"))
        for form, label, expected, coefficients, seconds in tune(*record):
            is_as_ranked = np.allclose(coefficients, expected, rtol=1e-3, atol=0)
            print(name, form, label, "" if is_as_ranked else "(not the fit ranked)", flush=True)
            found |= {f"{name}.{form}": coefficients, f"{name}.{form}.seconds": seconds}
    np.savez(answer, **found)


if __name__ == "__main__":
    main(np.load(sys.argv[1]), sys.argv[2])
