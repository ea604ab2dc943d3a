# truth → observations → (DA step → ML step) × iterations → evaluation → figures and tables

import gc
import os
import sys
from pathlib import Path

import yaml
from snakemake.utils import min_version, update_config

min_version("9.27")
gc.set_threshold(50_000)  # planning thousands of jobs makes many objects and little garbage

# The folder of this file: with --directory, or as a module, the results go to another.
ROOT = Path(workflow.snakefile).absolute().parent
if not (ROOT / "workflow" / "scripts").is_dir():
    sys.exit("emdyn's Snakefile needs the files beside it; use a local clone or `emdyn init`.")

# Jobs use this Python, and the library beside this file if there is one. Their threads go to
# the samples: BLAS gets one, so that no number depends on how many cores there are.
sys.path.insert(0, str(ROOT / "workflow"))
os.environ.update(
    EMDYN_SCRIPTS=str(ROOT / "workflow" / "scripts"),
    PYTHONPATH=str(ROOT / "workflow"),
    PYTHONSAFEPATH="1",  # or a user's random.py in this folder would stand in for Python's
    PATH=os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()]),
)
shell.prefix(
    "set -euo pipefail; "
    "export OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 OMP_NUM_THREADS=1 VECLIB_MAXIMUM_THREADS=1; "
    'export PYTHONPATH="$(dirname "$EMDYN_SCRIPTS")"; '  # --sdm conda unsets it
)

try:
    from emdyn.core.errors import InputError
    from emdyn.study import costs, products, snakemake_internals
    from emdyn.study.plan import studies
except ModuleNotFoundError as error:
    sys.exit(
        f"Planning needs {error.name} beside Snakemake, even with --sdm conda;"
        " use ./run snakemake, or pip install emdyn's folder."
    )

if snakemake_internals.moves_results(workflow):
    sys.exit("As a module, emdyn cannot take a prefix; remove it, or use --directory.")
snakemake_internals.prepare_for_recovery(workflow)
snakemake_internals.quote_config_for_nodes(workflow)

if snakemake_internals.is_module(workflow):
    # Snakemake would put the module's config in place of the defaults, not on top of them.
    defaults = yaml.safe_load((ROOT / "config.yaml").read_text(encoding="utf-8"))
    update_config(defaults, config)
    config.update(defaults)
else:

    configfile: str(ROOT / "config.yaml")

    if Path("config.yaml").exists() and not ROOT.samefile("."):

        configfile: "config.yaml"


report: "workflow/report/workflow.rst"


wildcard_constraints:
    experiment="[^/]+",
    twin="[^/]+",
    iteration=r"0[1-9]|[1-9]\d+",
    stage="refined|sparse",
    kind="model|refined|sparse",
    code="[0-9a-f]{8}",
    suffix="(-[0-9a-f]{8})?",


include: "workflow/rules/common.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/em.smk"
include: "workflow/rules/evaluation.smk"
include: "workflow/rules/products.smk"
include: "workflow/rules/benchmarks.smk"


rule all:
    default_target: True
    input:
        expand("figures/{name}.pdf", name=FIGURES),
        expand("results/tables/{name}.csv", name=TABLES),


onstart:
    snakemake_internals.drop_default_rate_limit(workflow)
    logger.info("Loading the kernels; the first time, compiling them takes about a minute.")
    shell("python -m emdyn.study.warm_up")
