import os

# As in the workflow: small matrices are fastest, and sums repeatable, on one thread.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import pytest
from hypothesis import settings

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """An undisturbed run of the tiny study on one core. Tests leave it as it is."""
    from studies import Study

    study = Study.create(tmp_path_factory.mktemp("finished"))
    study.run("--cores", "1")
    return study
