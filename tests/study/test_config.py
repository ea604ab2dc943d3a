import re
import tomllib
from dataclasses import asdict
from unittest.mock import Mock

import pandas as pd
import pytest
import yaml
from snakemake.utils import update_config
from twins import l96_twin

from emdyn.core.errors import InputError
from emdyn.core.layout import WORKFLOW_ROOT
from emdyn.core.settings import Method
from emdyn.reading import record
from emdyn.study import costs, products
from emdyn.study.plan import studies
from emdyn.study.tables.paper import PAPER


@pytest.fixture(autouse=True)
def in_the_workflow(monkeypatch):
    monkeypatch.chdir(WORKFLOW_ROOT)


def read(name):
    return (WORKFLOW_ROOT / name).read_text(encoding="utf-8")


def config(changes="{}"):
    merged = yaml.safe_load(read("config.yaml"))
    update_config(merged, yaml.safe_load(changes))
    return merged


def nominal(changes="{}"):
    return studies(config(changes))["nominal"][0].experiment


def test_the_defaults_are_the_papers():
    defaults = config()
    assert PAPER["nominal"].items() <= defaults["nominal"].items()
    assert PAPER["size"].items() <= (defaults | defaults["evaluation"]).items()
    assert PAPER["grids"] == defaults["grids"]


def test_the_config_lists_every_setting_with_the_librarys_default():
    in_the_papers_units = {"normalize": False, "initial_sigma_q": 1}
    assert (asdict(Method()) | in_the_papers_units).items() <= config()["nominal"].items()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ("nominal: {lagg: 2}", "nominal.lagg is not a setting; did you mean lag?"),
        ("nominal: {sigma_y: -1}", "nominal.sigma_y is -1; give a positive number"),
        ("nominal: {sigma_y: .nan}", "nominal.sigma_y is 'NaN'"),
        ("nominal: {lag: 2.5}", "nominal.lag is 2.5; give a whole number"),
        ("nominal: {scheme: ful}", "nominal.scheme is 'ful'; give one of approximate, full"),
        ("nominal: {observed_sites: 38}", "observed_sites is 38, but L05III has 36 sites"),
        ("grids: {observed_sites: {L96: [41]}}", "grids.observed_sites.L96: observed_sites is 41"),
        ("grids: {window: []}", "grids.window is empty"),
        ("grids: {sigma_y: [1, 1.0]}", "grids.sigma_y has a value twice"),
        ("grids: {sigma_y: [1, 0]}", "grids.sigma_y is 0"),
        ("grids: {lag: 4}", "grids.lag is 4; give a list"),
        ("samples: 0", "samples is 0"),
        ("systems: [L63]", "systems is 'L63'; give one of L96, L05III"),
        ("nominal: {localize: 4}", "localize cannot keep a full Q"),
        ("nominal: {model_error: known, initial_sigma_q: null}", "give it as initial_sigma_q"),
        (
            "methods: {variants: {x: {activation: tanh, engine: gauss_newton}}}",
            "methods.variants.x: engine",
        ),
        ("beyond: {variants: {localized: {sparse: true}}}", "need a global filter"),
        ("observations: {mine: {sigma_y: 1}}", "observations.mine.file is missing"),
        ("observations: {mine: {file: absent.nc}}", "observations.mine: absent.nc"),
    ],
)
def test_a_bad_config_gets_one_line_that_names_the_key(changes, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        studies(config(changes))
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    "changes",
    [
        "nominal: {activation: tanh}",
        "nominal: {representation: monomial}",
        "nominal: {scheme: full, maximization: joint}",
        "nominal: {localize: 4, model_error: diagonal}",
        "nominal: {assimilation: variational, model_error: known}",
        "nominal: {sparse: true}",
    ],
)
def test_any_valid_nominal_method_can_be_planned_whatever_the_other_studies_change(changes):
    assert len(studies(config(changes))["window"]) == 16


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("{sigma_y: 1e-3}", "{sigma_y: 0.001}"),
        ("{sigma_y: 1}", "{sigma_y: 1.0}"),
        ("{window: 5e3}", "{window: '5000'}"),
        ("{observed_sites: 40, sites: 40}", "{sites: 40}"),
    ],
)
def test_spellings_of_a_value_name_the_same_experiment(one, other):
    assert nominal(f"nominal: {one}").name == nominal(f"nominal: {other}").name


def test_every_setting_changes_the_name_of_the_scores():
    changes = ["{}", "seed: 1", "samples: 3", "iterations: 3", "evaluation: {steps: 999}"]
    changes += [f"nominal: {{{each}}}" for each in ("inflation: 1", "truth_noise: 0.1", "l2: 1")]
    assert len({nominal(each).scores() for each in changes}) == len(changes)


def test_studies_share_the_nominal_experiment():
    plan = studies(config())
    for study in ("sigma_y", "observed_sites", "lag", "scheme", "beyond"):
        assert nominal().name in {entry.experiment.name for entry in plan[study]}


def test_a_users_file_is_read_once_for_a_whole_grid(tmp_path, monkeypatch):
    path, reader = tmp_path / "ring.csv", Mock(wraps=record.read_record)
    pd.DataFrame(l96_twin(20)[1].values).rename_axis("time").to_csv(path)
    monkeypatch.setattr(record, "read_record", reader)
    own = {"ring": {"file": str(path), "sigma_y": 1, "grid": {"lag": [0, 2, 4]}}}
    entries = studies(config() | {"observations": own})["own"]
    assert [(e.experiment.sites, e.experiment.window) for e in entries] == [(12, 21)] * 3
    assert reader.call_count == 1


def test_tensorflow_is_chosen_for_what_gauss_newton_cannot_fit():
    entries = studies(config())["methods"]
    chosen = {entry.label for entry in entries if entry.experiment.method.uses_tensorflow}
    networks = {"dense", "relu", "tanh"}
    assert chosen == networks | {"TensorFlow L-BFGS", "TensorFlow SGD"}


def test_resources_grow_with_the_window_the_scheme_and_the_samples():
    small, base = nominal("nominal: {window: 50}"), nominal()
    assert costs.threads(small) < costs.threads(base) < costs.threads(nominal("samples: 16"))
    for changes in ("nominal: {window: 50000}", "nominal: {scheme: full}"):
        for cost in (costs.megabytes, costs.minutes):
            assert cost("learn", nominal(changes), 1) > cost("learn", base, 1)


def test_every_product_has_a_caption():
    for kind, names in (("figure", products.FIGURES), ("table", products.TABLES)):
        captioned = re.findall(r'^"(\w+)":', read(f"workflow/report/{kind}.rst"), re.M)
        assert set(captioned) == set(names)


def test_the_conda_environment_has_the_same_pins_as_the_requirements():
    def pins(text):
        return set(re.findall(r"([\w-]+)==([\w.]+)", text))

    conda = pins(read("envs/environment.yaml"))
    direct = tomllib.loads(read("pyproject.toml"))["project"]["dependencies"]
    assert set(dict(conda)) == {re.match(r"[\w-]+", each)[0] for each in direct}
    assert conda <= pins(read("envs/requirements.txt"))
