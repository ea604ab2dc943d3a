"""The trials of each case: a table, what emdyn is told with it, and the truth that it is not."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from emdyn.core.seeds import Seed
from emdyn.study.discovery import cases
from emdyn.study.discovery.catalogue import POINTS, Records, observe, true_flow
from emdyn.study.discovery.flows import DEGREE, Flow

SHORT_TRIALS, HIDDEN_TRIALS, STOCHASTIC_TRIALS = 64, 40, 20
DIFFUSION = 3  # of stochastic Lorenz-63, in each variable, per √time
_SUBSTEPS = 20


@dataclass(frozen=True)
class Trial:
    name: str
    table: pd.DataFrame
    options: dict[str, Any]  # of `emdyn.fit`
    truth: dict[str, float]
    q: pd.Series | None = None  # the true variance of the error over a step


@dataclass(frozen=True)
class KnownForm:
    equations: str
    parameters: dict[str, float]
    flow: Flow
    start: tuple[float, ...]
    dt: float
    points: int
    spin_up: int  # at most, in steps

    def first_state(self, random: np.random.Generator) -> np.ndarray:
        span = self.dt * self.spin_up * random.uniform(0.25, 1)
        return self.flow.run(self.start, np.array([0, span]), self.dt / _SUBSTEPS)[-1]


LORENZ = KnownForm(
    "dx/dt = sigma*(y - x)\ndy/dt = x*(rho - z) - y\ndz/dt = x*y - beta*z",
    {"sigma": 10, "rho": 28, "beta": 8 / 3},
    Flow.of(x={"x": -10, "y": 10}, y={"x": 28, "y": -1, "xz": -1}, z={"xy": 1, "z": -8 / 3}),
    start=(-8, 8, 27),
    dt=0.02,
    points=1000,
    spin_up=10_000,
)
ROSSLER = KnownForm(
    "dx/dt = -y - z\ndy/dt = x + a*y\ndz/dt = b + z*(x - c)",
    {"a": 0.2, "b": 0.2, "c": 5.7},
    Flow.of(x={"y": -1, "z": -1}, y={"x": 1, "y": 0.2}, z={"": 0.2, "xz": 1, "z": -5.7}),
    start=(-6, 5, 0),
    dt=0.1,
    points=1000,
    spin_up=10_000,
)
FITZHUGH_NAGUMO = KnownForm(
    "dv/dt = c*(v - v^3/3 + w)\ndw/dt = -(v - a + b*w)/c",
    {"a": 0.2, "b": 0.2, "c": 3},
    Flow.of(v={"v": 3, "vvv": -1, "w": 3}, w={"v": -1 / 3, "": 0.2 / 3, "w": -0.2 / 3}),
    start=(-1, 1),
    dt=0.05,
    points=400,
    spin_up=400,
)
SEIR = KnownForm(
    "N = 1e6\ndS/dt = -beta*S*I/N\ndE/dt = beta*S*I/N - sigma*E\n"
    "dI/dt = sigma*E - gamma*I\ndR/dt = gamma*I",
    {"beta": 0.5, "sigma": 0.2, "gamma": 0.1},
    Flow.of(S={"SI": -0.5e-6}, E={"SI": 0.5e-6, "E": -0.2}, I={"E": 0.2, "I": -0.1}, R={"I": 0.1}),
    start=(999_000, 500, 500, 0),
    dt=1,
    points=150,
    spin_up=8,
)
KNOWN_FORMS = dict(zip(cases.HIDDEN, [LORENZ, ROSSLER, FITZHUGH_NAGUMO, SEIR], strict=True))


def _table(flow: Flow, times: np.ndarray, values: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(values, pd.Index(times, name="time"), list(flow.variables))


def _search(degree: int, **options: Any) -> dict[str, Any]:
    return {"degree": degree, "sparse": True, **options}


def catalogued(records: Records) -> Iterator[Trial]:
    for name, record in records.items():
        flow = true_flow(record)
        table = _table(flow, record["times"], record["values"])
        yield Trial(name, table, _search(DEGREE), flow.terms)


def short(points: int, noise: float, random: np.random.Generator) -> Trial:
    """Fung's test: one run without gaps, whose pooled spread over ten time units sets σ_y."""
    flow, times = LORENZ.flow, 0.01 * np.arange(1000)
    states = flow.run(LORENZ.start, times, 0.001)
    sigma_y = noise * states.std()
    table = _table(flow, times, states + sigma_y * random.normal(size=states.shape))
    return Trial("", table.iloc[:points], _search(2, sigma_y=sigma_y), flow.terms)


def known(form: KnownForm, hidden: str, points: int, random: np.random.Generator) -> Trial:
    """Each parameter starts at half or twice its value."""
    times = form.dt * np.arange(points)
    states = form.flow.run(form.first_state(random), times, form.dt / _SUBSTEPS)
    table = _table(form.flow, times, observe(states, cases.NOISE, random))
    starts = [
        f"{name} = {value * random.choice([0.5, 2]):.6g}" for name, value in form.parameters.items()
    ]
    options = {"equations": f"unknown {', '.join(starts)}\n{form.equations}"}
    return Trial(hidden, table.drop(columns=list(hidden)), options, form.parameters)


def stochastic(random: np.random.Generator, points: int = POINTS) -> Trial:
    """The true Q is measured: how far each step of the run ends from where the flow alone leads."""
    flow, step = LORENZ.flow, LORENZ.dt / _SUBSTEPS
    fine = step * np.arange(points * _SUBSTEPS)
    kicks = DIFFUSION * np.sqrt(step) * random.normal(size=(len(fine) - 1, 3))
    states = flow.run(LORENZ.first_state(random), fine, step, kicks)[::_SUBSTEPS]
    forecasts = [flow.run(state, np.array([0, LORENZ.dt]), step)[1] for state in states[:-1]]
    q = pd.Series(np.mean((states[1:] - forecasts) ** 2, axis=0), list(flow.variables))
    table = _table(flow, LORENZ.dt * np.arange(points), observe(states, cases.NOISE, random))
    return Trial("", table, _search(DEGREE), flow.terms, q)


def trials(case: str, seed: int) -> Iterator[Trial]:
    """Of a case that is not from the catalogue."""

    def generators(count: int) -> list[np.random.Generator]:
        return [Seed(seed, index).generator(case) for index in range(count)]

    if case in cases.SHORT:
        yield from (short(*cases.SHORT[case], random) for random in generators(SHORT_TRIALS))
    elif case in cases.LONG:
        yield known(LORENZ, "", cases.LONG[case], *generators(1))
    elif case == cases.STOCHASTIC:
        yield from map(stochastic, generators(STOCHASTIC_TRIALS))
    else:
        form = KNOWN_FORMS[case]
        for index, random in enumerate(generators(HIDDEN_TRIALS)):
            variables = form.flow.variables  # each is hidden in turn
            yield known(form, variables[index % len(variables)], form.points, random)
