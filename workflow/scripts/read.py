"""Read the user's files as the observations of an experiment. Every sample gets the same."""

from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from emdyn.api.ring.training_data import training_data
from emdyn.learning.quality.pilot import pilot_method
from emdyn.reading.labels import Labels
from emdyn.reading.record import read_record
from emdyn.storage.checkpoint import Header, write
from emdyn.storage.conversions import from_observations
from emdyn.study.jobs import run
from emdyn.study.reuse import copied, find_donors


def main(settings: dict, output: Path) -> None:
    seed, samples = settings.pop("seed"), settings.pop("samples")
    if donor := find_donors(output, "observations", 1).get(0):
        print(f"The observations are those of {donor.path}, whose log has any warnings.")
        header = replace(donor.header, samples=samples)
        return write(output, "observations", header, [copied(donor, 0)] * samples, donor.shared())
    record = read_record(settings["file"], **settings["read"])
    pilot = pilot_method(record.series[0].sizes["site"], **settings.pop("pilot", {}))
    is_controlled = settings.get("quality_control", True)
    data = training_data(record, settings["sigma_y"], pilot if is_controlled else None)
    for note in data.notes():
        print("Warning:", note)
    observations, rows, set_aside = data
    settings["set_aside"] = len(set_aside.table())
    labels = asdict(Labels.of(record))
    header = Header(seed, samples, settings, observations.dt, list(observations.starts), labels)
    steps = np.concatenate([np.arange(len(series)) for series in record.series])[rows]
    shared = {"time": observations.dt * steps}
    write(output, "observations", header, [from_observations(observations)] * samples, shared)


if __name__ == "__main__":
    run(main)
