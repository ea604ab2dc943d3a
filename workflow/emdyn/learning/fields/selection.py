"""Which candidate terms the data support.

The whole library is never fitted: it is ill-posed, and its wild fine scales mislead. It is only
linearised, to propose sets of terms, and a set stands if its own fit bears it out.
"""

import logging
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np

from emdyn.assimilation.fields.history import History
from emdyn.assimilation.fields.sweep import sweep
from emdyn.core.errors import DivergenceError
from emdyn.learning import subsets
from emdyn.learning.fields.descent import Climb, Estimate, Fitter

MAX_CHOICES, PASSES = 12, 10  # and for the fit of each
SHARES = (2e-3, 2e-4, 2e-2)  # of what the library explains of the first guess: a term's prices
DEARER = (1, 3, 10)  # times the prices, since the linearisation overrates some terms
_LOG = logging.getLogger(__name__)


class Choice(NamedTuple):
    kept: np.ndarray
    theta: np.ndarray
    source: Climb | None  # None for the first guess


def prices(climb: Climb) -> np.ndarray:
    mosaic = climb.sweep.history.mosaic
    degrees = mosaic.system.degrees
    rivals = (degrees == degrees[:, None]).sum(axis=1)
    price = np.log(mosaic.count) + 2 * np.log(rivals * 2.0**degrees)
    return np.where(degrees < 0, 0, price) * climb.coarseness


def select(start: History | Estimate, fitter: Fitter) -> Estimate:
    """From a first guess, or from a choice that is to be bettered."""
    fitter, tried = replace(fitter, rounds=min(fitter.rounds, PASSES)), set()
    first: Iterator[Choice] = iter(())
    if isinstance(start, Estimate):
        best, guess = start, start.history
        climb = _whole(guess, start.is_noisy)
        tried.add(guess.model.kept.tobytes())
    else:
        best, guess = None, start
        climb = _whole(guess.for_regression(), is_frozen=True)
        first = _first_choices(climb)
    for number in range(MAX_CHOICES):
        is_poor = best is None or not best.is_tight
        nearby = _nearby_choices(climb, best.history.model.kept) if best else iter(())
        # A poor model's fields mislead too, so the first guess keeps every other turn.
        offers = [first if is_poor else iter(()), nearby][:: -1 if number % 2 else 1]
        choice = next((each for each in chain(*offers) if each.kept.tobytes() not in tried), None)
        if choice is None:
            break
        tried.add(choice.kept.tobytes())
        try:
            found = fitter(
                _begun(choice, guess), bool(best and best.is_noisy), 2.0, held=choice.source is None
            )
            saved = prices(climb) @ (best.history.model.kept * 1 - choice.kept) if best else 0
            excess = _excess(found, best) if best else -np.inf
            _LOG.debug("terms %s lose %.1f and save %.1f", choice.kept.nonzero()[0], excess, saved)
            if excess < saved:
                best, climb = found, _whole(found.history, found.is_noisy)
        except DivergenceError:
            continue
    if best is None:
        raise DivergenceError("no choice of terms could be followed along the data")
    return best


def _whole(history: History, is_noisy: bool = False, is_frozen: bool = False) -> Climb:
    everything = np.ones(len(history.model.kept), bool)
    return Climb(
        sweep(
            replace(history, model=history.model.keeping(everything)), is_noisy, is_frozen=is_frozen
        )
    )


def _begun(choice: Choice, guess: History) -> History:
    model = choice.source.sweep.history.model if choice.source else guess.model
    now = model.all_theta
    theta = choice.theta.clip(*(now + 0.8 * (model.system.bounds - now)))
    fields = choice.source.sweep.moved(theta - now)[0] if choice.source else guess
    return replace(fields, model=model.keeping(choice.kept, theta))


def _ranked(climb: Climb, held: np.ndarray, price: np.ndarray) -> list[np.ndarray]:
    degrees, rng = climb.sweep.history.model.system.degrees, np.random.default_rng(0)
    starts = [held, *(degrees <= most for most in np.unique(degrees)[-4:])]
    starts += [(degrees < 0) | (rng.random(len(held)) < 0.3) for _ in range(10)]
    problem = climb.regression
    distinct = {e.tobytes(): e for e in subsets.promising(*problem, starts, price)}.values()
    return sorted(distinct, key=lambda kept: subsets.fitted(*problem, kept)[1] + price[kept].sum())


def _first_choices(climb: Climb) -> Iterator[Choice]:
    price = prices(climb)
    price *= climb.explained / price[price > 0].mean()
    rankings = [_ranked(climb, price == 0, share * price) for share in SHARES]
    for kept in [each[0] for each in rankings] + rankings[0][1:3]:
        yield Choice(kept, subsets.fitted(*climb.regression, kept)[0], None)


def _nearby_choices(climb: Climb, held: np.ndarray) -> Iterator[Choice]:
    """Terms come in by their worth, the greatest first; then leaner sets are tried."""
    price = prices(climb)
    own, least = (subsets.fitted(*climb.regression, each)[1] for each in (held, held | True))
    top = max(SHARES[-1] * (own - least) / price[price > 0].mean(), 1)
    for times in dict.fromkeys([*np.geomspace(top, 1, int(np.log(top) / np.log(4)) + 2), *DEARER]):
        for kept in _ranked(climb, held, price * times)[:2]:
            theta, misfit = subsets.fitted(*climb.regression, kept)
            saved = price @ (held * 1 - kept)
            if misfit - own < max(saved, DEARER[-1] * saved):
                yield Choice(kept, theta, climb)


def _excess(rival: Estimate, held: Estimate) -> float:
    """The rival's χ² over the other's, at the smaller of their noises."""
    pair = rival.history, held.history
    sigma_q, sigma_y = (
        np.minimum(*(e.sigma_q for e in pair)),
        np.minimum(*(e.sigma_y for e in pair)),
    )
    either = pair[0].model.kept | pair[1].model.kept
    models = [each.model.keeping(either) if held.is_noisy else each.model for each in pair]
    a, b = (
        sweep(replace(each, model=model, sigma_q=sigma_q, sigma_y=sigma_y), held.is_noisy).sums
        for each, model in zip(pair, models, strict=True)
    )
    excess = a.squares[:, -1, -1].sum() - b.squares[:, -1, -1].sum()
    if held.is_noisy:
        excess += (a.volume + b.volume) @ (models[0].theta - models[1].theta)
    return float(excess) / pair[0].mosaic.overlap
