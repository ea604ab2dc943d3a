"""What `emdyn fit`, `show`, `assimilate` and `forecast` do, once their options are parsed."""

import sys
import warnings
from pathlib import Path
from typing import Any

from numba.core import event
from tqdm import tqdm

from emdyn.api import fitting
from emdyn.api.model import load
from emdyn.api.verdict import Caution
from emdyn.storage.outputs import check_outputs, write_array


class _CompilationNotice(event.Listener):
    """Explains the wait, once, if a kernel is not in the cache."""

    has_spoken = False

    def on_start(self, event: event.Event) -> None:
        if not self.has_spoken:
            self.has_spoken = True
            tqdm.write("Compiling kernels, on first use only: up to half a minute...", sys.stderr)

    def on_end(self, event: event.Event) -> None:
        pass


def fit(
    observations: list[str],
    output: Path,
    sigma_y: str | None = None,
    states: Path | None = None,
    report: Path | None = None,
    no_check: bool = False,
    quiet: bool = False,
    **options: Any,
) -> None:
    if report:
        fitting.check_report_format(report)
    checkpoint = Path(f"{output}.checkpoint")
    checkpoints = checkpoint, fitting.held_out_checkpoint(checkpoint)
    inputs = [*observations, sigma_y, options.get("equations")]
    check_outputs([output, states, report, *checkpoints], inputs)
    warnings.simplefilter("ignore", Caution)  # the verdict has them

    source = observations if len(observations) > 1 else observations[0]
    with event.install_listener("numba:compile", _CompilationNotice()):
        found = fitting.fit(source, sigma_y, checkpoint=checkpoint, progress=not quiet, **options)
        found.model.save(output)
        if states:
            write_array(states, "reconstruction", found.states)
        check = found.check(hold_out=not no_check)
    if report:
        found.report(report)
    for path in checkpoints:
        path.unlink(missing_ok=True)

    written = ", ".join(str(path) for path in (output, states, report) if path)
    print(found._summary(), check, f"Wrote {written}.", sep="\n\n")


def show(model: Path, sample: int = 0) -> None:
    print(load(model, sample))


def assimilate(model: Path, record: str, output: Path, sample: int = 0, **reading: Any) -> None:
    check_outputs([output], [model, record])
    with event.install_listener("numba:compile", _CompilationNotice()):
        states = load(model, sample).assimilate(record, **reading)
    write_array(output, "reconstruction", states)
    print(f"Wrote {output}.")


def forecast(model: Path, start: str, output: Path, sample: int = 0, **options: Any) -> None:
    check_outputs([output], [model, start, options.get("inputs"), options.get("edges")])
    with event.install_listener("numba:compile", _CompilationNotice()):
        run = load(model, sample).forecast(start, **options)
    write_array(output, "forecast", run)
    print(f"Wrote {output}.")
