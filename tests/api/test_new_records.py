"""A learned ring model on records that it has not seen: states, ensembles and their errors."""

from pathlib import Path

import numpy as np
import pytest
import sympy
import xarray as xr
from twins import l96_twin, rk4

import emdyn
from emdyn.api.report.typeset import MAX_ROWS, typeset
from emdyn.learning.refinement.frame import USER, conversion

SITES, SIGMA_Y = 10, 0.5
STORED = Path(__file__).parents[1] / "storage" / "stored"


def twin(window, seed):
    truth, observations = l96_twin(window, SITES, SIGMA_Y, 8, seed)
    coords = {"when": 0.05 * np.arange(window + 1), "place": [f"p{n}" for n in range(SITES)]}
    return truth, xr.DataArray(observations.values, coords, name="u", attrs={"units": "K"})


def learned(window=400, **options):
    options = {"iterations": 8, "progress": False, "quality_control": False} | options
    return emdyn.fit(twin(window, 1)[1], SIGMA_Y, time="when", **options).model


TRUTH, RECORD = twin(1500, 2)


@pytest.fixture(scope="module")
def sparse():
    return learned(sparse=True)


def test_assimilated_states_are_as_good_as_they_say(sparse):
    found = sparse.assimilate(RECORD, time="when")
    xr.testing.assert_equal(found.coords.to_dataset(), RECORD.coords.to_dataset())
    assert (found.u.units, found.u_std.units) == ("K", "K")
    assert (found.u - TRUTH).std() < SIGMA_Y / 3
    assert 0.85 < (abs(found.u - TRUTH) < 1.645 * found.u_std).mean() < 0.96


def test_several_series_and_a_long_gap_are_assimilated(sparse):
    gappy = RECORD[:200].copy()
    gappy[80:130] = np.nan
    found = sparse.assimilate([gappy, RECORD[300:400]], time="when")
    assert found.series.values.tolist() == [0] * 200 + [1] * 100
    np.testing.assert_array_equal(found.u.isnull().all("place").values.nonzero()[0], range(80, 130))
    assert (found.u - TRUTH[np.r_[:200, 300:400]]).std() < SIGMA_Y / 2


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        (RECORD[::2], "at the model's step"),
        (RECORD[:, :7], "7 sites"),
        (RECORD.assign_attrs(units="C"), "convert it"),
    ],
)
def test_a_record_that_does_not_suit_the_model_is_refused(sparse, record, cause):
    with pytest.raises(emdyn.InputError, match=cause):
        sparse.assimilate(record, time="when")


def test_bands_cover_the_truth_from_the_start_to_the_loss_of_skill(sparse):
    inside = []
    for end in range(100, 1400, 40):
        record = RECORD[end - 99 : end + 1]
        runs = sparse.forecast(record, 60, members=39, uncertainty="all", seed=end, time="when")
        low, high = np.sort(runs, axis=0)[[1, -2]]  # a 40th member would lie between with 90 %
        inside.append((low < TRUTH[end : end + 61]) & (TRUTH[end : end + 61] < high))
    np.testing.assert_allclose(np.mean(inside, axis=(0, 2))[::15], 0.9, atol=0.08)


def test_the_stored_root_gives_the_standard_errors(sparse, tmp_path):
    sparse.save(tmp_path / "model.nc")
    model = emdyn.load(tmp_path / "model.nc")
    root = conversion(5, model._surrogate.units, USER) @ model._refined.covariance_root
    spreads, kept = np.linalg.norm(root, axis=1), model._refined.kept
    np.testing.assert_allclose(spreads[kept], sparse.terms().stderr, rtol=1e-6)
    np.testing.assert_allclose(spreads[~kept], 0, atol=1e-12)


def test_members_say_when_they_share_the_coefficients():
    options = {"members": 30, "uncertainty": "all"}
    with pytest.warns(UserWarning, match="--refine"):
        runs = learned(localize=2).forecast(RECORD[:100], 1, time="when", **options)
    assert (runs[:, 0].std("member") > 0.01).all()
    assert (runs[:, 0].mean("member") - TRUTH[99]).std() < SIGMA_Y
    old = emdyn.load(STORED / "sparse-v1.nc")
    with pytest.warns(UserWarning, match="format 1"):
        old.forecast(l96_twin(30, len(old.q))[1].values, 1, **options)


def test_all_uncertainty_needs_a_record_and_its_right_name(sparse):
    with pytest.raises(emdyn.InputError, match="filters a record"):
        sparse.forecast(TRUTH[0], 1, uncertainty="all")
    with pytest.raises(emdyn.InputError, match="'model' or 'all'"):
        sparse.forecast(TRUTH[0], 1, uncertainty="start")


def test_the_sympy_form_steps_as_the_model_does(sparse):
    ((variable, rate),) = sparse.to_sympy().items()
    assert variable == sympy.Symbol("u[n]")
    offsets = {
        sympy.Symbol(f"u[n{offset:+d}]".replace("+0", "")): offset for offset in range(-2, 3)
    }
    function = sympy.lambdify(list(offsets), rate)
    step = rk4(lambda x: function(*(np.roll(x, -n) for n in offsets.values())), TRUTH[0], 0.05)
    np.testing.assert_allclose(step, sparse.forecast(TRUTH[0], 1)[1], atol=1e-9)
    assert sparse.parameters().empty and list(sparse.parameters()) == ["value", "stderr"]


def test_a_scalar_q_is_shown_as_one_number(sparse):
    assert f"Q over one step: {sparse.sigma_q**2:.3g} at each site" in str(sparse)


def test_an_equation_is_broken_between_terms_and_loses_none():
    line = "y = " + " + ".join(rf"{n}\,\left(x_{{n + 1}} - {n}\right)" for n in range(12))
    rows = typeset([line], width=2.5)
    assert len(rows) > 3 and all(row.startswith(r"$\qquad  + ") for row in rows[1:])
    assert "".join(row.strip("$").removeprefix(r"\qquad ") for row in rows) == line
    assert len(typeset(["x"] * 100)) == MAX_ROWS


def test_what_mathtext_cannot_set_stays_text():
    assert typeset([r"\input{a} = $b"]) == [r"\input{a} = \$b"]
