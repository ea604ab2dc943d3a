"""Gross errors, stuck sensors and isolated times: found, named, and kept from spoiling a fit."""

import runpy
import warnings
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from twins import l96_twin

import emdyn
from emdyn.cli import main
from emdyn.core.settings import Method
from emdyn.learning.quality.screening import wild
from emdyn.learning.quality.stuck import stuck
from emdyn.storage.checkpoint import Checkpoint

TRUTH, TWIN = l96_twin(399, sites=10, sigma_y=0.3)
CLEAN = TWIN.values
TRUE_TERMS = {"1": 8, "x[n]": -1, "x[n-2] x[n-1]": -1, "x[n-1] x[n+1]": 1}


def table(values):
    times = pd.Index(np.round(0.05 * np.arange(len(values)), 2), name="time")
    return pd.DataFrame(values, times).add_prefix("s")


def fit(values, sigma_y=0.3, **options):
    """The fit, and its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = emdyn.fit(table(values), sigma_y, **{"iterations": 5, "progress": False} | options)
    return found, " ".join(str(each.message) for each in caught)


def mask_of(found):
    mask = np.zeros(found.states.shape, bool)
    aside = found.set_aside
    mask[(aside.time / 0.05).round().astype(int), aside.site.str[1:].astype(int)] = True
    return mask


def with_isolated_times(every):
    truth, twin = l96_twin(1200, sites=10, sigma_y=0.3)
    rows = np.arange(len(truth))[:, None]
    return truth, np.where((rows < 49) | (rows % every == 0), twin.values, np.nan)


@pytest.mark.parametrize("sigma_y", [0.3, None])
@pytest.mark.parametrize("size", [2.4, 47.3, 1e6])
def test_a_hundredth_of_gross_errors_leaves_the_four_terms(size, sigma_y):
    rng = np.random.default_rng(0)
    is_bad = rng.random(CLEAN.shape) < 0.01
    is_bad[0, 4] = is_bad[-1, 0] = True
    found, _ = fit(CLEAN + is_bad * size * rng.choice([-1, 1], CLEAN.shape), sigma_y, sparse=True)
    assert found.model.terms()["value"].to_dict() == pytest.approx(TRUE_TERMS, rel=0.02)
    assert float(found.model.sigma_y.mean()) == pytest.approx(0.3, rel=0.06)
    assert not (mask_of(found) & ~is_bad).any()
    assert mask_of(found).sum() >= (0.85 if size < 3 else 1) * is_bad.sum()


@pytest.mark.parametrize("size", [4, 45])
def test_bursts_and_whole_rows_are_as_if_missing(size):
    is_bad = np.zeros(CLEAN.shape, bool)
    is_bad[100:130, 3] = is_bad[370] = True
    found, blank = (fit(CLEAN + np.where(is_bad, each, 0), None)[0] for each in (size, np.nan))
    assert np.array_equal(mask_of(found), is_bad)
    assert found.states.identical(blank.states)
    assert found.check().errors.equals(blank.check().errors)


def test_what_is_set_aside_is_named_everywhere(tmp_path, capsys):
    values = CLEAN.copy()
    values[200, 3], values[40:101, 7] = 47.3, 1.25
    found, said = fit(values)
    assert found.set_aside.iloc[-1].tolist() == [10, "s3", 47.3, "gross error"]
    assert found.set_aside.reason.value_counts().to_dict() == {"stuck sensor": 61, "gross error": 1}
    table(values).to_csv(tmp_path / "y.csv")
    command = ["fit", str(tmp_path / "y.csv"), "--output", str(tmp_path / "model.nc")]
    command += ["--sigma-y", "0.3", "--iterations", "2", "--quiet", "--no-check"]
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        assert main(command) == 0
    for text in (said, str(found.check()), *capsys.readouterr()):
        assert "47.3 at time 10, site s3" in text
        assert "site s7 reads 1.25 from time 2 to 5" in text
    assert main([*command, "--no-quality-control"]) == 0
    assert "set aside" not in capsys.readouterr().out


@pytest.mark.parametrize(
    ("values", "sigma_y"),
    [
        (CLEAN, 0.3),
        (CLEAN, 0.03),
        (CLEAN.round(), None),
        (TRUTH, 1e-3),
        (CLEAN[::3], 0.3),
        (CLEAN + np.eye(10)[2] * np.random.default_rng(0).normal(0, 2, CLEAN.shape), 0.3),
    ],
    ids=["plain", "understated", "rounded", "exact", "coarse", "one noisy sensor"],
)
def test_clean_data_are_fitted_as_without_quality_control(values, sigma_y):
    (on, said), (off, _) = (fit(values, sigma_y, quality_control=each) for each in (True, False))
    assert on.set_aside.empty and not said
    assert on.states.identical(off.states)


@given(st.integers(0, 340), st.integers(40, 60), st.integers(0, 9), st.sampled_from([8, 2, 1]))
def test_a_stuck_stretch_is_found_to_the_row(start, length, site, decimals):
    values, expected = CLEAN.round(decimals), np.zeros(CLEAN.shape, bool)
    expected[start : start + length, site] = True
    values[expected], values[start + 5, site] = 3.14159, np.nan
    assert np.array_equal(stuck(values), expected & np.isfinite(values))


@given(st.floats(0.01, 8), st.floats(0.002, 0.2))
def test_rounded_or_bounded_values_are_not_stuck(resolution, frequency):
    waves = 10 * np.sin(frequency * np.arange(2000)[:, None] + np.arange(6))
    for values in (CLEAN, waves, CLEAN.clip(0)):
        assert not stuck(np.round(values / resolution)).any()


def test_a_sensor_that_keeps_falling_to_its_rail_is_stuck():
    is_bad = (np.arange(400) % 60 >= 40)[:, None] & (np.arange(10) == 1)
    assert np.array_equal(stuck(np.where(is_bad, 15, CLEAN)), is_bad)


def test_a_sensor_that_is_wild_for_most_of_the_record_keeps_the_rest():
    is_bad = (np.arange(400) >= 150)[:, None] & (np.arange(10) == 3)
    assert np.array_equal(mask_of(fit(CLEAN + 1e4 * is_bad)[0]), is_bad)


def test_a_real_pulse_is_not_wild():
    pulse = 100 * np.exp(-(((np.arange(400) - 200) / 8) ** 2))
    assert not wild(CLEAN + pulse[:, None]).any()


def test_a_checkpoint_begun_without_quality_control_goes_on_without(tmp_path):
    values, path = CLEAN.copy(), tmp_path / "checkpoint"
    values[200, 3] = 30
    fit(values, iterations=2, quality_control=False, checkpoint=path)
    resumed, said = fit(values, checkpoint=path)
    assert resumed.states.identical(fit(values, quality_control=False)[0].states)
    assert "without quality control" in said


def test_isolated_times_get_states_and_sharpen_a_refined_model():
    truth, values = with_isolated_times(12)
    (whole, said), (start, _) = (
        fit(each, iterations=12, refine=True) for each in (values, values[:49])
    )
    assert np.sqrt(np.mean((whole.states.values - truth)[::12] ** 2)) < 0.35
    assert whole.model.terms().stderr.mean() < start.model.terms().stderr.mean() / 2
    assert whole.set_aside.empty and not said
    plain, said = fit(values)
    assert "96 of 145 observed times stand alone" in said
    assert said in str(plain.check(hold_out=False))


def test_times_out_of_reach_are_counted():
    found, said = fit(with_isolated_times(100)[1])
    assert "12 of 61 observed times left out" in said
    assert said in str(found.check(hold_out=False))
    assert found.set_aside.reason.tolist() == ["isolated time"] * 120


def test_the_workflow_sets_aside_and_bridges_alike(tmp_path, capsys):
    def job(script, output, **options):
        scripts = Path(__file__).parents[2] / "workflow" / "scripts"
        runpy.run_path(str(scripts / f"{script}.py"))["main"](output=tmp_path / output, **options)
        return tmp_path / output

    values = CLEAN.copy()
    values[50, 1], values[70:90, 2] = 47.3, 1
    values[[*range(201, 215), *range(216, 230), *range(300, 320)]] = np.nan
    table(values).to_csv(file := tmp_path / "y.csv")
    settings = {"file": [str(file)], "read": {}, "sigma_y": None, "seed": 2020, "samples": 1}
    data = job("read", "y.nc", settings=settings | {"estimate_sigma_y": True})
    log = capsys.readouterr().out
    assert all(words in log for words in ("47.3 at time 2.5", "s2 reads 1", "1 of 352 observed"))
    model = job("initialize", "model.nc", observations=data, settings=asdict(Method()))
    for j in range(3):
        states = job("assimilate", "states.nc", observations=data, model=model)
        model = job("learn", f"model-{j}.nc", states=states, model=model)
    states = job("assimilate", "last.nc", observations=data, model=model, last=True)
    model = job("refine", "refined.nc", observations=data, model=model)
    with pytest.warns(UserWarning, match="set aside"):
        ours = emdyn.fit(file, iterations=3, progress=False)
    assert ours.model.terms().equals(emdyn.load(model).terms())
    assert np.array_equal(ours.states.dropna("time"), Checkpoint(states, "states")[0]["mean"])
