"""The names of the benchmark's files. A change to emdyn redoes its fits, and not the peer's."""

from pathlib import Path

from emdyn.core.layout import WORKFLOW_ROOT
from emdyn.core.sources import PACKAGE
from emdyn.study.digests import code_digest, digest, file_digest
from emdyn.study.discovery import cases
from emdyn.study.experiment import SCRIPTS
from emdyn.study.products import write_recipe

RECORDS = "results/discovery/{case}/records-{code}.npz"
THEIRS = "results/discovery/{case}/pysindy-{code}.json"
OURS = "results/discovery/{case}/emdyn-{code}.json"
_PLUMBING = frozenset({"emdyn.study.jobs", "emdyn.study.benchmarks", "emdyn.storage.atomic"})


def _code(*scripts: str | Path, skip: frozenset[str] = _PLUMBING) -> str:
    return code_digest(tuple(SCRIPTS / script for script in scripts), skip)


def _pins(peer: str) -> str:
    return file_digest(WORKFLOW_ROOT / "envs" / f"{peer}.txt")


def records(seed: int, case: str) -> str:
    code = _code("discovery/record.py", "peers/run_dysts.py", skip=_PLUMBING | {cases.__name__})
    return RECORDS.format(case=case, code=digest(seed, cases.CATALOGUE, code, _pins("dysts")))


def theirs(seed: int, case: str) -> str:
    code = _code("discovery/compare.py", "peers/run_pysindy_flows.py")
    return THEIRS.format(case=case, code=digest(records(seed, case), code, _pins("pysindy")))


def ours(seed: int, case: str) -> str:
    code = _code("discovery/fit.py", PACKAGE / "api" / "fitting.py")
    return OURS.format(case=case, code=digest(records(seed, case), code))


def ingredients(kind: str, seed: int) -> dict[str, str | list[str]]:
    """The inputs of the `figure` or the `table`, as `products.ingredients` gives them."""
    files = [ours(seed, case) for case in cases.ALL]
    files += [theirs(seed, case) for case in cases.CATALOGUE]
    published = file_digest(Path(__file__).with_name("odr_bindy.yaml"))
    code = _code("discovery/show.py", skip=frozenset())
    return {"recipe": write_recipe(kind, "discovery", files, code, published), "results": files}
