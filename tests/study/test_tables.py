import csv
import io
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from emdyn.storage.checkpoint import Header, write
from emdyn.study.results import Result
from emdyn.study.systems.equations import l96_coefficients
from emdyn.study.tables import formats
from emdyn.study.tables.indicators import equation_checks, indicators
from emdyn.study.tables.paper import PAPER
from emdyn.study.tables.paper_check import paper_check

texts = st.text("=+-@\\{}$&%#_^~|<>[]*`\"',\n a1", min_size=1)


@given(texts)
def test_a_users_text_stays_text(text):
    table = pd.DataFrame({"variant": [text], "pi_half": [-1.5]})
    cell, number = list(csv.reader(io.StringIO(formats.to_csv(table))))[1]
    assert cell in (text, f"'{text}") and not cell.lstrip().startswith(tuple("=+-@"))
    assert number == "-1.5"

    row = formats.to_markdown(table).splitlines()[2]
    assert re.sub(r"\\(.)", r"\1", row) == f"| {' '.join(text.split())} | -1.5 |"
    assert re.sub(r"\\.", "", row).count("|") == 3

    line = formats.to_latex(table).splitlines()[4].removesuffix(r" & -1.5 \\")
    assert not set(re.sub(r"\\text\w+\{\}|\\[&%$#_{}]|\{[*\[]\}", "", line)) & set("\\{}$&%#_^~")
    assert formats.to_html(table).count("<") == formats.to_html(table.assign(variant="")).count("<")


def test_a_mean_is_shown_to_the_precision_of_its_spread():
    table = pd.DataFrame({"pi_half": [4.1234, 2.0], "pi_half_std": [0.0712, np.nan]})
    assert formats.to_markdown(table).splitlines()[2:] == ["| 4.123 ± 0.071 |", "| 2 |"]


def result(folder, samples, /, **changes):
    """A paper-size L96 result that holds these samples."""
    settings = PAPER["nominal"] | PAPER["size"] | changes
    settings |= {"system": "L96", "sites": 40, "observed_sites": 40}
    path = folder / f"scores-{len(list(folder.iterdir()))}.nc"
    curves = {"power": [1.0, 1], "deterministic_power": [1.0, 1], "sigma_q_history": np.ones(25)}
    usual = curves | {"sigma_q": 0.088, "lyapunov": [1.66, 0], "q_correlation": 0.0}
    usual |= {"blown_up": 0.0, "outlasting": 0.0, "pi_half_pooled": 0.0}
    shared = {"frequency": [1.0, 9], "reference_power": [2.0, 2], "reference_lyapunov": [1.7, 0]}
    filled = [sample if "failure" in sample else usual | sample for sample in samples]
    write(path, "scores", Header(0, len(samples), settings, 0.05), filled, shared | {"spread": 3.6})
    return Result("", "model", settings, {"scores": str(path)})


def test_failed_and_unstable_samples_are_counted(tmp_path):
    failed, unstable = (
        {"failure": "why", "failed_at": 7},
        {"pi_half": 1.0, "lyapunov": [np.nan] * 2},
    )
    row = indicators("table1", [result(tmp_path, [{"pi_half": 4.0}, failed, unstable])]).loc[0]
    assert (row.failed, row.unstable, row.pi_half, row.lambda_1) == (1, 1, 2.5, 1.66)
    assert row.failures == "sample 1 at iteration 7: why"


@pytest.mark.parametrize(
    ("pi_half", "changes", "verdict"),
    [
        (4.5, {}, "agrees"),
        (4.1, {}, "differs"),
        (4.5, {"samples": 2}, "not run at this size"),
        (4.5, {"forecasts": 20}, "not run at this size"),
        (4.5, {"window": 500}, "not run at this size"),
        (4.5, {"activation": "tanh"}, "not run at this size"),
    ],
)
def test_a_verdict_follows_from_the_results(tmp_path, pi_half, changes, verdict):
    table = paper_check([result(tmp_path, [{"pi_half": pi_half}] * 2, **changes)])
    row = table.query("model == 'L96' and claim == 'π½, approximate scheme' and measure == 'mean'")
    assert row.verdict.item() == verdict


def test_each_reading_of_pi_half_has_its_own_verdict(tmp_path):
    table = paper_check([result(tmp_path, [{"pi_half": 4.1, "pi_half_pooled": 4.5}] * 2)])
    rows = table.query("model == 'L96' and measure == 'mean'").set_index("claim")
    rows = rows.loc[["π½, approximate scheme", "pooled π½, approximate scheme"]]
    assert (list(rows.ours), list(rows.verdict)) == ([4.1, 4.5], ["differs", "agrees"])
    assert rows.paper.nunique() == 1


@pytest.mark.parametrize(("skill_at_800", "verdict"), [(4.0, "agrees"), (2.0, "differs")])
def test_a_trend_is_checked_at_every_step(tmp_path, skill_at_800, verdict):
    skills = dict(zip(PAPER["grids"]["window"], np.arange(8.0) + 0.1, strict=True)) | {
        800: skill_at_800
    }
    table = paper_check([result(tmp_path, [{"pi_half": s}], window=k) for k, s in skills.items()])
    assert table.query("claim == 'Skill rises with K'").verdict.item() == verdict


def test_equations_are_checked_against_the_truth(tmp_path):
    truth = l96_coefficients()
    exact = {
        "kept": truth != 0,
        "coefficients": 1.001 * truth,
        "stderr": np.where(truth, 0.002, np.nan),
    }
    lacking = exact | {"kept": truth < 0, "stderr": np.where(truth < 0, 0.002, np.nan)}
    found = equation_checks(result(tmp_path, [exact, lacking]))
    expected = {"terms": 3, "exact_terms": 1, "worst_term_error": 0.001, "coverage": 5 / 8}
    assert found == pytest.approx(expected)
