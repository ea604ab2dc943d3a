"""A quick fit ahead of the real one, whose innovations tell gross errors from real extremes.

It only decides which values are kept, so a record that loses none is fitted as if it had not run.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from emdyn.core.errors import DivergenceError
from emdyn.core.observations import Observations
from emdyn.core.seeds import Seed
from emdyn.core.settings import Method
from emdyn.learning.em import Iterate, assimilate, first_iterate, learn, smooth_series
from emdyn.learning.quality.screening import spikes, wild
from emdyn.learning.quality.threshold import excess_spread, robust_spread, threshold
from emdyn.learning.roughness import guess_sigma_y

SEED = Seed(0)  # what is set aside depends on no seed of the user's
VALUES, FEWEST_TIMES = 20_000, 100  # how much of a record is learned from, or smoothed at once
MAX_ITERATIONS, SETTLED = 12, 0.1  # the change of σ_q at which learning stops
MAX_ROUNDS = 10
HEAVY_TAILS = 3  # times their variance: the errors of a model and its states are not Gaussian
BURST = 8  # steps by which a run of gross errors is followed in one round
MANY_SITES, RADIUS = 64, 4  # beyond which the smoother is local
NEARBY = 2  # sites to either side, over which a model that fails is failing alike


def pilot_method(
    sites: int, width: int = Method.width, compositions: int = Method.compositions
) -> Method:
    return Method(
        representation="monomial",
        width=width,
        compositions=compositions,
        model_error="scalar",
        localize=RADIUS if sites > MANY_SITES else None,
    )


def excerpt(observations: Observations) -> Observations:
    """The stretch of a long record that has the most values."""
    length = _length(observations)
    if len(observations.values) <= length:
        return observations
    totals = np.r_[0, np.isfinite(observations.values).sum(axis=1).cumsum()]
    first = int((totals[length:] - totals[:-length]).argmax())
    starts = [start - first for start in observations.starts if first < start < first + length]
    values = observations.values[first : first + length]
    return replace(observations, values=values, starts=(0, *starts))


def quick_fit(observations: Observations, method: Method) -> Iterate:
    """EM, until σ_q has roughly settled. If it diverges, once more in finer steps."""
    try:
        return _settled(observations, method)
    except DivergenceError:
        return _settled(observations, replace(method, compositions=8 * method.compositions))


def _settled(observations: Observations, method: Method) -> Iterate:
    iterate = first_iterate(observations, method, SEED)
    for number in range(MAX_ITERATIONS):
        states, before = assimilate(observations, iterate, method, SEED), iterate.sigma_q
        iterate = learn(observations.origins, states, iterate, method, SEED)
        if number > 2 and abs(iterate.sigma_q - before) < SETTLED * before:
            break
    return iterate


def gross_errors(observations: Observations, method: Method, *, is_guess: bool) -> np.ndarray:
    """Where the values are gross errors. With `is_guess`, σ_y is guessed anew without them.

    A large innovation makes a suspect. Suspects are left out, and those are convicted that also
    disagree with what the smoother then makes of all the values before, after and beside them.
    """
    values = observations.values
    is_seen, convicted = np.isfinite(values), wild(values, alike=True)
    limit, suspects = threshold(is_seen.sum()), convicted | spikes(values)
    tried, learned_without = suspects.copy(), np.zeros_like(suspects)
    try:
        for number in range(MAX_ROUNDS):
            trusted = replace(observations, values=np.where(suspects, np.nan, values))
            if len(trusted.dense_rows) < 2:
                break
            if is_guess:
                guess = guess_sigma_y(trusted.values, trusted.starts)
                trusted = replace(trusted, sigma_y=np.full(trusted.sites, guess))
            # Learn again once the errors found could have spoilt the model.
            if number == 0 or (number < 6 and (convicted & ~learned_without).any()):
                iterate, learned_without = quick_fit(excerpt(trusted.dense), method), suspects
            innovations, departures = _departures(trusted, values, iterate, method)
            nearby = _spread_nearby(innovations, suspects | (abs(innovations) > limit / 2))
            spread = np.maximum(excess_spread(innovations), nearby)
            is_off = np.where(np.isnan(departures), convicted, abs(departures) > limit * spread)
            convicted, surprise = suspects & is_off, abs(innovations) / spread
            follows = _after(convicted, 1) & (surprise > limit / 2)
            new = (surprise > limit - 1) | follows | _after(follows, BURST)
            for start in observations.starts:  # a first value has no innovation; it spoils the next
                new[start] |= new[start + 1 : start + 3].any(axis=0)
            new &= is_seen & ~convicted & (~tried | follows | (surprise > limit))
            if not (new & ~tried).any() and np.array_equal(convicted, suspects):
                break
            suspects, tried = convicted | new, tried | new
            if number and not suspects.any():
                break
    except DivergenceError:
        pass  # what is known so far stands; the real fit will explain its own divergence
    return convicted


def _length(observations: Observations) -> int:
    return max(FEWEST_TIMES, VALUES // observations.sites)


def _departures(
    trusted: Observations, values: np.ndarray, iterate: Iterate, method: Method
) -> np.ndarray:
    """The innovations of `trusted`, and `values` minus its smoothed states; both standardised."""
    found, units = np.full((2, *values.shape), np.nan), iterate.surrogate.units
    # Not across long gaps, after which a good value surprises the smoother as much as a bad one.
    for rows in replace(trusted, values=values).dense_pieces:
        for part in np.array_split(rows, -(-len(rows) // (4 * _length(trusted)))):
            piece = replace(trusted, values=trusted.values[part], starts=(0,))
            if np.isnan(piece.values).all():
                continue
            with suppress(DivergenceError):  # then the piece goes unjudged
                smoothed = smooth_series(piece, iterate, method, SEED)
                variance = smoothed.ensemble.var(axis=1, ddof=1) * units.scale**2
                spread = np.sqrt(HEAVY_TAILS * (variance + iterate.q) + trusted.sigma_y**2)
                found[0, part] = smoothed.innovations
                found[1, part] = (values[part] - units.to_user(smoothed.mean)) / spread
    return found


def _spread_nearby(innovations: np.ndarray, where: np.ndarray) -> np.ndarray:
    """Their spread around the cells `where`, discounted for chance: above 1 if the model fails."""
    found, sites = np.zeros(where.shape), where.shape[1]
    rows = np.flatnonzero((where | np.isfinite(innovations)).any(axis=1))
    for i, site in np.argwhere(where[rows]):
        beside = np.arange(site - NEARBY, site + NEARBY + 1) % sites
        around = innovations[np.ix_(rows[max(i - NEARBY - 1, 0) : i + NEARBY + 2], beside)]
        found[rows[i], site] = 0.75 * robust_spread(around)
    return found


def _after(mask: np.ndarray, steps: int) -> np.ndarray:
    """Where `mask` was set at the same site, up to `steps` before."""
    found = np.zeros_like(mask)
    for step in range(1, steps + 1):
        found[step:] |= mask[:-step]
    return found
