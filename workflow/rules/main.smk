# truth → observations → (DA step → ML step) × iterations → evaluation → figures and tables
#
# Users keep their Snakefile from one release to the next. It gives STUDY, its folder, and takes ALL.

import gc
import os
import sys
from pathlib import Path

import yaml
from snakemake.utils import min_version, update_config

min_version("9.27")
gc.set_threshold(50_000)  # planning thousands of jobs makes many objects and little garbage

try:
    from emdyn.core.errors import InputError
    from emdyn.core.layout import WORKFLOW_ROOT
    from emdyn.study import adoption, costs, fork_server, products, snakemake_internals
    from emdyn.study.experiment import SCRIPTS
    from emdyn.study.launch import ONE_THREAD, SERVER
    from emdyn.study.plan import studies
    from emdyn.study.single_fit import SingleFit
except ModuleNotFoundError as error:
    sys.exit(
        f"Planning needs {error.name} beside Snakemake, even with --sdm conda;"
        " use ./run snakemake, or pip install emdyn's folder."
    )

# Jobs use this Python and this library.
os.environ.update(
    EMDYN_SCRIPTS=str(SCRIPTS),
    PYTHONPATH=str(SCRIPTS.parent),
    PYTHONSAFEPATH="1",  # or a user's random.py in this folder would stand in for Python's
    PATH=os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()]),
)
os.environ.pop(SERVER, None)  # that of an outer run may hold other code
ONE_BLAS_THREAD = " ".join(map("=".join, ONE_THREAD.items()))
shell.prefix(
    "set -euo pipefail; "
    f"export {ONE_BLAS_THREAD}; "
    'export PYTHONPATH="$(dirname "$EMDYN_SCRIPTS")"; '  # --sdm conda unsets it
)

if snakemake_internals.moves_results(workflow):
    sys.exit("As a module, emdyn cannot take a prefix; remove it, or use --directory.")
snakemake_internals.prepare_for_recovery(workflow)
snakemake_internals.quote_config_for_nodes(workflow)
snakemake_internals.spare_repeated_work(workflow)

if snakemake_internals.is_module(workflow):
    # Snakemake would put the module's config in place of the defaults, not on top of them.
    defaults = yaml.safe_load((STUDY / "config.yaml").read_text(encoding="utf-8"))
    update_config(defaults, config)
    config.update(defaults)
else:

    configfile: str(STUDY / "config.yaml")

    if Path("config.yaml").exists() and not STUDY.samefile("."):

        configfile: "config.yaml"


report: "../report/workflow.rst"


wildcard_constraints:
    experiment="[^/]+",
    twin="[^/]+",
    iteration=r"0[1-9]|[1-9]\d+",
    stage="refined|sparse",
    kind="model|refined|sparse",
    code="[0-9a-f]{8}",
    suffix="(-[0-9a-f]{8})?",


include: "common.smk"
include: "pruning.smk"
include: "data.smk"
include: "em.smk"
include: "fits.smk"
include: "evaluation.smk"
include: "quartic.smk"
include: "products.smk"
include: "benchmarks.smk"
include: "discovery.smk"
include: "fields.smk"
include: "cases.smk"


ALL = [
    *expand("figures/{name}.pdf", name=FIGURES),
    *expand("results/tables/{name}.csv", name=TABLES),
]


onstart:
    snakemake_internals.drop_default_rate_limit(workflow)
    logger.info("Loading the kernels; the first time, compiling them takes about 20 seconds.")
    if sys.platform == "linux" and not ON_CLUSTER:
        fork_server.start()
    else:
        shell("python -m emdyn.study.warm_up")
