# truth → observations → (DA step → ML step) × iterations → evaluation → figures and tables

import gc
import os
import sys
from pathlib import Path

from snakemake.utils import min_version

min_version("9.27")
gc.set_threshold(50_000)  # planning thousands of jobs makes many objects and little garbage

# Jobs use this Python, and the library beside this file if there is one. Their threads go to
# the samples: BLAS gets one, so that no number depends on how many cores there are.
LIBRARY = str(Path(workflow.basedir, "workflow"))
sys.path.insert(0, LIBRARY)
os.environ.update(
    PYTHONPATH=LIBRARY,
    PYTHONSAFEPATH="1",  # or a user's random.py in this folder would stand in for Python's
    PATH=os.pathsep.join([str(Path(sys.executable).parent), *os.get_exec_path()]),
)
shell.prefix(
    "set -euo pipefail; "
    "export OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 OMP_NUM_THREADS=1 VECLIB_MAXIMUM_THREADS=1; "
)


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
    drop_default_rate_limit()
    logger.info("Loading the kernels; the first time, compiling them takes about a minute.")
    shell("python -m emdyn.warm_up")
