"""The resolvent F of a tape over many intervals at once, and its exact derivatives.

Each interval takes its own Dormand-Prince steps (1980), as short as its error and its stiffness
demand. The derivatives come from a reverse sweep through each step, so a coefficient costs one
column for each stage and no matrix product.
"""

from typing import NamedTuple

import numpy as np

from emdyn.kernels.jit import kernel
from emdyn.kernels.vectors import LANES, entry, load, splat, store
from emdyn.models.equations.tape import Tape, loaded, play

STAGES = 7  # the last is at the result, and only serves the estimate of the error
_A = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
_NODES = _A.sum(axis=1)
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
STABLE = 2.5  # of h |λ|. Beyond it the tangent grows, even where the state shows no error
RELATIVE = 1e-9  # the tolerance of a state that has grown far past its scale
MAX_STEPS = 100_000  # in one interval
_ELAPSED, _STEP, _TAKEN = range(3)


class Intervals(NamedTuple):
    times: np.ndarray  # at their starts
    spans: np.ndarray
    inputs: np.ndarray  # (interval, input, power): polynomials in the time since the start

    def __call__(self, which: np.ndarray) -> "Intervals":
        return Intervals(self.times[which], self.spans[which], self.inputs[which])


class _Work(NamedTuple):
    """A row is one number of LANES intervals."""

    registers: np.ndarray
    clock: np.ndarray
    x: np.ndarray
    rates: np.ndarray  # by stage and variable
    slopes: np.ndarray  # by stage and slope
    by_rate: np.ndarray  # ∂(the step's result)/∂(one stage's rate)
    by_stage: np.ndarray  # ∂(the step's result)/∂(each stage's state)


@kernel
def _stages(
    tape: Tape, intervals: Intervals, forcing: np.ndarray, first: int, lanes: int, work: _Work
) -> None:
    registers, clock, x, rates, slopes = work[:5]
    size, count, inputs = len(x), len(tape.slopes), intervals.inputs
    step = load(clock, _STEP, 0)
    for stage in range(STAGES):
        for i in range(size):
            total = splat(0.0)
            for earlier in range(stage):
                total += _A[stage, earlier] * load(rates, earlier * size + i, 0)
            store(registers, i, 0, load(x, i, 0) + step * total)
        for lane in range(lanes):
            since = clock[_ELAPSED, lane] + _NODES[stage] * clock[_STEP, lane]
            registers[size, lane] = intervals.times[first + lane] + since
            for j in range(inputs.shape[1]):
                value = 0.0
                for power in range(inputs.shape[2] - 1, -1, -1):
                    value = value * since + inputs[first + lane, j, power]
                registers[size + 1 + j, lane] = value
        play(tape.code, registers, lanes)
        for i in range(size):
            store(rates, stage * size + i, 0, load(registers, tape.outputs[i], 0))
        for e in range(count):
            store(slopes, stage * count + e, 0, load(registers, entry(tape.slopes, e, 2), 0))
        for lane in range(lanes if len(forcing) else 0):
            since = clock[_ELAPSED, lane] + _NODES[stage] * clock[_STEP, lane]
            share, noise = since / intervals.spans[first + lane], forcing[first + lane]
            for i in range(size):
                rates[stage * size + i, lane] += noise[0, i] + noise[1, i] * (2 * share - 1)


@kernel
def _judge(tape: Tape, span: float, tolerance: np.ndarray, lane: int, work: _Work) -> None:
    """Take one lane's step or refuse it, and choose the next; 0 once it has arrived or failed."""
    registers, clock, x, rates, slopes = work[:5]
    size, step, error = len(x), clock[_STEP, lane], 0.0
    for i in range(size):
        total = 0.0
        for stage in range(STAGES):
            total += _ERROR[stage] * rates[stage * size + i, lane]
        error += (step * total / (tolerance[i] + RELATIVE * abs(x[i, lane]))) ** 2
    longest = max(STABLE / np.sqrt(abs(registers[tape.stiffness, lane])), 2 * span / MAX_STEPS)
    is_taken = step > 0 and error <= 1 and step <= longest
    clock[_TAKEN, lane] = step if is_taken else 0.0
    if is_taken:
        clock[_ELAPSED, lane] = min(clock[_ELAPSED, lane] + step, span)
        for i in range(size):
            x[i, lane] = registers[i, lane]
    else:
        for e in range(len(slopes)):
            slopes[e, lane] = 0.0  # they may be infinite
    left = span - clock[_ELAPSED, lane]
    if step == 0 or left <= 1e-12 * span:
        clock[_STEP, lane] = 0.0
        return
    growth = min(max(0.85 * error**-0.1, 0.2), 4.0) if error < np.inf else 0.2
    step = min(step * growth, max(0.9 * longest, 0.2 * step)) if longest > 0 else step * growth
    clock[_STEP, lane] = left / np.ceil(left / step) if step > 1e-10 * span else 0.0


@kernel
def _sweep(tape: Tape, width: int, work: _Work, out: np.ndarray) -> None:
    """The derivatives of the last step: by the state, by a constant forcing, and by θ."""
    size, count, step = len(work.x), len(tape.slopes), load(work.clock, _TAKEN, 0)
    by_rate, by_stage, slopes, square = work.by_rate, work.by_stage, work.slopes, len(work.by_rate)
    out.fill(0.0)
    by_stage.fill(0.0)
    for stage in range(STAGES - 2, -1, -1):
        for i in range(size):
            for j in range(size):
                total = splat(_A[STAGES - 1, stage] * (i == j))
                for later in range(stage + 1, STAGES - 1):
                    total += _A[later, stage] * load(by_stage, later * square + i * size + j, 0)
                store(by_rate, i * size + j, 0, step * total)
                at = i * width + size + j
                store(out, at, 0, load(out, at, 0) + step * total)
        for e in range(count):
            j, by = entry(tape.slopes, e, 0), entry(tape.slopes, e, 1)
            slope = load(slopes, stage * count + e, 0)
            for i in range(size):
                change = load(by_rate, i * size + j, 0) * slope
                at = i * width + (by if by < size else size + by)
                store(out, at, 0, load(out, at, 0) + change)
                if by < size:
                    at = stage * square + i * size + by
                    store(by_stage, at, 0, load(by_stage, at, 0) + change)
    for i in range(size):
        store(out, i * width + i, 0, load(out, i * width + i, 0) + 1.0)


@kernel
def _compose(later: np.ndarray, earlier: np.ndarray, size: int, out: np.ndarray) -> None:
    width = len(out) // size
    for i in range(size):
        for c in range(width):
            total = load(later, i * width + c, 0) if c >= size else splat(0.0)
            for j in range(size):
                total += load(later, i * width + j, 0) * load(earlier, j * width + c, 0)
            store(out, i * width + c, 0, total)


@kernel
def advance(
    tape: Tape,
    theta: np.ndarray,
    starts: np.ndarray,
    intervals: Intervals,
    forcing: np.ndarray,
    tolerance: np.ndarray,
    tangents: np.ndarray,
    budget: float,
) -> tuple[np.ndarray, float]:
    """Where each of the (interval, variable) `starts` ends, and the mean number of steps.

    An end is NaN if it cannot be followed, or if that mean would pass the `budget`.

    `theta` has one row, or one for each. `forcing` (interval, 2, variable), unless empty, is added
    to the rates: a constant and a ramp from -1 to 1. `tangents` (interval, variable, column),
    unless empty, gets [∂F/∂x, ∂F/∂(a constant forcing), ∂F/∂θ]; one failure then ends the work.
    """
    count, size = starts.shape
    width, first_theta = tangents.shape[2], size + 1 + intervals.inputs.shape[1]
    work = _Work(
        loaded(tape),
        np.zeros((3, LANES)),
        np.zeros((size, LANES)),
        np.zeros((STAGES * size, LANES)),
        np.zeros((STAGES * len(tape.slopes), LANES)),
        np.zeros((size * size, LANES)),
        np.zeros((STAGES * size * size, LANES)),
    )
    clock, ends = work.clock, np.full((count, size), np.nan)
    total, latest, spare = (
        np.zeros((size * width, LANES)),
        np.zeros((size * width, LANES)),
        np.zeros((size * width, LANES)),
    )
    effort, share = 0.0, 1 / max(np.ceil(count / LANES), 1)
    for first in range(0, count, LANES):
        lanes = min(LANES, count - first)
        clock.fill(0.0)
        for lane in range(lanes):
            clock[_STEP, lane] = intervals.spans[first + lane]
            for i in range(size):
                work.x[i, lane] = starts[first + lane, i]
            for i in range(theta.shape[1] if first == 0 or len(theta) > 1 else 0):
                work.registers[first_theta + i, lane] = theta[min(first + lane, len(theta) - 1), i]
        for attempt in range(MAX_STEPS):
            _stages(tape, intervals, forcing, first, lanes, work)
            is_done = True
            for lane in range(lanes):
                _judge(tape, intervals.spans[first + lane], tolerance, lane, work)
                is_done &= clock[_STEP, lane] == 0
            if len(tangents):
                _sweep(tape, width, work, latest if attempt else total)
                if attempt:
                    _compose(latest, total, size, spare)
                    total, spare = spare, total
            effort += share
            if is_done or effort > budget:
                break
        for lane in range(lanes):
            if clock[_ELAPSED, lane] < (1 - 1e-11) * intervals.spans[first + lane]:
                if len(tangents):
                    return ends, effort
                continue
            for i in range(size):
                ends[first + lane, i] = work.x[i, lane]
                for c in range(width):
                    tangents[first + lane, i, c] = entry(total, i * width + c, lane)
    return ends, effort
