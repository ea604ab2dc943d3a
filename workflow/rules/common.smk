# Look-ups from a job's wildcards to its experiment, and what each job needs.

import json
from dataclasses import asdict

from emdyn.study.cases import plan as cases
from emdyn.study.discovery import plan as discovery
from emdyn.study.discovery.cases import CATALOGUE

try:
    STUDIES = studies(config)
except InputError as error:
    sys.exit(f"Bad config: {error}")

FITS = {entry.name: entry for entry in STUDIES["own"] if isinstance(entry, SingleFit)}
ENTRIES = [each for study in STUDIES.values() for each in study if not isinstance(each, SingleFit)]
RINGS = [entry.experiment for entry in ENTRIES if not entry.experiment.is_twin]
TWINS = [entry.experiment for entry in ENTRIES if entry.experiment.is_twin]
if not snakemake_internals.is_on_node(workflow) and (advice := adoption.advice(TWINS)):
    sys.exit(advice)

# By wildcard: an experiment that uses the file of each name.
KNOWN = {
    "experiment": {entry.experiment.name: entry.experiment for entry in ENTRIES},
    "truth": {twin.truth.name: twin for twin in TWINS},
    "reference": {twin.reference.name: twin for twin in TWINS},
    "twin": {twin.observations.name: twin for twin in TWINS},
    "own": {ring.observations.name: ring for ring in RINGS},
    "fit": FITS,
}
# Snakemake reads braces in this file's whole path as wildcards, even when conda is not used.
ENVIRONMENT = None if set("{}") & set(str(WORKFLOW_ROOT)) else "../../envs/environment.yaml"

INGREDIENTS = {kind: products.ingredients(kind, STUDIES) for kind in ("figure", "table")}
# The default target: all but the screening, which is long, and tables that would have no rows.
FIGURES = [name for name in products.FIGURES if name != "screening"]
TABLES = [name for name, shown in products.TABLES.items() if STUDIES[shown[0]]]
if config.get("benchmarks"):
    FIGURES += ["discovery", "fields", *(f"case_{name}" for name in cases.NAMES)]
    TABLES += ["speed", "sindy", "discovery", "fields", "cases"]

# Groups and resources only matter to a scheduler, and would double the time of a dry run.
ON_CLUSTER = snakemake_internals.is_on_cluster(workflow)
CORES = 1 if ON_CLUSTER else snakemake_internals.cores(workflow)
CHAIN = "em" if ON_CLUSTER else None

# Snakemake follows an EM chain by recursion, a dozen frames for each step.
sys.setrecursionlimit(1000 + 30 * max(entry.experiment.iterations for entry in ENTRIES))


def experiment(wildcards):
    key = next(key for key in wildcards.keys() if key in KNOWN)
    if wildcards[key] not in KNOWN[key]:
        raise WorkflowError(f"The config has no {key} named {wildcards[key]}.")
    return KNOWN[key][wildcards[key]]


def observations_file(wildcards):
    return experiment(wildcards).observations.path


def model_file(wildcards, iteration):
    return f"{experiment(wildcards).folder}/model-{iteration:02d}.nc"


def previous_model(wildcards):
    return model_file(wildcards, int(wildcards.iteration) - 1)


def model_history(wildcards):
    return [model_file(wildcards, j + 1) for j in range(int(wildcards.iteration))]


def model_to_refine(wildcards):
    earlier = {"refined": "model-{iteration}", "sparse": "refined-{iteration}-{code}"}
    return f"{experiment(wildcards).folder}/{earlier[wildcards.stage]}.nc".format(**wildcards)


def settings_of(file):
    return lambda wildcards: json.dumps(getattr(experiment(wildcards), file).settings)


def method_settings(wildcards):
    return json.dumps(asdict(experiment(wildcards).method))


def threads_for(wildcards):
    wanted = costs.threads(experiment(wildcards))
    # A job starts up on one thread, so a few cores are better spent on several jobs.
    return wanted if ON_CLUSTER else min(wanted, max(CORES // 4, 1))


def needs(step):
    """Memory and run time from the cost model, larger at each retry."""

    def growing(cost):
        return lambda wildcards, threads, attempt: attempt * cost(
            step, experiment(wildcards), threads
        )

    return (
        {"mem_mb": growing(costs.megabytes), "runtime": growing(costs.minutes)}
        if ON_CLUSTER
        else {}
    )


def ingredients(kind):
    return lambda wildcards: INGREDIENTS[kind][wildcards.name]


def recorded_flows(wildcards):
    return discovery.records(config["seed"], wildcards.case) if wildcards.case in CATALOGUE else []


def case_fit_inputs(wildcards):
    found = cases.fits(wildcards.study, config["seed"])[f"case-{wildcards.study}-{wildcards.code}"]
    return {"recipe": ancient(found.recipe()), "table": ancient(found.arguments["observations"][0])}
