"""The discovery benchmark's own logic, without its peers."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from emdyn.core.seeds import Seed
from emdyn.core.sources import imported_files
from emdyn.study.discovery import cases, catalogue, fitting, outcomes, plan, scores, twins
from emdyn.study.discovery.figure import draw
from emdyn.study.discovery.flows import Flow
from emdyn.study.discovery.outcomes import Outcome
from emdyn.study.discovery.table import tabulate

LORENZ = ("Lorenz", twins.LORENZ.flow, np.array([-8.0, 8, 27]), 1.5)


def lorenz(t, state):
    x, y, z = state
    return np.array([10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z])


def test_a_run_at_uneven_times_is_scipys():
    times = np.r_[0, np.sort(np.random.default_rng(0).uniform(0, 1, 30))]
    exact = solve_ivp(lorenz, (0, 1), [-8, 8, 27], t_eval=times, rtol=1e-11, atol=1e-11).y.T
    np.testing.assert_allclose(twins.LORENZ.flow.run([-8, 8, 27], times, 1e-3), exact, atol=1e-6)


@pytest.mark.parametrize("form", twins.KNOWN_FORMS.values())
def test_the_equations_given_are_those_of_the_twin(form):
    states = np.random.default_rng(0).uniform(1, 2, (5, len(form.flow.variables)))
    names = form.parameters | dict(zip(form.flow.variables, states.T, strict=True))
    exec(form.equations.replace("/dt", "").replace("^", "**"), names)
    rates = np.transpose([names[f"d{variable}"] for variable in form.flow.variables])
    np.testing.assert_allclose(form.flow.rates(states), rates)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.sampled_from([(3, 20), (4, 35)]))
def test_a_polynomial_is_read_from_its_rates(seed, shape):
    random = np.random.default_rng(seed)
    flow = Flow("xyzw"[: shape[0]], random.normal(size=shape) * (random.random(shape) < 0.3))
    states = random.uniform(-2, 2, (200, shape[0]))
    assert Flow.through(states, flow.rates(states)).terms == pytest.approx(flow.terms)


def test_only_autonomous_polynomials_are_catalogued():
    def ask(points, times):
        rates = lorenz(0, points[:, :3].T).T
        flows = {"Lorenz": rates, "Forced": rates + np.sin(times)[:, None], "Bent": np.abs(rates)}
        return {
            f"{name}.{part}": value
            for name, each in (flows | {"Undefined": rates * np.nan}).items()
            for part, value in {"rates": each, "start": np.ones(3), "period": 1.5}.items()
        }

    [(name, flow, *_)] = catalogue.polynomial_systems(ask)
    assert name == "Lorenz"
    assert flow.terms == pytest.approx(
        {"x:x": -10, "x:y": 10, "y:x": 28, "y:y": -1, "y:xz": -1, "z:z": -8 / 3, "z:xy": 1}
    )


def test_the_stochastic_twins_q_is_near_its_diffusion():
    trial = twins.stochastic(np.random.default_rng(0))
    np.testing.assert_allclose(trial.q, twins.DIFFUSION**2 * twins.LORENZ.dt, rtol=0.25)


@pytest.mark.parametrize(("term", "factors"), [("1", ""), ("x*y", "xy"), ("x^2*z", "xxz")])
def test_terms_are_read_as_spelt(term, factors):
    assert fitting.factors(term) == factors


def test_emdyn_is_fitted_and_scored_and_a_crash_is_counted(tmp_path):
    recorded = catalogue.record(LORENZ, 0.05, True, Seed(3), points=500)
    assert np.isnan(recorded["values"]).mean() == pytest.approx(0.2, abs=0.04)
    np.savez(tmp_path / "records.npz", **catalogue.flatten({"Lorenz": recorded}))
    [trial] = twins.catalogued(catalogue.load(tmp_path / "records.npz"))
    broken = replace(trial, table=trial.table * np.nan)
    found = [fitting.attempt("dysts_random_times", each) for each in (trial, trial, broken)]
    outcomes.write(found, tmp_path / "outcomes.json")
    row = tabulate(outcomes.read([tmp_path / "outcomes.json"])).iloc[0]
    assert (row.systems, row.exact, row.crashed, row.reached) == (3, 2, 1, "no")
    assert row.median_error < 0.02
    assert row.coverage_of_all == pytest.approx(2 / 3 * row.coverage)


def outcome(case, values, method="emdyn", stderr=0.1, **others):
    errors = dict.fromkeys(values, stderr)
    others = {"seconds": 1.0} | others
    return Outcome(case, method, "", {"x:x": 3, "x:y": 4}, values=values, stderr=errors, **others)


def test_scores_by_hand():
    near = outcome("dysts_10", {"x:x": 3.1, "x:y": 4.3})
    wrong = outcome("dysts_10", {"x:x": 3, "x:xy": 3}, is_converged=False)
    assert scores.error(wrong) == 1
    assert scores.bias([near, wrong]) == pytest.approx(3)
    assert scores.coverage([outcome("hidden_seir", near.values, stderr=np.inf)]) == 0
    row = tabulate([near, wrong, wrong, outcome("dysts_10", {}, crash="error")]).iloc[0]
    assert (row.exact, row.crashed, row.unconverged, row.median_error) == (1, 1, 2, 1)
    assert (row.coverage, row.coverage_of_all) == (1 / 2, 3 / 8)
    assert row.missed == "75 exact; error ≤ 0.005; coverage 0.92 to 0.98; no crash"


def test_every_case_has_a_reach_and_is_drawn():
    right = {"x:x": 3.01, "x:y": 4}
    seconds = {"times_1e5": 10, "times_1e6": 1000}
    found = [
        outcome(case, right, seconds=seconds.get(case, 1), q_ratio=[1.1, 0.7], megabytes=5)
        for case in cases.ALL
    ]
    found += [outcome(case, right, "PySINDy weak") for case in cases.CATALOGUE]
    ours = tabulate(found).query("method == 'emdyn'").set_index("case")
    assert list(ours.index) == cases.ALL
    assert ours.reach.all()
    assert {*ours.query("reached == 'no'").index} == {
        *cases.CATALOGUE,
        cases.STOCHASTIC,
        "times_1e6",
    }
    assert ours.missed[cases.STOCHASTIC] == "Q within 20 %"
    assert [bar.get_height() for bar in draw(found).axes[2].containers[1]][:2] == [100, 54]


def test_only_our_fits_are_named_after_the_estimator(monkeypatch):
    def names():
        return [name(1, "dysts_10") for name in (plan.records, plan.theirs, plan.ours)]

    def digest_with(edit):
        return lambda *code: [edit for file in imported_files(*code) if "learning" in file.parts]

    monkeypatch.setattr(plan, "code_digest", digest_with("one estimator"))
    before = names()
    monkeypatch.setattr(plan, "code_digest", digest_with("another"))
    assert [old == new for old, new in zip(before, names(), strict=True)] == [True, True, False]
    assert plan.theirs(2, "dysts_10") != before[1]
