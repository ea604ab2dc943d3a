"""All that a fit of fields leaves behind, and what it then makes of other records."""

from dataclasses import dataclass, replace

import numpy as np

from emdyn.assimilation.fields.basis import band_of
from emdyn.assimilation.fields.history import History
from emdyn.assimilation.fields.mosaic import Mosaic, Resolution, measured
from emdyn.core.snapshots import Axis, Snapshots
from emdyn.learning.equations.uncertainty import Uncertainty, with_free_directions
from emdyn.learning.fields.descent import Estimate, Fitter
from emdyn.learning.fields.screening import gross_errors, suspects
from emdyn.models.fields.pointwise import Pointwise
from emdyn.models.fields.stepping import Flow, filtered, wavenumbers, within

SLIGHT = 0.03  # σ_q over σ_y: less is what chance leaves of none


@dataclass(frozen=True)
class Learned:
    dynamics: Pointwise
    uncertainty: Uncertainty
    per_site: np.ndarray  # (parameter, *grid)
    site_stderr: np.ndarray  # like it, for a given θ
    site_slopes: np.ndarray  # (parameter, *grid, unknown): how it follows θ
    sigma_q: np.ndarray  # (variable, band), over a usual step; 0 where the data show none
    sigma_y: np.ndarray
    center: np.ndarray  # of each variable
    scale: np.ndarray
    axes: tuple[Axis, ...]
    resolution: Resolution
    is_converged: bool
    digits: int = 6  # of θ, for printing

    @classmethod
    def of(cls, estimate: Estimate) -> "Learned":
        found, climb = estimate.history, estimate.last
        mosaic, count, fields = found.mosaic, len(found.model.theta), found.fields()
        errors = Uncertainty(np.empty((0, 0)), np.empty(0, int))
        if count:
            errors = with_free_directions(climb.quadratic.root, climb.widths, np.empty((count, 0)))
        modes, (parameters, size) = mosaic.basis.matrix(), found.per_site.shape[1:]
        variances, slopes = [], []
        for each in climb.sweep.responses:
            blocks = np.einsum("iaib->iab", each.covariance.reshape([parameters, size] * 2))
            variances.append(np.vecdot(modes @ blocks, modes))
            following = each.per_site[:, :-1].reshape(parameters, size, count)
            slopes.append((modes @ following).swapaxes(1, 2))
        shape = parameters, *mosaic.data.values.shape[2:]
        return cls(
            found.model,
            errors,
            mosaic.blended(found.per_site @ modes.T).reshape(shape),
            np.sqrt(mosaic.blended(variances)).reshape(shape),
            mosaic.blended(slopes).swapaxes(1, 2).reshape(*shape, count),
            found.sigma_q * (found.sigma_q > SLIGHT * found.noise[:, None]),
            found.sigma_y,
            fields.mean(axis=(0, 2)),
            fields.std(axis=(0, 2)) + 1e-9 * found.scale,
            mosaic.data.axes,
            mosaic.resolution,
            estimate.is_converged,
        )

    @property
    def total_site_stderr(self) -> np.ndarray:
        through_theta = np.linalg.norm(self.site_slopes @ self.uncertainty.root, axis=-1)
        return np.hypot(self.site_stderr, through_theta)

    def drawn_per_site(self, change: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """For θ + change. Their own errors are taken as white, among the waves that matter."""
        if not self.per_site.size:
            return self.per_site
        gains = within(self.per_site.shape[1:], self.resolution.wavenumbers)
        noise = filtered(rng.standard_normal(self.per_site.shape), gains / np.sqrt(gains.mean()))
        return self.per_site + self.site_slopes @ change + self.site_stderr * noise

    def error_spectrum(self, shape: tuple[int, ...]) -> np.ndarray:
        """σ_q of each variable at each wave of a real FFT."""
        sizes = np.sqrt(sum(each**2 for each in wavenumbers(shape)))
        by_band = self.sigma_q[:, band_of(sizes, self.resolution.finest)]
        return by_band * within(shape, self.resolution.wavenumbers)

    @property
    def site_sigma_q(self) -> np.ndarray:
        """Of each variable at a site, over a usual step."""
        impulse = np.zeros((len(self.scale), *(axis.size for axis in self.axes)))
        impulse.reshape(len(impulse), -1)[:, 0] = 1
        response = filtered(impulse, self.error_spectrum(impulse.shape[1:]))
        return np.linalg.norm(response.reshape(len(impulse), -1), axis=1)

    def flow(self, axes: tuple[Axis, ...]) -> Flow:
        return Flow(self.dynamics, axes, self.per_site, self.scale, self.resolution.wavenumbers)

    def track(self, data: Snapshots, quality_control: bool, threads: int = 1) -> Estimate:
        """Model error starts large and falls to the model's own, unless the record needs more."""
        system = self.dynamics.system
        values = measured(system, data)
        is_wild, is_stuck = suspects(values) if quality_control else (False, False)
        trusted = np.where(is_wild | is_stuck, np.nan, values)
        mosaic = Mosaic.of(system, data, trusted, self.sigma_y, threads, self.resolution)
        per_site = self.per_site.reshape(len(self.per_site), mosaic.values.shape[2])
        guess = History.guessed(mosaic, self.dynamics, per_site, self.center, self.scale)
        fitter = Fitter("auto", np.zeros(len(self.sigma_y), bool), 20, self.sigma_q)
        looser = 10 if len(mosaic.direct) < len(self.scale) else 1
        found = fitter(replace(guess, sigma_q=np.maximum(looser * guess.sigma_q, self.sigma_q)))
        if quality_control:
            kept = np.where(gross_errors(found.history, values) | is_stuck, np.nan, values)
            if not np.array_equal(kept, trusted, equal_nan=True):
                mosaic = replace(mosaic, values=kept.reshape(mosaic.values.shape))
                found = fitter(replace(found.history, mosaic=mosaic))
        return found
