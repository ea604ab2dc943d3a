"""Gauss-Newton on the fields and θ together, while the noise is scored."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from emdyn.assimilation.fields.basis import BANDS
from emdyn.assimilation.fields.guess import QUIETEST
from emdyn.assimilation.fields.history import History
from emdyn.assimilation.fields.sweep import WIDTH, Sweep, sweep
from emdyn.core.errors import DivergenceError
from emdyn.learning.equations.quadratic import Quadratic

LEAST = 5e-3  # σ_q over σ_y: the model is then trusted over some 200 steps
FINEST = 3e-3  # of the whole rate: less may be the grid's error, or that of the data's solver
FALL, RISE = 30.0, 9.0  # the most by which a pass divides and multiplies a variance
DOUBT = 2.0  # standard errors by which a band's χ² must pass its expectation, to need model error
NOISY = 0.03  # the share of its equations that a stochastic field's data overrule
SETTLED = 0.02  # of a scale: a move too small to change the linearisation
_LOG = logging.getLogger(__name__)


@dataclass(frozen=True)
class Climb:
    """A sweep, and the likelihood of θ that it gives."""

    sweep: Sweep

    @cached_property
    def widths(self) -> np.ndarray:
        """Of a prior that matters only where the data say nothing."""
        history, pulls = self.sweep.history, np.sqrt(self.sweep.sums.pulls)
        model, sites = history.model, len(history.mosaic.tiles[0].sites)
        # Far from the origin, the terms of a polynomial are large and nearly cancel.
        remoteness = np.linalg.norm(history.center[0], axis=1) / history.scale / np.sqrt(sites)
        cancelling = max(remoteness.max() / 3, 1) ** model.system.degrees.max(initial=0)
        widths = WIDTH * cancelling / np.where(pulls > 0, pulls, 1)
        own = np.maximum(widths, 10 * np.abs(model.theta))
        return np.where(model.system.degrees[model.kept] < 0, own, widths)

    @cached_property
    def quadratic(self) -> Quadratic:
        """A coefficient is drawn to zero. A parameter is only held back."""
        sums, history = self.sweep.sums, self.sweep.history
        model, gram = history.model, sums.squares.sum(axis=0) / history.mosaic.overlap
        offsets = model.theta * (model.system.degrees[model.kept] >= 0)
        information = gram[:-1, :-1] + np.diag(self.widths**-2 + 1e-13 * np.diag(gram)[:-1])
        slope = gram[-1, :-1] + sums.volume / history.mosaic.overlap + offsets / self.widths**2
        try:
            lower = np.linalg.cholesky(information)
        except np.linalg.LinAlgError:
            raise DivergenceError("the data no longer determine the equations") from None
        return Quadratic(lower.T, -np.linalg.solve(lower, slope))

    @cached_property
    def change(self) -> np.ndarray:
        """Most of the way to a bound at the furthest, since the model may be undefined on it."""
        model = self.sweep.history.model
        return self.quadratic.step(*0.8 * (model.system.bounds[:, model.kept] - model.theta))

    @property
    def regression(self) -> tuple[np.ndarray, np.ndarray]:
        """χ² = ‖factor θ - target‖², in θ itself."""
        factor, target = self.quadratic
        return factor, target + factor @ self.sweep.history.model.theta

    @property
    def explained(self) -> float:
        """The χ² that all the unknowns together account for."""
        return float(np.square(self.regression[1]).sum())

    @property
    def coarseness(self) -> float:
        """By how much precise data's χ² overstates what can be told of θ."""
        return max(FINEST**2 * self.explained / 20, 1)

    def squares(self, change: np.ndarray) -> np.ndarray:
        """χ² of each group of rows."""
        c = np.append(change, 1)
        return self.sweep.sums.squares @ c @ c

    @property
    def overruled(self) -> float:
        """The share of the equations that the data overrule, in the band where that is most.

        The finest bands do not count where modes are left out, since they take up that error.
        """
        history = self.sweep.history
        basis, expected = history.mosaic.basis, self.sweep.sums.expected[: history.sigma_q.size]
        rows = np.bincount(basis.bands, minlength=BANDS) * history.states[:, :, 0, 0].size
        shares = expected.reshape(-1, BANDS) / np.maximum(rows, 1)
        is_cut = basis.size < len(history.mosaic.tiles[0].sites)
        return float(shares[:, min(2 * is_cut, basis.bands.max()) :].max())


@dataclass(frozen=True)
class Estimate:
    history: History
    last: Climb  # whose step led here
    is_converged: bool
    is_noisy: bool  # whether model error is so large that θ is the likelihood's, not the mode's

    @property
    def is_tight(self) -> bool:
        return self.last.overruled < NOISY


@dataclass(frozen=True)
class Fitter:
    model_error: str  # auto (by band), scalar (white in space) or none
    is_estimated: np.ndarray  # whether each measure's σ_y is
    rounds: int
    known_sigma_q: np.ndarray | None = None  # of a model that is learned, and so is held

    def __call__(
        self, current: History, is_noisy: bool = False, enough: float = 0.5, held: int = 0
    ) -> Estimate:
        """Q rises to keep hold of the data if the model is wrong, and falls as it improves.

        For the first `held` passes only the fields move, since a guess's fine scales mislead θ.
        """
        last, is_learned = None, self.known_sigma_q is not None
        for number in range(held + self.rounds):
            climb = self._climb(current, last, is_noisy, is_learned or number < held)
            change = 0 * current.model.theta if is_learned or number < held else climb.change
            current, distance = climb.sweep.moved(change)
            last = climb.sweep, change
            if number < held:
                continue
            sigma_q, sigma_y, stir = self.rescored(climb, change)
            current = replace(current, sigma_q=sigma_q, sigma_y=sigma_y)
            gain = climb.quadratic.gain(change) / climb.coarseness
            _LOG.debug(
                "θ %s, gain %.3g, stir %.3g, moved %.3g, overruled %.3g, σ_y %s, σ_q/σ_y %s",
                current.model.theta,
                *(
                    gain,
                    stir,
                    distance,
                    climb.overruled,
                    sigma_y,
                    (sigma_q.T / current.noise).T.round(3).tolist(),
                ),
            )
            if distance < SETTLED and max(stir, gain) < enough:
                return Estimate(current, climb, True, is_noisy)
        return Estimate(current, climb, False, is_noisy)

    def _climb(
        self,
        current: History,
        last: tuple[Sweep, np.ndarray] | None,
        is_noisy: bool,
        holds_sites: bool,
    ) -> Climb:
        """A step that breaks the smoother is taken again, shorter and with more model error."""
        for share in (1 / 4, 1 / 16, 0):
            try:
                climb = Climb(sweep(current, is_noisy, holds_sites=holds_sites))
                _ = climb.quadratic
                return climb
            except DivergenceError:
                if not share:
                    raise
                current = last[0].moved(last[1], share)[0] if last else current
                current = replace(current, sigma_q=current.sigma_q / np.sqrt(share))
        raise AssertionError

    def rescored(self, climb: Climb, change: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """σ_q and σ_y after a step of Fisher scoring, and how much that step stirs the weights."""
        history, sums = climb.sweep.history, climb.sweep.sums
        split, old = history.sigma_q.size, history.sigma_q
        found = np.array([climb.squares(change), sums.expected, sums.firmness])
        squares, expected, firmness = found[:, :split].reshape(3, -1, BANDS)
        is_used = np.bincount(history.mosaic.basis.bands, minlength=BANDS) > 0
        if self.model_error == "scalar":
            squares, expected, firmness = (
                e.sum(axis=1, keepdims=True) for e in (squares, expected, firmness)
            )
        firmness = np.maximum(firmness, 1e-9)
        excess = squares - np.maximum(expected, firmness) - DOUBT * np.sqrt(2 * firmness)
        factors = np.clip(1 + excess / firmness, 1 / FALL, RISE)
        # The information is that of the present variance, and a slight one overstates a rise.
        factors = np.where((factors > 1) & (firmness < 30), np.sqrt(factors), factors)
        if self.model_error == "none":
            factors = np.minimum(factors, 1 / 3)
        sigma_q = np.maximum(old * np.sqrt(factors), LEAST * history.noise[:, None])
        if self.known_sigma_q is not None:
            sigma_q = np.maximum(sigma_q, self.known_sigma_q)
        nearest = np.abs(np.arange(BANDS)[:, None] - np.flatnonzero(is_used)).argmin(axis=1)
        sigma_q = sigma_q[:, np.flatnonzero(is_used)[nearest]]
        misfits, room = found[:2, split:-1]
        ratios = np.clip(misfits / np.maximum(room, 1), 1 / FALL, RISE)
        floors = QUIETEST * history.mosaic.spreads
        sigma_y = np.maximum(history.sigma_y * np.sqrt(ratios), floors)
        sigma_y = np.where(self.is_estimated, sigma_y, history.sigma_y)
        # A change counts if it is both large and significant.
        logs = 2 * np.abs(np.log(sigma_q / old))
        stirs = np.minimum(logs**2 * firmness / 4, (logs / 0.15) ** 2)[:, is_used]
        stir = max(stirs.max(), (np.log(sigma_y / history.sigma_y) ** 2).max() / 0.02**2)
        return sigma_q, sigma_y, float(stir)
