"""Fields at every node, with the model and the noise that they are judged by."""

from dataclasses import dataclass, replace

import numpy as np

from emdyn.assimilation.fields.basis import BANDS
from emdyn.assimilation.fields.mosaic import Mosaic
from emdyn.models.equations.dynamics import Evaluated
from emdyn.models.fields.pointwise import Pointwise, field_names, is_lattice

VAGUE = 10.0  # times a mode's variance in the first guess: what is known of it at a start


@dataclass(frozen=True)
class History:
    mosaic: Mosaic
    model: Pointwise
    sigma_q: np.ndarray  # (variable, band), over a usual step
    sigma_y: np.ndarray  # by measure
    states: np.ndarray  # (tile, node, variable, mode)
    per_site: np.ndarray  # (tile, parameter, mode)
    scale: np.ndarray  # how much each variable varies
    center: np.ndarray  # (tile, variable, mode): with `widths`, the prior at each stretch's start
    widths: np.ndarray

    @classmethod
    def guessed(
        cls,
        mosaic: Mosaic,
        model: Pointwise,
        per_site: np.ndarray,
        levels: np.ndarray,
        scales: np.ndarray | None = None,
    ) -> "History":
        """Smoothed data, and hidden variables at their `levels`."""
        flat = mosaic.projected(np.ones(mosaic.values.shape[2]))[:, None]
        center = levels[:, None] * flat
        states = np.repeat(center[:, None], mosaic.parts[-1].stop, axis=1)
        scale, sigma_y = np.full(len(levels), np.nan), np.array([e.sigma_y for e in mosaic.looks])
        for i, (j, is_logarithm) in mosaic.direct.items():
            smooth = np.exp(mosaic.looks[j].smooth) if is_logarithm else mosaic.looks[j].smooth
            states[:, :, i], center[:, i] = mosaic.spread(smooth), smooth.mean() * flat[:, 0]
            scale[i] = max(smooth.std(), sigma_y[j] / 10 * (smooth.mean() if is_logarithm else 1))
        sigma_q, local = np.ones((len(levels), BANDS)), mosaic.projected(per_site)
        found = cls(mosaic, model, sigma_q, sigma_y, states, local, scale, center, center)
        found = replace(
            found,
            scale=found._hidden_scales()
            if scales is None
            else np.where(np.isnan(scale), scales, scale),
        )
        squares = (states - center[:, None]) ** 2
        firsts = squares[:, [part.start for part in mosaic.parts]].max(axis=1)
        variances = np.maximum(squares.mean(axis=1), firsts)
        white = found.scale**2 * len(mosaic.tiles[0].sites) / mosaic.basis.size
        variances[:, np.isnan(scale)] = white[np.isnan(scale), None]
        # A wave that the data do not show must be small, or it would only serve to fit noise.
        unseen = (mosaic.basis.wavenumbers / mosaic.visible).clip(1) ** -4
        return replace(
            found,
            sigma_q=sigma_q
            * np.maximum(mosaic.resolution.pace * found.scale / 10, found.noise / 20)[:, None],
            widths=np.sqrt(VAGUE * variances + (found.noise[:, None] * unseen) ** 2),
        )

    def for_regression(self) -> "History":
        """Weighted so that a sweep with no rates is a weak-form regression on these fields.

        Derivatives magnify a guess's errors, so a band counts for less the more they do there.
        """
        mosaic, sigma_q = self.mosaic, 2 * self.sigma_q
        if is_lattice(mosaic.system):
            return replace(self, sigma_q=sigma_q)
        gains = np.ones(BANDS)
        for each in mosaic.system.features.values():
            gain = mosaic.basis.gains(each) * (3 / mosaic.visible) ** sum(each.orders)
            gains = np.maximum(gains, gain)
        least = gains[mosaic.basis.bands].min()
        return replace(self, sigma_q=sigma_q * np.clip(gains / least, 1, 3000))

    @property
    def noise(self) -> np.ndarray:
        """σ_y in each variable's units; for a hidden one, at the best measure's share of spread."""
        shares, direct = self.sigma_y / self.mosaic.spreads, self.mosaic.direct
        own = [
            shares[direct[i][0]] if i in direct else shares.min() for i in range(len(self.scale))
        ]
        return np.multiply(own, self.scale)

    def coefficients(self, tile: int, nodes: slice | np.ndarray) -> np.ndarray:
        """(node, field, mode), of every field that `field_names` lists."""
        states = self.states[tile, nodes]
        fixed = np.broadcast_to(self.per_site[tile], (len(states), *self.per_site.shape[1:]))
        return np.concatenate([states, fixed, self.mosaic.inputs[tile, nodes]], axis=1)

    def evaluated(
        self, of_rates: bool, tile: int, coefficients: np.ndarray, times: np.ndarray
    ) -> Evaluated:
        """(time, point, ...): the rates at a tile's points, or the measures at its sites."""
        mosaic, names = self.mosaic, field_names(self.model.system)
        features = [
            coefficients[:, names.index(each.field)] @ mosaic.basis.matrix(each, not of_rates).T
            for each in self.model.features(of_rates)
        ]
        along = [
            axis.first
            + axis.spacing
            * ((first + (span.points if of_rates else np.arange(span.size))) % axis.size)
            for axis, span, first in zip(
                mosaic.data.axes, mosaic.basis.spans, mosaic.tiles[tile].firsts, strict=True
            )
        ]
        places = [each.ravel() for each in np.meshgrid(*along, indexing="ij")]
        return self.model(of_rates, [*features, times[:, None], *places])

    def fields(self) -> np.ndarray:
        """(time, variable, site)"""
        modes = self.mosaic.basis.matrix().T
        return self.mosaic.blended(each[self.mosaic.observed] @ modes for each in self.states)

    def measures(self) -> np.ndarray:
        """(time, measure, site)"""
        mosaic = self.mosaic
        return mosaic.blended(
            self.evaluated(
                False, tile, self.coefficients(tile, mosaic.observed), mosaic.data.times
            ).values.swapaxes(1, 2)
            for tile in range(len(mosaic.tiles))
        )

    def _hidden_scales(self) -> np.ndarray:
        """How large each must be to explain a measure, or to drive a variable of known scale."""
        mosaic, scale, names = self.mosaic, self.scale.copy(), field_names(self.model.system)
        if not np.isnan(scale).any():
            return scale
        tile, spacings = len(mosaic.tiles) // 2, np.abs([a.spacing for a in mosaic.data.axes])
        wavenumbers = np.max([look.visible for look in mosaic.looks], axis=0) / 3 / spacings
        at = tile, self.coefficients(tile, mosaic.observed), mosaic.data.times
        spreads = mosaic.spreads
        for of_rates in [False] + [True] * len(scale):
            (_, slopes, places), features = (
                self.evaluated(of_rates, *at),
                self.model.features(of_rates),
            )
            effects = scale * mosaic.resolution.pace / mosaic.step if of_rates else spreads
            pulls = np.zeros(len(names))
            for (i, by, _), size in zip(
                places, np.sqrt((slopes**2).mean(axis=(0, 1))), strict=True
            ):
                if by < len(features):
                    j, gain = (
                        names.index(features[by].field),
                        np.prod(wavenumbers ** features[by].orders),
                    )
                    pulls[j] = np.fmax(pulls[j], size * gain / effects[i])
            is_found = (
                np.isnan(scale) & (pulls[: len(scale)] > 0) & np.isfinite(pulls[: len(scale)])
            )
            scale[is_found] = 1 / pulls[: len(scale)][is_found]
        return np.where(np.isnan(scale), spreads.mean(), scale)
