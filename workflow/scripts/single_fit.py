"""Fit equations to the user's data, as `emdyn fit` does, and check the result."""

import json
from pathlib import Path

import numpy as np
import xarray as xr

from emdyn.api.fitting import fit, held_out_checkpoint
from emdyn.core.errors import DivergenceError
from emdyn.storage.checkpoint import Header, write
from emdyn.storage.outputs import write_array
from emdyn.study.jobs import run


def main(recipe: Path, model: Path, states: Path) -> None:
    arguments = json.loads(recipe.read_text(encoding="utf-8"))
    checkpoint = model.with_name("checkpoint.nc")  # no output, or a failed job would lose it
    try:
        found = fit(**arguments, checkpoint=checkpoint)
    except DivergenceError as error:  # a row of the table, and the rest of the grid goes on
        print("Failed:", error)
        write(model, "model", Header(arguments["seed"], 1, {}, np.nan), [{"failure": str(error)}])
        return write_array(states, "reconstruction", xr.Dataset())
    check = found.check()
    misfits = found.innovations
    misfits = misfits.to_dataarray() if isinstance(misfits, xr.Dataset) else misfits
    outcome = {
        "converged": int(bool(found.converged)),
        "terms": len(found.model.terms()),
        "useful_steps": np.nan if check.useful_steps is None else check.useful_steps,
        "innovation_rms": float(np.sqrt((misfits**2).mean())),
        "set_aside": len(found.set_aside),
        "verdict": str(check),
    }
    print(found._summary(), check, sep="\n\n")
    smoothed = found.states if isinstance(found.states, xr.Dataset) else found.states.to_dataset()
    write_array(states, "reconstruction", smoothed.assign_attrs(outcome))
    found.model.save(model)
    for path in (checkpoint, held_out_checkpoint(checkpoint)):
        path.unlink(missing_ok=True)


if __name__ == "__main__":
    run(main)
