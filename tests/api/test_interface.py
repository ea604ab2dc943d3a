"""`emdyn.fit`, `emdyn.load` and what they return."""

import json
import runpy
from dataclasses import asdict
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from twins import L96, l96_twin, true_l96

import emdyn
from emdyn.api.ring.held_out import forecast_errors
from emdyn.api.ring.model import RingModel
from emdyn.api.ring.training import filtered
from emdyn.api.ring.training_data import from_series
from emdyn.api.verdict import unstable_after, useful_steps
from emdyn.core.settings import Architecture, Method
from emdyn.learning import em
from emdyn.models.ring.model import random_surrogate
from emdyn.storage.checkpoint import Checkpoint, Header, write
from emdyn.storage.conversions import from_iterate

SCRIPTS = Path(__file__).parents[2] / "workflow" / "scripts"
TRUTH, TWIN = l96_twin(400, sites=10, sigma_y=0.3, observed=8)
RING = xr.DataArray(
    TWIN.values,
    {"when": ("when", 0.05 * np.arange(401), {"units": "days"}), "angle": 36.0 * np.arange(10)},
    name="u",
    attrs={"units": "m/s"},
)


def fit(observations=RING, sigma_y=0.3, **options):
    return emdyn.fit(observations, sigma_y, **{"iterations": 3, "progress": False} | options)


def hand_made(surrogate, **labels):
    header = Header(0, 1, asdict(surrogate.architecture), surrogate.dt, labels=labels)
    return RingModel(header, from_iterate(em.Iterate(0, surrogate, np.ones(surrogate.sites))))


@pytest.fixture(scope="module")
def fitted():
    return fit(iterations=12)


def test_states_are_better_than_the_observations_and_labelled_alike(fitted):
    assert np.sqrt(np.mean((fitted.states.values - TRUTH) ** 2)) < 0.15
    assert (fitted.states.name, fitted.states.units) == ("u", "m/s")
    xr.testing.assert_equal(fitted.states.coords.to_dataset(), RING.coords.to_dataset())
    assert float(fitted.innovations.std()) == pytest.approx(1, abs=0.15)


def test_other_units_give_the_same_forecasts(fitted):
    hours = ("when", 24 * RING.when.values, {"units": "hours"})
    other = fit((1000 * RING + 50_000).assign_coords(when=hours), 300, iterations=12).model
    forecast = other.forecast(1000 * TRUTH[-1] + 50_000, 20)
    expected = fitted.model.forecast(TRUTH[-1], 20)
    np.testing.assert_allclose((forecast - 50_000) / 1000, expected, atol=1e-4)
    np.testing.assert_allclose(forecast.when, 24 * expected.when)
    np.testing.assert_allclose(other.q / 1e6, fitted.model.q, atol=1e-8)


@pytest.mark.parametrize("sigma_y", [0.3, None])
def test_the_workflow_gives_the_same_model_bit_for_bit(tmp_path, sigma_y):
    def job(script, output, **options):
        main = runpy.run_path(str(SCRIPTS / f"{script}.py"))["main"]
        main(output=tmp_path / output, **options)
        return tmp_path / output

    file, gappy = tmp_path / "ring.nc", RING[:200].copy()
    gappy[:2] = gappy[90:120] = np.nan
    gappy.to_netcdf(file)
    settings = {"file": [str(file)], "read": {}, "sigma_y": sigma_y, "seed": 7, "samples": 2}
    data = job("read", "y.nc", settings=settings | {"estimate_sigma_y": sigma_y is None})
    model = job("initialize", "model.nc", observations=data, settings=asdict(Method(lag=2)))
    for j in range(3):
        states = job("assimilate", "states.nc", observations=data, model=model)
        model = job("learn", f"model-{j}.nc", states=states, model=model)
    states = job("assimilate", "last.nc", observations=data, model=model, last=True)
    for stage in () if sigma_y else ("refined", "sparse"):
        model = job("refine", f"{stage}.nc", observations=data, model=model)

    ours, theirs = fit(file, sigma_y, seed=7, lag=2, sparse=not sigma_y), emdyn.load(model)
    pd.testing.assert_frame_equal(ours.model.terms(), theirs.terms(), check_exact=True)
    xr.testing.assert_identical(ours.model.q, theirs.q)
    xr.testing.assert_identical(ours.model.sigma_y, theirs.sigma_y)
    assert np.array_equal(ours.states.dropna("when"), Checkpoint(states, "states")[0]["mean"])
    assert emdyn.load(model, sample=1).sigma_q != theirs.sigma_q


def test_a_resumed_fit_equals_an_undisturbed_one(tmp_path, monkeypatch):
    whole, checkpoint, learn = fit(iterations=4), tmp_path / "checkpoint", em.learn
    fit(iterations=2, checkpoint=checkpoint)
    calls = []
    monkeypatch.setattr(em, "learn", lambda *given: calls.append(1) or learn(*given))
    resumed = fit(iterations=4, checkpoint=checkpoint)
    assert len(calls) == 2
    assert resumed.history.equals(whole.history)
    assert resumed.states.identical(whole.states)


@pytest.mark.parametrize(
    "change",
    [{"observations": RING + 1e-9}, {"sigma_y": 0.4}, {"seed": 1}, {"lag": 1}, {"iterations": 1}],
)
def test_the_checkpoint_of_another_fit_is_refused_and_kept(tmp_path, change):
    options = {"iterations": 2, "checkpoint": tmp_path / "checkpoint"}
    fit(**options)
    before = options["checkpoint"].read_bytes()
    with pytest.raises(emdyn.InputError, match="start afresh"):
        fit(**options | change)
    assert options["checkpoint"].read_bytes() == before


def test_a_tolerance_stops_em_once_it_has_settled():
    history = fit(iterations=40, tolerance=0.05).history
    assert 3 < len(history) < 20
    assert (history.pct_change()[-2:].abs() < 0.06).all(axis=None)


def test_series_are_trimmed_and_split_at_long_gaps():
    values = np.full((80, 5), np.nan)
    values[[3, 4, 15, 27, 28, 45, 60, 61], 0] = 1  # gaps of 10 and 11 times; 45 stands alone
    observations, rows = from_series([values, values[59:]], np.ones(5), 1)
    assert rows.tolist() == [*range(3, 16), 27, 28, 60, 61, 81, 82]
    assert observations.starts == (0, 13, 15, 17)
    with pytest.raises(emdyn.InputError, match="gaps"):
        from_series([values[20:]], np.ones(5), 1)


def test_several_series_come_back_end_to_end():
    states = fit([RING[:100], RING[200:250]]).states
    assert states.series.values.tolist() == [0] * 100 + [1] * 50
    assert states.when[100] == RING.when[200]


def test_a_localised_fit_does_not_depend_on_its_threads():
    one, two = (fit(RING[:60], localize=2, members=8, threads=n) for n in (1, 2))
    assert one.model.q.dims == ("angle",)
    assert one.states.identical(two.states)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lagg": 2}, "did you mean lag"),
        ({"iterations": 0}, "iterations is 0"),
        ({"seed": -1}, "seed is -1"),
        ({"tolerance": np.nan}, "tolerance is nan"),
        ({"localize": 3, "sigma_y": None}, "global filter"),
        ({"memory_limit": 0.1}, "limit of 0.1 GiB.*--localize"),
        ({"members": 10**7}, "memory available"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(emdyn.InputError, match=message):
        fit(**options)


def test_the_check_tells_dynamics_from_noise(fitted):
    check = fitted.check()
    assert check.useful_steps > 15
    assert check.unstable_after is None
    assert check.errors["model"][1] == pytest.approx(0.33, abs=0.04)  # little more than the noise
    noise = np.random.default_rng(0).normal(size=(300, 8))
    assert "POOR" in str(fit(noise, 0.5).check())
    assert "UNKNOWN" in str(fit(RING[:20]).check())


def test_the_second_fit_never_sees_the_held_out_stretch(monkeypatch):
    found, first, lengths = fit(), em.first_iterate, []
    monkeypatch.setattr(
        em, "first_iterate", lambda y, *rest: lengths.append(len(y.values)) or first(y, *rest)
    )
    found.check()
    assert lengths == [341]


def test_a_start_state_is_not_updated_by_later_observations():
    _, observations = l96_twin(50, sites=10)
    problem = observations, em.Iterate(0, true_l96(10), 0.01 * np.eye(10)), Method(), 0
    before = filtered(*problem)
    observations.values[30] += 1
    assert (filtered(*problem) != before).any(axis=1).argmax() == 30


def test_removing_noise_is_not_taken_for_skill():
    still = true_l96(10).with_weights(0 * L96)
    assert useful_steps(forecast_errors(still, TWIN, TRUTH, 300)) == 0
    assert useful_steps(forecast_errors(true_l96(10), TWIN, TRUTH, 300)) == 50


def test_a_model_that_blows_up_is_found_out():
    growing = true_l96(10).with_weights(np.eye(21)[3])  # dx/dt = x
    assert 40 < unstable_after(growing, TRUTH) < 70
    with pytest.warns(UserWarning, match="blew up"):
        forecast = hand_made(true_l96(10)).forecast(1e3 * TRUTH[0], 20)
    assert forecast[-1].isnull().all()


def test_a_forecast_follows_the_labels_of_its_start(fitted):
    start = fitted.states[-1]
    forecast = fitted.model.forecast(start, 5)
    assert (forecast.dims, forecast.shape) == (("when", "angle"), (6, 10))
    np.testing.assert_allclose(forecast.when, 20 + 0.05 * np.arange(6))
    assert np.array_equal(forecast[0], start)
    for same in (start[::-1], start.roll(angle=3, roll_coords=True), fitted.states.T):
        assert fitted.model.forecast(same, 5).equals(forecast)
    for wrong, message in [
        (start[:-1], "9 sites"),
        (start.assign_coords(angle=start.angle + 5), "use the model's"),
        (start.assign_attrs(units="km/h"), "km/h"),
        (start.where(start.angle > 0), "missing values"),
        (RING[::2], "one model step apart"),
    ]:
        with pytest.raises(emdyn.InputError, match=message):
            fitted.model.forecast(wrong, 5)


def test_gaps_in_the_start_are_filled_by_filtering(fitted):
    assert np.abs(fitted.model.forecast(RING, 1)[0] - TRUTH[-1]).max() < 0.5


def test_dates_go_on_in_their_calendar():
    dates = xr.date_range("2001-01-01", periods=60, calendar="360_day", use_cftime=True)
    found = fit(RING[:60].assign_coords(when=dates))
    assert str(found.model.forecast(found.states, 1).when.item(1)) == "2001-03-01 00:00:00"


def test_an_ensemble_spreads_by_q(fitted):
    ensemble = fitted.model.forecast(TRUTH[-1], 1, members=4000)
    assert ensemble.dims == ("member", "when", "angle")
    q = fitted.model.q
    np.testing.assert_allclose(np.cov(ensemble[:, 1].T), q, atol=0.1 * float(q.max()))
    assert not ensemble.equals(fitted.model.forecast(TRUTH[-1], 1, members=4000, seed=1))


def test_a_saved_model_loads_as_it_was(fitted, tmp_path):
    fitted.model.save(tmp_path / "model.nc")
    loaded = emdyn.load(tmp_path / "model.nc")
    assert loaded.forecast(TRUTH[0], 9).identical(fitted.model.forecast(TRUTH[0], 9))
    assert str(loaded) == str(fitted.model)
    with netCDF4.Dataset(tmp_path / "model.nc", "a") as file:
        file.settings = json.dumps({"width": 7})
    with pytest.raises(emdyn.InputError, match="no whole model"):
        emdyn.load(tmp_path / "model.nc")


def test_a_failed_or_absent_sample_is_refused(tmp_path):
    path = tmp_path / "model.nc"
    write(path, "model", Header(0, 1, {}, 1.0), [{"failure": "it blew up", "failed_at": 3}])
    with pytest.raises(emdyn.InputError, match=r"failed at iteration 3 \(it blew up\)"):
        emdyn.load(path)
    with pytest.raises(emdyn.InputError, match="no sample 1"):
        emdyn.load(path, sample=1)


def test_the_keras_model_saves_loads_and_agrees(fitted, tmp_path):
    import keras

    fitted.model.to_keras().save(tmp_path / "model.keras")
    step = keras.saving.load_model(tmp_path / "model.keras")(TRUTH[:1])
    np.testing.assert_allclose(step[0], fitted.model.forecast(TRUTH[0], 1)[1], atol=1e-10)


def test_equations_spell_the_terms_and_tame_the_name():
    model = hand_made(true_l96(10).with_weights(L96 + 2e-7 * np.eye(21)[-1]), name="a $b%")
    terms = model.terms().query("value != 0")["value"].to_dict()
    assert terms == {
        "1": 8,
        "a_b[n]": -1,
        "a_b[n-2] a_b[n-1]": -1,
        "a_b[n-1] a_b[n+1]": 1,
        "a_b[n+2]^2": 2e-7,
    }
    assert model.equation().startswith("da_b[n]/dt = 8.00000 + ")
    assert " - 1.00000 a_b[n] " in model.equation()
    assert model.equation(latex=True).endswith(r"2.00000 \times 10^{-7}\,\mathrm{a\_b}_{n+2}^{2}")


def test_other_architectures_are_shown_as_far_as_they_can_be():
    def model(**form):
        return hand_made(random_surrogate(Architecture(**form), TRUTH, 1, np.random.default_rng(0)))

    local = model(representation="local")
    assert local.terms().index.levshape == (10, 21)
    assert len(local.equation(latex=True).splitlines()) == 10
    assert "tanh activation has no short equation" in str(model(activation="tanh"))
