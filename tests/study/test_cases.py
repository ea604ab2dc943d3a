"""The case studies, on simulated stand-ins for their data."""

import hashlib

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
from scipy.io import savemat
from servers import serving
from studies import Study
from tables import solved

from emdyn.core.layout import WORKFLOW_ROOT
from emdyn.core.validation import validated
from emdyn.study import downloads
from emdyn.study.cases import driven, enso, pendulum, plan, splits
from emdyn.study.cases.outcome import Fitted


class Oracle:
    """Forecasts a table, off by `error`, and notes what it was shown."""

    def __init__(self, table, error=0.0):
        self.table, self.error, self.shown = table, error, []

    def forecast(self, x0, steps=None, inputs=None):
        self.shown.append((x0, inputs))
        if inputs is None:
            first = self.table.index.get_loc(x0["time"])
            rows = self.table.iloc[np.minimum(first + np.arange(steps + 1), len(self.table) - 1)]
        else:
            rows = self.table.loc[inputs.index]
        return xr.DataArray(rows + self.error, dims=["time", "variable"])


def random_table(count, *names):
    values = np.random.default_rng(0).normal(size=(count, len(names)))
    return pd.DataFrame(values, pd.Index(np.arange(count) / 12, name="time"), names)


def test_a_case_says_what_to_fetch_and_then_runs_from_its_download(tmp_path, monkeypatch):
    def rate(_, s):
        return (0.6 - 0.03 * s[1]) * s[0], (0.02 * s[0] - 0.9) * s[1]

    pelts = solved(rate, [30, 5], np.arange(1900, 1921), ["Hare", "Lynx"]).rename_axis("Year")
    pelts *= np.exp(np.random.default_rng(0).normal(0, 0.03, pelts.shape))
    name, text = "hudson-bay-lynx-hare.csv", f"# Simulated\n{pelts.to_csv()}"
    source, study = downloads.SOURCES[name], Study.create(tmp_path, editable=True)
    file = tmp_path.joinpath("served", source.repository, source.commit, source.folder, name)
    file.parent.mkdir(parents=True)
    monkeypatch.setenv("EMDYN_DATA", str(tmp_path / "cache"))
    module, target = (
        "workflow/emdyn/study/downloads.py",
        {"targets": ["figures/case_lynx_hare.pdf"]},
    )
    with serving(tmp_path / "served", monkeypatch) as server:
        study.edit(module, downloads.HOST, server.address)
        study.edit(module, source.sha256, hashlib.sha256(text.encode()).hexdigest())
        assert f"{name} in {tmp_path / 'cache'}" in study.output(fails=True, **target)
        file.write_text(text)
        assert study.run(**target) == {"case_data": 2, "case_fit": 1, "case_scores": 1}
    scores = pd.read_csv(study.folder / "results/cases/lynx_hare/scores.csv", index_col="measure")
    assert list(scores) == ["case", "ours", "published", "source"] and scores.notna().all(axis=None)
    np.testing.assert_allclose(scores.ours[list("abcd")], [0.6, 0.03, 0.9, 0.02], rtol=0.08)
    assert (study.folder / "figures/case_lynx_hare.pdf").stat().st_size > 5000


def test_the_entries_fit_a_users_config_and_the_docs_show_their_equations():
    entries = yaml.safe_load(plan.CONFIG.read_text())["observations"]
    validated(
        yaml.safe_load((WORKFLOW_ROOT / "config.yaml").read_text()) | {"observations": entries}
    )
    assert tuple(entries) == plan.NAMES == tuple(splits.SPLITS)
    gallery = (WORKFLOW_ROOT / "docs/cases.md").read_text(encoding="utf-8")
    for entry in entries.values():
        lines = (WORKFLOW_ROOT / entry["equations"]).read_text(encoding="utf-8").splitlines()
        assert all(line in gallery for line in lines[: 6 if "enso" in entry["file"] else None])


def test_no_row_of_a_test_is_trained_on(tmp_path):
    savemat(tmp_path / "box.mat", dict.fromkeys(["V1", "V2"], np.arange(131_072)))
    tables = splits.silverbox(tmp_path / "box.mat")
    assert len(tables["train"]) == 65_062 and not tables["train"].y.isin(tables["test"].y).any()
    dates = pd.date_range("1979", "2024-12", freq="MS")
    indices = xr.Dataset({"Nino34": ("time", dates.year), "month": ("time", dates.month)})
    indices.assign_coords(time=dates).to_netcdf(tmp_path / "indices.nc")
    last = splits.enso(tmp_path / "indices.nc")["until_1999"].iloc[-1]
    assert last.to_dict() == {"time": pytest.approx(1999 + 11 / 12), "Nino34": 1999}


def test_a_simulation_sees_fifty_outputs_and_is_scored_on_the_rest():
    test = random_table(200, "u", "y", "upper")
    model = Oracle(test, 0.25)
    assert driven.tanks([Fitted(model, test)], test).scores[0].ours == pytest.approx(0.25)
    ((record, inputs),) = model.shown
    assert len(record) == 50 and list(inputs) == ["u"]


def test_the_arrow_is_scored_with_and_without_its_end():
    truth = random_table(41_000, "u", "y")
    test = truth.assign(series=(np.arange(41_000) >= 1000) * 1)
    test.iloc[33_000:, 1] += 0.002
    scores = driven.silverbox([Fitted(Oracle(truth), test)], test).scores
    assert [each.ours for each in scores] == pytest.approx([0, 2 * (8000 / 39_950) ** 0.5, 0])


def test_a_failed_run_has_no_score():
    truth = random_table(200, "theta", "omega")
    run = truth.assign(theta=np.where(np.arange(200) < 190, truth.theta + 0.1, np.nan))
    test = truth.assign(series=np.arange(200) // 100)
    first, second = pendulum.pendulum([Fitted(Oracle(run), test)], test).scores
    assert first.ours == pytest.approx(0.1) and np.isnan(second.ours)


def test_each_el_nino_fit_forecasts_only_after_its_years(monkeypatch):
    record = random_table(180, "Nino34", "WWV")
    fits = [Fitted(Oracle(record), record.iloc[:count]) for count in (60, 120)]

    def peer(_, values, cuts, months, **__):
        assert cuts == [60, 120, 180]
        rows = np.minimum(np.arange(60, 180)[:, None] + np.arange(months + 1), 179)
        return {"forecasts": np.array([-values[rows, 0], values[rows, 0]])}

    monkeypatch.setattr(enso, "ask_peer", peer)
    authors, best, *_ = enso.enso(fits, record, None).scores
    assert (authors.ours, authors.published, best.published) == pytest.approx((1, -1, 1))
    for fit in fits:
        starts = [x0["time"] for x0, _ in fit.model.shown]
        assert starts == list(record.index[len(fit.train) :][:60])
