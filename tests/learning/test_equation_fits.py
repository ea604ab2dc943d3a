"""Fits of equations to twins that SciPy simulates, each with one thing that makes it hard."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.optimize import minimize
from scipy.signal import lfilter

import emdyn
from emdyn.assimilation.iterated.course import Course
from emdyn.core.measurements import Measurements
from emdyn.learning.equations.refit import Estimate, _unaided
from emdyn.learning.equations.starts import first_trajectories
from emdyn.models.equations.language import parse

pytestmark = pytest.mark.filterwarnings("ignore:.* values (set aside|left out)")
LORENZ = {
    **{("x", "x"): -10, ("x", "y"): 10, ("y", "x"): 28, ("y", "y"): -1, ("y", "x*z"): -1},
    **{("z", "z"): -8 / 3, ("z", "x*y"): 1},
}


def lorenz(_, s):
    return np.array([10 * (s[1] - s[0]), s[0] * (28 - s[2]) - s[1], s[0] * s[1] - 8 / 3 * s[2]])


def simulated(rate, start, times, names):
    run = solve_ivp(rate, (0, times[-1]), start, "LSODA", times, rtol=1e-9, atol=1e-11)
    return pd.DataFrame(run.y.T, pd.Index(times, name="time"), list(names))


def noisy(truth, share=0.1):
    return truth + share * truth.std().values * np.random.default_rng(0).normal(size=truth.shape)


def fit(table, equations=None, **options):
    return emdyn.fit(table, equations=equations, progress=False, **options)


def assert_covers(table, truth, within):
    """The true values lie in the error bars, and those are narrow."""
    truth = pd.Series(truth)
    assert set(table.index) == set(truth.index)
    assert ((table.value - truth).abs() < 3.5 * table.stderr).all(), table
    assert (table.stderr.reindex(truth.index) < within * truth.abs()).all(), table


@pytest.fixture(scope="module")
def truth():
    return simulated(lorenz, [-8, 8, 27], 0.02 * np.arange(1200), "xyz")


def test_the_terms_the_noise_and_no_model_error_at_uneven_times():
    times = np.sort(np.random.default_rng(1).uniform(0, 24, 1200))
    truth = simulated(lorenz, [-8, 8, 27], times, "xyz")
    found = fit(
        noisy(truth).mask(np.random.default_rng(2).random((1200, 3)) < 0.2), sparse=True, degree=3
    )
    assert_covers(found.model.terms(), LORENZ, 0.04)
    assert_allclose(found.model.sigma_y, 0.1 * truth.std(), rtol=0.08)
    assert found.converged and found.model.sigma_q < 1e-6 and found.set_aside.empty


def test_units_a_trillion_apart_give_the_same_model(truth):
    plain = fit(noisy(truth), sparse=True).model.terms()
    scaled = fit(noisy(truth) * [1e-6, 1, 1e6], sparse=True).model.terms()
    assert scaled.index.equals(plain.index)
    assert_allclose(scaled.value / scaled.stderr, plain.value / plain.stderr, rtol=1e-3)


def test_columns_at_their_own_times_and_rates(truth):
    is_seen = np.arange(1200)[:, None] % [2, 6, 10] == [0, 1, 3]
    assert_covers(fit(noisy(truth, 0.05).where(is_seen), sparse=True).model.terms(), LORENZ, 0.04)


def test_many_short_series(truth):
    table = noisy(truth, 0.02)
    pieces = [table.iloc[first : first + 6] for first in range(0, 1200, 12)]
    assert_covers(fit(pieces, sparse=True).model.terms(), LORENZ, 0.1)


def test_long_gaps_and_an_outage_lose_no_value_and_get_honest_states(truth):
    table = noisy(truth)
    table.iloc[60:80] = table.iloc[500:1100] = np.nan
    table.iloc[150:350, 1] = np.nan
    found = fit(table, sparse=True)
    assert_covers(found.model.terms(), LORENZ, 0.04)
    assert found.set_aside.empty
    states = found.model.assimilate(table)
    assert np.mean(np.abs(states.y - truth.y.values) < 3.5 * states.y_std) > 0.95
    assert states.y_std[50:400].max() < 0.4
    assert states.y_std[1050:1090].mean() > 3


def test_gross_errors_and_a_stuck_sensor_are_set_aside_and_nothing_else(truth):
    table, rows = noisy(truth), np.arange(5, 1200, 40)
    table.iloc[rows, 0] += np.resize([9, -40, 3.3e5], len(rows))
    table.iloc[700:760, 2] = table.iloc[700, 2]
    found = fit(table, sparse=True)
    assert_covers(found.model.terms(), LORENZ, 0.04)
    assert found.set_aside.value_counts(["site", "reason"]).to_dict() == {
        ("x", "gross error"): len(rows),
        ("z", "stuck sensor"): 60,
    }


def test_a_long_chaotic_record_loses_no_value_to_rounding():
    table = noisy(simulated(lorenz, [-8, 8, 27], 0.04 * np.arange(6000), "xyz"))
    text = "dx/dt = 10*(y - x)\ndy/dt = x*(28 - z) - y\ndz/dt = x*y - 8/3*z"
    assert fit(table, text).set_aside.empty


def test_a_real_pulse_is_no_gross_error():
    def rate(_, s):
        return [-2 * s[0] * s[1], 2 * s[0] * s[1] - s[1]]

    table = noisy(simulated(rate, [1, 1e-9], 0.8 * np.arange(200), "SI"), 0.05)
    found = fit(table, "unknown b = 1, g = 2\ndS/dt = -b*S*I\ndI/dt = b*S*I - g*I")
    assert_covers(found.model.parameters(), {"b": 2, "g": 1}, 0.05)
    assert found.set_aside.empty


@pytest.mark.parametrize("seen", ["xy", "yz", "x"])
def test_hidden_variables_from_starts_off_by_two(truth, seen):
    text = (
        "unknown s = 20, r = 14, b = 5\ndx/dt = s*(y - x)\ndy/dt = x*(r - z) - y\ndz/dt = x*y - b*z"
    )
    found = fit(noisy(truth)[list(seen)], text)
    assert_covers(found.model.parameters(), {"s": 10, "r": 28, "b": 8 / 3}, 0.02)
    assert np.abs(found.states - truth.values).mean() < 0.3


@pytest.mark.parametrize("seen", ["SIR", "SEI"])
def test_an_epidemic_in_head_counts(seen):
    def rate(_, s):
        flows = np.array([0, 0.5e-6 * s[0] * s[2], 0.2 * s[1], 0.1 * s[2], 0])
        return flows[:-1] - flows[1:]

    text = """unknown beta = 1, sigma = 0.1, gamma = 0.05
        infections = beta*S*I/1e6
        dS/dt = -infections
        dE/dt = infections - sigma*E
        dI/dt = sigma*E - gamma*I
        dR/dt = gamma*I"""
    table = noisy(simulated(rate, [998e3, 1e3, 1e3, 0], np.arange(150.0), "SEIR"), 0.05)
    true = {"beta": 0.5, "sigma": 0.2, "gamma": 0.1}
    assert_covers(fit(table[list(seen)], text).model.parameters(), true, 0.05)


def test_a_forcing_frequency_from_a_start_off_by_two():
    def rate(t, s):
        return [s[1], -0.3 * s[1] + s[0] - s[0] ** 3 + 0.5 * np.cos(1.2 * t)]

    table = noisy(simulated(rate, [1, 0], 0.1 * np.arange(800), "xv"))[["x"]]
    text = "unknown d = 0.6, F = 0.25, w = 0.6\ndx/dt = v\ndv/dt = x - x^3 - d*v + F*cos(w*t)"
    assert_covers(fit(table, text).model.parameters(), {"d": 0.3, "F": 0.5, "w": 1.2}, 0.02)


def test_van_der_pol_at_mu_100():
    def rate(_, s):
        return [s[1], 100 * (1 - s[0] ** 2) * s[1] - s[0]]

    table = noisy(simulated(rate, [2, 0], 0.25 * np.arange(800), "xv"), 0.02)
    found = fit(table, "unknown mu = 50\ndx/dt = v\ndv/dt = mu*(1 - x^2)*v - x")
    assert_covers(found.model.parameters(), {"mu": 100}, 0.02)
    assert "gross error" not in found.set_aside.reason.values


def test_twenty_points_with_relative_errors_and_no_starts():
    def rate(_, s):
        return [(0.55 - 0.028 * s[1]) * s[0], (0.024 * s[0] - 0.8) * s[1]]

    truth = simulated(rate, [33, 6], np.arange(20.0), "HL")
    table = truth * np.exp(np.random.default_rng(1).normal(0, 0.2, truth.shape))
    text = """unknown a, b, c, d
        dH/dt = (a - b*L)*H
        dL/dt = (d*H - c)*L
        observe log(H) = log(H)
        observe log(L) = log(L)"""
    assert_covers(
        fit(table, text).model.parameters(), {"a": 0.55, "b": 0.028, "c": 0.8, "d": 0.024}, 0.2
    )


def test_terms_far_from_the_origin():
    truth = simulated(
        lambda _, s: [s[1], 300 - s[0] - 0.05 * s[1]], [302, 0], 0.1 * np.arange(600), "Tv"
    )
    terms = {("T", "v"): 1, ("v", "1"): 300, ("v", "T"): -1, ("v", "v"): -0.05}
    assert_covers(fit(noisy(truth, 0.05), sparse=True, degree=3).model.terms(), terms, 0.02)


def test_a_stochastic_model_gets_its_terms_and_its_q():
    rng, states = np.random.default_rng(0), [np.array([-8.0, 8, 27])]
    for kick in rng.normal(0, np.sqrt(0.004), (10_000, 3)) * [1, 2, 4]:
        slope = lorenz(0, states[-1])
        states.append(
            states[-1] + kick + 0.002 * (slope + lorenz(0, states[-1] + 0.004 * slope + kick))
        )
    table = pd.DataFrame(states[::5], pd.Index(0.02 * np.arange(2001), name="time"), list("xyz"))
    model = fit(noisy(table, 0.03), sparse=True).model
    assert_covers(model.terms(), LORENZ, 0.2)
    assert_allclose(np.sqrt(model.q / model.dt), [1, 2, 4], rtol=0.2)


def test_a_linear_stochastic_model_gets_its_exact_maximum_likelihood():
    """The joint mode of states and θ would be far from it."""
    rng, x = np.random.default_rng(0), [0.0]
    for kick in rng.normal(size=799):
        x.append(0.8 * x[-1] + 0.6 * kick)
    y = np.array(x) + rng.normal(0, 0.5, 800)

    def cost(unknowns):
        k, s, r = unknowns
        total, mean, variance = 0.0, y[0], r**2
        for value in y[1:]:
            mean, variance = (
                mean * np.exp(-k),
                variance * np.exp(-2 * k) - s**2 * np.expm1(-2 * k) / (2 * k),
            )
            spread = variance + r**2
            total += ((value - mean) ** 2 / spread + np.log(spread)) / 2
            mean, variance = mean + variance / spread * (value - mean), variance * r**2 / spread
        return total

    exact = minimize(cost, [0.2, 0.7, 0.5], method="Nelder-Mead").x
    nudges = 1e-3 * np.eye(3)
    hessian = [
        [cost(exact + a + b) - cost(exact + a) - cost(exact + b) + cost(exact) for a in nudges]
        for b in nudges
    ]
    model = fit(pd.DataFrame({"x": y}), "unknown k\ndx/dt = -k*x").model
    assert_allclose(
        [model.parameters().value.k, model.sigma_q, model.sigma_y.item()], exact, rtol=0.02
    )
    assert model.parameters().stderr.k == pytest.approx(
        1e-3 * np.linalg.inv(hessian)[0, 0] ** 0.5, rel=0.1
    )


def test_a_hidden_variable_of_free_scale_is_named_and_harms_nothing_else():
    truth = simulated(
        lambda _, s: [s[1], -4 * s[0] - 0.2 * s[1]], [1, 0], 0.1 * np.arange(200), "xv"
    )
    with pytest.warns(UserWarning, match="cannot tell apart a and b,"):
        found = fit(
            noisy(truth)[["x"]], "unknown a = 1.5, b = 3, c = 0.3\ndx/dt = a*v\ndv/dt = -b*x - c*v"
        )
    table = found.model.parameters()
    assert np.isinf(table.stderr[["a", "b"]]).all()
    assert table.value.a * table.value.b == pytest.approx(4, rel=0.01)
    assert_covers(table.loc[["c"]], {"c": 0.2}, 0.05)


def test_an_experiment_at_another_level_is_no_gross_error():
    times, rng = pd.Index(0.1 * np.arange(15), name="time"), np.random.default_rng(0)
    series = [
        pd.DataFrame({"x": x * np.exp(-0.2 * times) + rng.normal(0, 0.02, 15)}, times)
        for x in (1, 1.2, 0.8, 50)
    ]
    found = fit(series, "unknown k\ndx/dt = -k*x")
    assert_covers(found.model.parameters(), {"k": 0.2}, 0.005)
    assert found.set_aside.empty


def test_dry_friction_down_to_rest():
    def rate(_, s):
        return [s[1], -4 * s[0] - 0.3 * np.tanh(s[1] / 1e-4)]

    table = noisy(simulated(rate, [2, 0], 0.1 * np.arange(300), "xv"), 0.02)
    text = "dx/dt = v\ndv/dt = terms(x, v, sign(v), x^3)"
    assert_covers(
        fit(table, text, sparse=True).model.terms(), {("v", "x"): -4, ("v", "sign(v)"): -0.3}, 0.05
    )


def test_errors_that_drift_do_not_become_terms():
    truth = simulated(lambda _, s: [s[1], -s[0] - 0.05 * s[1]], [1, 0], np.arange(2000) / 50, "xv")
    drift = lfilter([0.003], [1, -0.99], np.random.default_rng(0).normal(size=truth.shape), axis=0)
    terms = fit(truth + drift, degree=3, sparse=True, model_error="none").model.terms()
    assert set(terms.index) == {("x", "v"), ("v", "x"), ("v", "v")}


def test_a_hidden_velocity_whose_terms_are_unknown_starts_at_its_own_scale():
    truth = simulated(lambda _, s: [s[1], -0.5 * s[0]], [1, 0], np.arange(300.0), "xv")
    system = parse("dx/dt = v\ndv/dt = poly(x, v, 3)", ["x"])
    seen = noisy(truth, 0.003)[["x"]]
    course = Course.of(system, Measurements(seen.index.values, seen.values, ("x",), (0,)))
    start = next(first_trajectories(system, course, np.array([0.03])))
    assert 0.5 < start.scale[1] / truth.v.std() < 2


def test_a_huge_gain_on_a_hidden_variable_does_not_pass_for_an_exact_model():
    walk = lfilter([1], [1, -0.9], np.random.default_rng(0).normal(size=(200, 1)), axis=0)
    system = parse("unknown gain = 1\ndx/dt = gain*h - 0.1*x\ndh/dt = -h", ["x"])
    course = Course.of(system, Measurements(np.arange(200.0), walk, ("x",), (0,)))
    start = next(first_trajectories(system, course, np.array([0.3])))
    still = replace(start, states=np.zeros((200, 2)), scale=np.ones(2))
    modest, huge = (
        Estimate(still.with_theta(np.array([gain])).with_error_levels(1e-8), False)
        for gain in (1.0, 1e8)
    )
    assert huge.cost < modest.cost / 2  # the least model error, amplified, explains the walk
    assert _unaided(huge).cost == pytest.approx(modest.cost, rel=0.05)
