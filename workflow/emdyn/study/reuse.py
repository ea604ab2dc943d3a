"""Which samples a job can take from a run with another number of them, and need not compute."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from emdyn.core.errors import InputError
from emdyn.storage.checkpoint import Checkpoint, Sample
from emdyn.study.siblings import siblings, with_count

Donors = dict[int, Checkpoint]  # by sample


def find_donors(output: Path, kind: str, samples: int, inputs: Sequence[Checkpoint] = ()) -> Donors:
    """A sibling gives each sample that it holds undamaged, and made from the very same inputs.

    Equal names do not prove that: another processor or NumPy may have made another truth run.
    """
    donors: Donors = {}
    for donor in _readable_siblings(output, kind):
        count = donor.header.samples
        for index in set(range(min(samples, count))) - donors.keys():
            with contextlib.suppress(InputError):
                if all(_is_shared(each, count, index) for each in inputs) and donor[index]:
                    donors[index] = donor
    return donors


def copied(donor: Checkpoint, index: int) -> Sample:
    """As its step gave it."""
    sample = donor[index]
    names = ("failure", "failed_at") if sample["failure"] else sample
    return {name: sample[name] for name in names if name != "sample"}


def promise(donor: Checkpoint, _: int) -> Sample:
    """What the DA step writes in place of states that have been learned from already."""
    return {"learned_in": donor.header.samples}


def promised_donors(states: Checkpoint, output: Path) -> Donors:
    """The models for whose sake the DA step left samples out."""
    donors: Donors = {}
    for index, count in enumerate(states.column("learned_in")):
        if count > 0:
            path = with_count(output, count)
            try:
                donors[index] = Checkpoint(path, "model")
                donors[index][index]
            except InputError as error:
                raise InputError(
                    f"{states.path} lacks sample {index + 1}, whose model was to come from {path},"
                    f" which is now gone or damaged; delete {states.path} and run again."
                ) from error
    return donors


def _readable_siblings(path: Path, kind: str) -> Iterator[Checkpoint]:
    for sibling in siblings(path):
        with contextlib.suppress(InputError):
            yield Checkpoint(sibling, kind)


def _is_shared(file: Checkpoint, count: int, index: int) -> bool:
    """Whether the run with `count` samples has the same sample in its file of this name."""
    sibling = Path(with_count(file.path, count))
    if sibling == file.path:
        return False
    ours, theirs = copied(file, index), copied(Checkpoint(sibling, file.kind), index)
    return ours.keys() == theirs.keys() and all(
        np.asarray(ours[name]).tobytes() == np.asarray(theirs[name]).tobytes() for name in ours
    )
