"""emdyn on a trial, through its public interface alone."""

import time
import traceback
from dataclasses import replace
from typing import Any

import numpy as np

import emdyn
from emdyn.study.benchmarks.measuring import peak_megabytes
from emdyn.study.discovery import cases
from emdyn.study.discovery.flows import term_name
from emdyn.study.discovery.outcomes import Outcome
from emdyn.study.discovery.twins import Trial


def factors(term: str) -> str:
    """`x^2*z` as `xxz`."""
    powers = [factor.strip().partition("^") for factor in term.split("*") if factor != "1"]
    return "".join(name * int(power or 1) for name, _, power in powers)


def _findings(trial: Trial, fit: Any) -> dict[str, Any]:
    if "equations" in trial.options:
        found = fit.model.parameters()
    else:
        found = fit.model.terms()
        found = found.set_axis([term_name(name, factors(term)) for name, term in found.index])
    findings = {"values": found["value"].to_dict(), "stderr": found["stderr"].to_dict()}
    if trial.q is not None:
        q = fit.model.q.to_numpy()
        findings["q_ratio"] = list((np.diag(q) if q.ndim == 2 else q) / trial.q)
    return findings | {"is_converged": bool(fit.converged)}


def attempt(case: str, trial: Trial) -> Outcome:
    """Any exception is an outcome too, and is counted."""
    start = time.process_time()
    try:
        fit = emdyn.fit(trial.table, progress=False, **trial.options)
        findings = _findings(trial, fit)
    except Exception as error:
        traceback.print_exc()
        findings = {"crash": repr(error)}
    return Outcome(
        case, cases.OURS, trial.name, trial.truth, time.process_time() - start, **findings
    )


def attempt_with_memory(case: str, trial: Trial) -> Outcome:
    outcomes = []
    megabytes = peak_megabytes(lambda: outcomes.append(attempt(case, trial)))
    return replace(outcomes[0], megabytes=megabytes)


def warm_up(trial: Trial) -> None:
    """So that no timed fit imports or compiles."""
    attempt("", replace(trial, table=trial.table.iloc[:200]))
