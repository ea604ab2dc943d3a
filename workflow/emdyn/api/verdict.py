"""Whether a model is any good, in plain words."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from emdyn.models.protocol import Runnable

FREE_RUNS, FREE_STEPS, STRIDE = 4, 5000, 50
ESCAPE = 10  # times the range of the states: a run this far out has blown up
MARGIN = 0.1  # the share of a baseline's squared error that a useful forecast removes


class Caution(UserWarning):
    """Of something that the verdict says too."""


@dataclass(frozen=True)
class Check:
    """What `Fit.check` found. Print it for the verdict."""

    errors: pd.DataFrame | None  # RMS, by lead: model, persistence, climatology, noise
    unstable_after: int | None  # the step at which a free run first blew up
    _obstacle: str = ""  # why there are no errors
    _notes: tuple[str, ...] = ()  # on the values that were not used
    _remedy: str = ""
    _cautions: tuple[str, ...] = ()  # on the fit itself
    _free_steps: int = FREE_STEPS

    @property
    def useful_steps(self) -> int | None:
        """Up to which lead the forecasts beat both baselines; None if that is unknown."""
        return None if self.errors is None else useful_steps(self.errors)

    def __str__(self) -> str:
        remedy = [f"Remedy: {self._remedy}"] if self._remedy else []
        notes = [f"Data: {note}" for note in self._notes]
        cautions = [f"Fit: {caution}" for caution in self._cautions]
        return "\n".join([self._skill(), self._stability(), *remedy, *cautions, *notes])

    def _skill(self) -> str:
        if self.errors is None:
            return f"Skill: UNKNOWN, since {self._obstacle}"
        if steps := self.useful_steps:
            reach = "at least" if steps == self.errors.index[-1] else "up to"
            return (
                "Skill: on held-out data the model beats persistence and climatology "
                f"{reach} {steps} step{'s' * (steps > 1)} ahead."
            )
        return (
            "Skill: POOR. On held-out data the model does not beat both persistence and "
            "climatology; do not rely on its forecasts or its equation."
        )

    def _stability(self) -> str:
        if self.unstable_after is None:
            return f"Stability: free runs of {self._free_steps:,} steps stay bounded."
        return (
            f"Stability: UNSTABLE. A free run blows up after {self.unstable_after:,} steps; "
            "do not use the model for long runs."
        )


def useful_steps(errors: pd.DataFrame) -> int:
    """The longest lead with a clear gain on both baselines, and no loss at any shorter one."""
    baseline = errors[["persistence", "climatology"]].min(axis=1) ** 2
    gain = baseline - errors["model"] ** 2
    # No forecast can remove the noise. The floor is for a σ_y that was overstated.
    removable = np.maximum(baseline - errors["noise"] ** 2, baseline / 4)
    is_useful = (gain > 0).cummin() & (gain > MARGIN * removable)
    return int(max(errors.index[is_useful], default=0))


def unstable_after(
    model: Runnable, states: np.ndarray, axis: int | None = None, stride: int = STRIDE
) -> int | None:
    """The first step at which a run from one of a few of the (time, variable) `states` blows up.

    With `axis` 0, each variable has a range of its own.
    """
    center, bound = states.mean(axis), ESCAPE * np.ptp(states, axis)
    current = states[np.linspace(0, len(states) - 1, FREE_RUNS + 1)[1:].astype(int)]
    for done in range(0, FREE_STEPS, stride):
        runs = model.run(current, stride)
        is_inside = (np.abs(runs - center) <= bound + 1e-9 * np.abs(center)).all(axis=(1, 2))
        if not is_inside.all():
            return done + int(is_inside.argmin())
        current = runs[-1]
    return None
