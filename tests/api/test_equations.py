"""Fits of equations as a user meets them, against systems that SciPy integrates."""

import numpy as np
import pandas as pd
import pytest
import sympy
import xarray as xr
from tables import TANKS, lorenz, noisy, solved, spring, tanks

import emdyn
from emdyn.core.errors import DivergenceError
from emdyn.learning.equations.stages import Problem

SPRING = "unknown k = 1, c\ndx/dt = v\ndv/dt = -k*x - c*v"
SWINGS = noisy(spring(150), 0.05, missing=0.2)


def fit(*data, **options):
    return emdyn.fit(*data, progress=False, **options)


def assert_within_errors(table, truth, share):
    """Near the truth by its own error bars, and those are not idle."""
    found, truth = table.loc[list(truth)], np.array(list(truth.values()))
    assert (abs(found.value - truth) < 3.5 * found.stderr).all(), found
    assert (found.stderr < share * abs(truth)).all(), found


@pytest.fixture(scope="module")
def cascade():
    truth = tanks(400)
    record = truth[["u"]].assign(y=noisy(truth, 0.02).y)[:300]
    return fit(record, equations=TANKS, sparse=True), record, truth


def test_the_tanks_give_their_parameters_and_hidden_levels(cascade):
    found, record, truth = cascade
    model, known = found.model, {"k1": 0.06, "k2": 0.04, "k3": 0.08, "offset": 0.3}
    assert found.converged and model.terms().empty
    assert_within_errors(model.parameters(), known, 0.2)
    assert model.sigma_y.item() == pytest.approx(0.02 * truth.y.std(), rel=0.15)
    states = model.assimilate(record)
    assert (abs(states.upper - truth.upper.values[:300]) < 4 * states.upper_std).all()
    np.testing.assert_allclose(found.states.sel(variable="upper"), states.upper, atol=0.02)


def test_a_forecast_follows_the_future_inputs(cascade):
    found, record, truth = cascade
    future, forecast = truth[["u"]][299:], found.model.forecast
    run = forecast(record, 60, inputs=future)
    assert run.dims == ("time", "variable") and list(run["variable"]) == ["upper", "lower", "y"]
    np.testing.assert_array_equal(run.time, future.index[:61])
    np.testing.assert_allclose(run.sel(variable="y"), truth.y[299:360], atol=0.1)
    members = forecast(record, inputs=future, members=50).sel(variable="y")
    assert members.shape == (50, 101)
    assert (abs(members.mean("member") - truth.y.values[299:]) < 4 * members.std("member")).all()
    for inputs, steps, cause in [
        (None, 5, "driven by 'u'"),
        (future, 200, "last 100 steps"),
        (future[50:], 5, "begin at the record's last time"),
    ]:
        with pytest.raises(emdyn.InputError, match=cause):
            forecast(record, steps, inputs=inputs)


def test_a_saved_model_is_the_same_model(cascade, tmp_path):
    found, record, truth = cascade
    found.model.save(tmp_path / "model.nc")
    models = found.model, emdyn.load(tmp_path / "model.nc")
    assert str(models[0]) == str(models[1])
    xr.testing.assert_identical(
        *(m.forecast(record, inputs=truth[299:], members=3) for m in models)
    )


def test_dates_count_from_the_first_and_later_records_keep_that_origin():
    days = np.arange(120.0)
    truth = solved(lambda t, x: 2 * np.sin(0.3 * t) - 0.5 * x, [0], days, "x")
    truth.index = pd.date_range("2024-03-01", periods=120, name="date")
    table = noisy(truth, 0.02)
    model = fit(table[:70], equations="unknown a, b = 1\ndx/dt = a*sin(0.3*t) - b*x").model
    assert_within_errors(model.parameters(), {"a": 2, "b": 0.5}, 0.05)
    assert "t counts days from 2024-03-01" in str(model)
    run = model.forecast(table[80:100], 20)
    np.testing.assert_array_equal(run.date, truth.index[99:])
    np.testing.assert_allclose(run, truth[99:], atol=0.1)


def test_a_forecast_goes_to_any_times_from_a_record_or_a_row(tmp_path):
    model, times = fit(SWINGS, equations=SPRING).model, [14.9, 15.3, 17.0]
    (tmp_path / "times.csv").write_text("time\n14.9\n15.3\n17\n")
    for start in (SWINGS, spring(150).iloc[-1]):
        for inputs in (
            times,
            pd.DataFrame(index=pd.Index(times, name="time")),
            tmp_path / "times.csv",
        ):
            run = model.forecast(start, inputs=inputs)
            np.testing.assert_allclose(run, spring(171).iloc[[149, 153, 170]], atol=0.03)
    assert model.forecast(start, 1).time.values == pytest.approx([14.9, 15])


def test_error_columns_weigh_each_value():
    truth, rng = spring(200)[["x"]], np.random.default_rng(0)
    errors = rng.choice([0.003, 0.3], 200)
    table = truth.assign(x=truth.x + errors * rng.normal(size=200), x_err=errors)
    found = fit(table, equations=SPRING)
    assert_within_errors(found.model.parameters(), {"k": 2, "c": 0.1}, 0.01)
    assert found.innovations.std().item() == pytest.approx(1, abs=0.15)


def test_short_series_add_up_and_every_row_gets_a_state():
    rng = np.random.default_rng(0)
    truths = [spring(12, start) for start in rng.normal(size=(15, 2))]
    series = [each + rng.normal(0, 0.03, each.shape) for each in truths]
    series[3].iloc[[0, 5, -1]] = np.nan
    found = fit(series, equations=SPRING)
    assert_within_errors(found.model.parameters(), {"k": 2, "c": 0.1}, 0.15)
    np.testing.assert_array_equal(found.states.series, np.repeat(range(15), 12))
    np.testing.assert_allclose(found.states, np.vstack(truths), atol=0.1)
    np.testing.assert_array_equal(found.innovations.isnull(), np.isnan(np.vstack(series)))
    assert found.check().useful_steps
    pairs = fit([each[:2] for each in series * 8], 0.03, equations=SPRING)
    assert "check its σ_y" not in str(pairs.check(hold_out=False))


def test_empty_rows_at_the_end_are_not_what_is_held_out():
    table = SWINGS.reindex(0.1 * np.arange(220))
    found = fit(table, equations=SPRING)
    assert found.check().useful_steps
    np.testing.assert_allclose(found.states, spring(220), atol=0.05)


@pytest.mark.parametrize(
    ("names", "shift"),
    [("xv", 0), ("TU", 288.15), ("EI", 0), ("SN", 0), (["Q", "beta"], 0), (["gamma", "lambda"], 0),
     (["µ", "Prey (count)"], 0)],
)  # fmt: skip
def test_the_printed_equation_reads_back_as_the_model(names, shift):
    table = SWINGS.set_axis(list(names), axis=1) + shift
    model, start = fit(table).model, np.array([0.5, -0.5]) + shift
    again = fit(table, equations=model.equation()).model
    assert again.terms().empty and again.parameters().empty
    run = model.forecast(start, 30)
    np.testing.assert_allclose(again.forecast(start, 30), run, rtol=0, atol=1e-3)

    rates = model.to_sympy()
    assert list(rates) == [sympy.Symbol(name.split()[0]) for name in names]
    rate = sympy.lambdify([list(rates)], list(rates.values()), dummify=True)
    exact = solved(lambda t, state: rate(state), start, 0.1 * np.arange(31), "ab")
    np.testing.assert_allclose(run, exact, rtol=0, atol=1e-3)


def test_an_interrupted_fit_resumes_to_the_same_bytes(tmp_path, monkeypatch):
    options = {"sparse": True, "checkpoint": tmp_path / "checkpoint"}
    fit(SWINGS, sparse=True).model.save(tmp_path / "whole.nc")
    for stage in ("_screened", "_refined", "_finished"):
        with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
            patch.setattr(Problem, stage, lambda *_: 1 / 0)
            fit(SWINGS, **options)
        monkeypatch.setattr(Problem, "begin", None)
    fit(SWINGS, **options).model.save(tmp_path / "resumed.nc")
    assert (tmp_path / "resumed.nc").read_bytes() == (tmp_path / "whole.nc").read_bytes()
    with pytest.raises(emdyn.InputError, match="not a checkpoint of these data"):
        fit(SWINGS * 2, **options)


def test_a_diverged_fit_leaves_no_checkpoint_in_the_way(tmp_path, monkeypatch):
    def diverge(*_):
        raise DivergenceError("lost")

    with monkeypatch.context() as patch, pytest.raises(DivergenceError):
        patch.setattr(Problem, "_finished", diverge)
        fit(SWINGS, checkpoint=tmp_path / "checkpoint")
    assert fit(SWINGS, equations=SPRING, checkpoint=tmp_path / "checkpoint").converged


def test_a_fit_that_is_cut_short_says_so():
    with pytest.warns(UserWarning, match="NOT CONVERGED"):
        found = fit(noisy(lorenz(300), 0.3), degree=3, iterations=1)
    assert found.converged is False
    assert "NOT CONVERGED" in str(found.model) and "NOT CONVERGED" in str(
        found.check(hold_out=False)
    )


def test_parameters_that_only_act_together_are_named():
    text = "unknown a = 1, b = 1, c\ndx/dt = v\ndv/dt = -a*b*x - c*v"
    with pytest.warns(UserWarning, match="cannot tell apart a and b"):
        table = fit(SWINGS, equations=text).model.parameters()
    assert np.isinf(table.stderr[["a", "b"]]).all()
    assert table.value.a * table.value.b == pytest.approx(2, rel=0.02)
    assert_within_errors(table, {"c": 0.1}, 0.1)


def test_the_keras_step_saves_loads_and_agrees(tmp_path):
    import keras

    parts = "sqrt(x) + abs(v)^1.5 + sin(x)*tanh(v) + min(x, v, 0.2) + 2^x/(3 + x) + log(2 + x^2)"
    model = fit(SWINGS, equations=f"{SPRING} + 0.001*({parts})").model
    model.to_keras().save(tmp_path / "step.keras")
    states = spring(150).to_numpy()[::15]
    expected = [model.forecast(state, 1)[1] for state in states]
    found = keras.saving.load_model(tmp_path / "step.keras")(states)
    np.testing.assert_allclose(found, expected, atol=3e-5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("input v\ndx/dt = v", "depend on v"),
        (f"{SPRING} + sin(t)/1000", "depend on t"),
        (f"{SPRING}\ndw/dt = 5000*(x - w)", "too stiff"),
    ],
)
def test_keras_is_refused_where_it_makes_no_sense(text, cause):
    with pytest.raises(emdyn.InputError, match=cause):
        fit(noisy(spring(40), 0.05), equations=text).model.to_keras()


def test_a_report_shows_hidden_states_inputs_and_what_was_set_aside(cascade, tmp_path):
    import matplotlib

    record = cascade[1].rename(columns={"y": "y ($ m)"})
    record.iloc[280, 1] = 50
    with pytest.warns(UserWarning, match="gross error"):
        found = fit(record, equations=TANKS, sparse=True)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        found.report(tmp_path / "fit.svg")
    page = (tmp_path / "fit.svg").read_text(encoding="utf-8")
    for words in ("hidden", "input", ">set aside", "($ m)", "A held-out forecast", "offset"):
        assert words in page
