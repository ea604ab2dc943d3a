"""Equations under `observations:` in a study's config."""

import json
import runpy

import pytest
import yaml
from studies import AWKWARD, Study
from tables import noisy, spring

import emdyn
from emdyn.core.layout import WORKFLOW_ROOT
from emdyn.learning.equations.stages import Problem
from emdyn.study import costs
from emdyn.study.experiment import SCRIPTS
from emdyn.study.plan import studies

SPRING = f"unknown k = 1, c\ndx/dt = v  # {AWKWARD}\ndv/dt = -k*x - c*v\n"
DIVERGING = "unknown k = 1\ndx/dt = k*exp(exp(exp(100 + x^2)))"
CONFIG = yaml.safe_load((WORKFLOW_ROOT / "config.yaml").read_text(encoding="utf-8"))
SMALL = CONFIG | {"systems": ["L96"], "methods": {"system": "L96", "variants": None}}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    noisy(spring(80), 0.05).to_csv("spring.csv")
    return tmp_path


def planned(**settings):
    return studies(SMALL | {"observations": {"mine": {"file": "spring.csv", **settings}}})["own"]


def test_a_grid_gives_the_models_of_fit_and_shows_what_failed(tmp_path):
    study = Study.create(tmp_path)
    data = study.folder / f"{AWKWARD}.csv"
    noisy(spring(80), 0.05).to_csv(data)
    (study.folder / f"{AWKWARD}.txt").write_text(SPRING)
    own = {"file": data.name, "sigma_y": {"x": 0.03}, "model_error": "none"}
    own["grid"] = {"equations": [f"{AWKWARD}.txt", DIVERGING]}
    (study.folder / "own.yaml").write_text(json.dumps({"observations": {AWKWARD: own}}))
    log = study.output("--configfile", "own.yaml", "-p", targets=["results/tables/own.csv"])
    assert "touch oops" not in log and not (study.folder / "oops").exists()

    good, bad = (row for _, row in study.table("own").iterrows())
    assert (good.failed, good.converged, bad.failed) == (0, 1, 1)
    assert "beats persistence" in good.verdict and "diverged" in bad.failures
    ours = emdyn.fit(data, {"x": 0.03}, equations=SPRING, model_error="none", progress=False)
    ours.model.save(tmp_path / "ours.nc")
    assert (tmp_path / "ours.nc").read_bytes() == (study.folder / good.file).read_bytes()
    assert not list(study.folder.glob("results/fits/*/checkpoint*"))


def test_a_killed_job_goes_on_from_its_stage(folder, monkeypatch):
    (entry,), main = planned(), runpy.run_path(str(SCRIPTS / "single_fit.py"))["main"]
    paths = folder / entry.recipe(), folder / "model.nc", folder / "states.nc"
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Problem, "_finished", lambda *_: 1 / 0)
        main(*paths)
    begun, begin = [], Problem.begin
    monkeypatch.setattr(Problem, "begin", lambda self: begun.append(self) or begin(self))
    main(*paths)
    assert [len(each.data.times) for each in begun] == [68]  # the held-out fit alone
    assert emdyn.load("model.nc").terms().equals(emdyn.fit("spring.csv").model.terms())


def test_a_name_follows_the_contents_of_the_equations_and_the_data(folder):
    (folder / "spring.txt").write_text(SPRING)
    names = [planned(equations=each)[0].name for each in (SPRING, "spring.txt")]
    (folder / "spring.txt").write_text(SPRING.replace("k = 1", "k = 3"))
    names.append(planned(equations="spring.txt")[0].name)
    noisy(spring(80), 0.05, seed=1).to_csv("spring.csv")
    names.append(planned(equations="spring.txt")[0].name)
    assert names[0] == names[1] and len(set(names)) == 3


def test_resources_grow_with_the_library(folder):
    noisy(spring(5000), 0.05).to_csv("spring.csv")
    small, large = planned(grid={"degree": [1, 12]})
    for cost in (costs.megabytes, costs.minutes):
        assert 0 < cost("fit", small, 1) < cost("fit", large, 1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"equations": "dx/dt = -k*x"}, r"mine: line 1 .*\n    dx/dt = -k\*x\n {13}\^$"),
        ({"equations": "absent.txt"}, "there is no file absent.txt"),
        ({"sigma_y": {"w": 1}}, "σ_y is given for 'w'"),
        ({"lag": 2}, "'lag' is no setting of a fit of equations"),
        ({"model_error": "known"}, "one of auto, none"),
    ],
)
def test_mistakes_stop_the_planning(folder, settings, message):
    with pytest.raises(emdyn.InputError, match=message):
        planned(**settings)
