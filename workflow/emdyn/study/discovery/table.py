"""results/tables/discovery.csv: a row for each case and method, and whether ours has its reach."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from emdyn.study.discovery import cases, scores
from emdyn.study.discovery.cases import OURS
from emdyn.study.discovery.outcomes import Outcome

PUBLISHED = Path(__file__).with_name("odr_bindy.yaml")
ODR_BINDY = "ODR-BINDy, published"
COLUMNS = [
    *("case", "method", "noise", "systems", "exact", "exact_share", "median_error"),
    *("coverage", "coverage_of_all", "bias", "q_ratio", "seconds", "megabytes"),
    *("crashed", "unconverged", "reach", "reached", "missed"),
]
EXACT = {"dysts_10": 75, "dysts_30": 66, "dysts_random_times": 72}
GROWTH = 15  # the most that ten times the record may cost, to be called linear
Row = dict[str, Any]


def grouped(outcomes: list[Outcome]) -> dict[tuple[str, str], list[Outcome]]:
    """By case and method, in the order of the cases."""
    groups = defaultdict(list)
    for outcome in sorted(outcomes, key=lambda outcome: cases.ALL.index(outcome.case)):
        groups[outcome.case, outcome.method].append(outcome)
    return dict(groups)


def published_rate(case: str) -> float:
    cells = yaml.safe_load(PUBLISHED.read_text(encoding="utf-8"))
    return {(cell["points"], cell["noise"]): cell["rate"] for cell in cells}[cases.SHORT[case]]


def _row(case: str, method: str, group: list[Outcome]) -> Row:
    noises = {name: noise for name, (noise, _) in cases.CATALOGUE.items()}
    noises |= {name: noise for name, (_, noise) in cases.SHORT.items()}
    row: Row = {
        "case": case,
        "method": method,
        "noise": noises.get(case, cases.NOISE),
        "systems": len(group),
        "median_error": np.median([*map(scores.error, group)]),
        "seconds": np.median([outcome.seconds for outcome in group]),
        "megabytes": group[0].megabytes,
        "crashed": sum(bool(outcome.crash) for outcome in group),
    }
    is_search = case not in [*cases.HIDDEN, *cases.LONG]
    exact = [outcome for outcome in group if scores.is_exact(outcome)]
    if is_search:
        row |= {"exact": len(exact), "exact_share": len(exact) / len(group)}
    if method == OURS:
        row["unconverged"] = sum(not outcome.is_converged for outcome in group)
        row["coverage"] = scores.coverage(exact if is_search else group)
        row["coverage_of_all"] = scores.coverage(group)
    if case == cases.STOCHASTIC:
        row |= {"bias": scores.bias(group), "q_ratio": scores.q_ratio(group)}
    return row


def _aims(row: Row, shorter: Row | None) -> Iterator[tuple[str, bool]]:
    """What a row of ours should reach, and whether it does."""
    case = row["case"]
    if case in EXACT:
        yield f"{EXACT[case]} exact", row["exact"] >= EXACT[case]
    if case == "dysts_10":
        yield "error ≤ 0.005", row["median_error"] <= 0.005
        yield "coverage 0.92 to 0.98", 0.92 <= row["coverage"] <= 0.98
        yield "under 2 s", row["seconds"] < 2
    if case == "dysts_10" or case in cases.LONG:
        yield "no crash", not row["crashed"]
    if case in cases.SHORT:
        yield f"share ≥ {published_rate(case):.2f}", row["exact_share"] >= published_rate(case)
    if case in cases.HIDDEN:
        yield "coverage ≥ 0.9", row["coverage"] >= 0.9
    if case == cases.STOCHASTIC:
        limit = 2.69 / np.sqrt(row["systems"])  # seven unbiased means all pass 95 % of the time
        yield "all exact", row["exact"] == row["systems"]
        yield f"bias within ±{limit:.2f}", abs(row["bias"]) <= limit
        yield "Q within 20 %", abs(row["q_ratio"] - 1) <= 0.2
    if case in cases.LONG and shorter:
        for cost in ("seconds", "megabytes"):
            yield f"{cost} ≤ {GROWTH} times the last", row[cost] <= GROWTH * shorter[cost]


def tabulate(outcomes: list[Outcome]) -> pd.DataFrame:
    rows, shorter = [], None
    for (case, method), group in grouped(outcomes).items():
        rows.append(row := _row(case, method, group))
        if method == OURS:
            aims = dict(_aims(row, shorter))
            missed = "; ".join(aim for aim, is_met in aims.items() if not is_met)
            row.update(reach="; ".join(aims), reached="no" if missed else "yes", missed=missed)
        if case in cases.SHORT:
            cell = {"case": case, "noise": row["noise"], "exact_share": published_rate(case)}
            rows.append(cell | {"method": ODR_BINDY})
        if case in cases.LONG:
            shorter = row
    counts = dict.fromkeys(["systems", "exact", "crashed", "unconverged"], "Int64")
    return pd.DataFrame(rows, columns=COLUMNS).astype(counts | {"megabytes": "float"})
