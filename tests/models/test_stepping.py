"""The tape and its integrator, against SymPy's algebra and SciPy's solvers."""

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from emdyn.models.equations.dynamics import Dynamics
from emdyn.models.equations.inputs import intervals_from
from emdyn.models.equations.language import parse
from emdyn.models.equations.tape import evaluate, record

X, Y = sympy.symbols("x y", real=True)
UNARY = [sympy.sin, sympy.cos, sympy.tanh, sympy.Abs, lambda a: a**3, lambda a: sympy.exp(-(a**2))]
UNARY += [lambda a, f=f: f(2 + a**2) for f in (sympy.log, sympy.sqrt, lambda b: b**-2)]
UNARY += [lambda a: sympy.tan(sympy.sin(a))]
BINARY = [sympy.Add, sympy.Mul, lambda a, b: (1 + a**2) ** sympy.sin(b)]
BINARY += [lambda a, b, f=f: f(a, b + 0.1, evaluate=False) for f in (sympy.Min, sympy.Max)]
EXPRESSIONS = st.recursive(
    st.sampled_from([X, Y, X - 0.3, 2 * Y]),
    lambda parts: (
        st.builds(lambda f, a: f(a), st.sampled_from(UNARY), parts)
        | st.builds(lambda f, a, b: f(a, b), st.sampled_from(BINARY), parts, parts)
    ),
    max_leaves=5,
)


def model(text, theta=(), columns="xyu", tolerance=1e-9):
    system = parse(text, list(columns))
    tolerances = np.full(len(system.rates), tolerance)
    return Dynamics(system, np.array(theta, float), np.ones(len(theta), bool), tolerances)


def intervals(dynamics, times, samples=None):
    samples = np.empty((len(times), 0)) if samples is None else samples[:, None]
    return intervals_from(dynamics.system, times, times, samples)(np.arange(len(times) - 1))


@given(EXPRESSIONS)
def test_a_tape_gives_an_expression_and_its_slopes(expression):
    points, tape = (
        np.random.default_rng(0).normal(size=(11, 2)),
        record([expression], [X, Y], [X, Y]),
    )
    values, slopes = evaluate(tape, points, np.empty((1, 0)))
    function = sympy.lambdify((X, Y), expression)
    assert_allclose(values[:, 0], function(*points.T), rtol=1e-10, atol=1e-12)
    for by, nudge in enumerate(1e-6 * np.eye(2)):
        expected = (function(*(points + nudge).T) - function(*(points - nudge).T)) / 2e-6
        assert_allclose(
            slopes[:, tape.slopes[:, 1] == by].sum(axis=1), expected, rtol=1e-5, atol=1e-6
        )


def test_a_root_out_of_its_domain_is_zero_with_a_finite_slope():
    tape = record([sympy.sqrt(X), X**1.5], [X], [X])
    values, slopes = evaluate(tape, np.array([[-1.0], [0], [4]]), np.empty((1, 0)))
    assert_allclose(values, [[0, 0], [0, 0], [2, 8]])
    assert_allclose(slopes, [[0, 0], [0, 0], [0.25, 3]])


@pytest.mark.parametrize(("mu", "span"), [(1.0, 0.7), (100.0, 4.0)])
def test_a_step_and_its_derivatives_are_those_of_the_flow(mu, span):
    dynamics = model("unknown mu, a\ndx/dt = y\ndy/dt = mu*(1 - x^2)*y - x + a*sin(t)", [mu, 0.1])
    times, starts = (
        span * np.arange(11) ** 1.1,
        np.column_stack([np.linspace(1.6, 2.2, 10), np.zeros(10)]),
    )
    ends, tangents, _ = dynamics.linearised(starts, intervals(dynamics, times))

    def flow(k, x, y, push_x, push_y, mu, a):
        def rate(t, s):
            return [s[1] + push_x, mu * (1 - s[0] ** 2) * s[1] - s[0] + a * np.sin(t) + push_y]

        return solve_ivp(rate, times[k : k + 2], [x, y], "LSODA", rtol=1e-12, atol=1e-13).y[:, -1]

    for k in (0, 9):
        at = np.array([*starts[k], 0, 0, mu, 0.1])
        assert_allclose(ends[k], flow(k, *at), atol=1e-7)
        slopes = [(flow(k, *at + h) - flow(k, *at - h)) / 2e-4 for h in 1e-4 * np.eye(6)]
        assert_allclose(tangents[k, :, :6], np.transpose(slopes), rtol=1e-3, atol=1e-6)


def test_only_the_run_that_blows_up_is_lost():
    dynamics = model("dx/dt = x^2")
    runs = dynamics.follow(np.array([[2.0], [0.5]]), intervals(dynamics, np.array([0.0, 1])))
    assert_allclose(runs[1, :, 0], [np.nan, 1], rtol=1e-7)


@pytest.mark.parametrize(("kind", "error"), [("", 0.02), ("bandlimited", 1e-4)])
def test_an_input_is_interpolated_between_its_samples(kind, error):
    dynamics, times = model(f"input u {kind}\ndx/dt = u"), np.arange(80.0)
    ends = dynamics.step(np.zeros((79, 1)), intervals(dynamics, times, np.cos(1.5 * times)))
    misses = np.abs(ends[:, 0] - np.diff(np.sin(1.5 * times)) / 1.5)[25:-25]
    assert error / 100 < misses.max() < error


def test_a_held_input_keeps_its_value_over_missing_samples():
    dynamics, samples = model("input u held\ndx/dt = u"), np.array([2, np.nan, -1, 7])
    ends = dynamics.step(np.zeros((3, 1)), intervals(dynamics, np.array([0.0, 1, 3, 4]), samples))
    assert_allclose(ends[:, 0], [2, 4, -1])
