"""Start a job's script in half the time: python -m emdyn.study.launch SCRIPT [OPTION ...]

A study is thousands of short jobs. This changes no result, and every script also runs without it.
"""

import gc
import runpy
import sys

if __name__ == "__main__":
    gc.set_threshold(500_000)  # imports make many objects and no garbage
    from emdyn.kernels.numba_internals import load_kernels_without_the_compiler

    load_kernels_without_the_compiler()
    sys.argv.pop(0)
    runpy.run_path(sys.argv[0], run_name="__main__")
