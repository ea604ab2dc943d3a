"""How well the fields are known, by draws from their posterior."""

from collections.abc import Iterator

import numpy as np

from emdyn.assimilation.fields.patch import Patch
from emdyn.assimilation.fields.sweep import Sweep

DRAWS = 50  # which give a standard deviation to a tenth of itself


def spreads(found: Sweep, root: np.ndarray) -> np.ndarray:
    """(time, variable, site): standard deviations, with the share of θ, whose root is given."""
    history = found.history
    mosaic, shape = history.mosaic, history.states.shape[1:]

    def variances(tile: int) -> np.ndarray:
        rng, total = np.random.default_rng(tile), 0.0
        draws = [Patch(history, tile, part).draws(rng, DRAWS) for part in range(len(mosaic.parts))]
        by_theta = (found.responses[tile].states[..., :-1] @ root).reshape(*shape, len(root))
        errors = np.concatenate([np.concatenate(draws) / np.sqrt(DRAWS), by_theta], axis=3)
        for some in np.array_split(errors[mosaic.observed], 8, axis=3):
            total += np.square(mosaic.basis.matrix() @ some).sum(axis=3)
        return np.asarray(total)

    return np.sqrt(mosaic.blended(mosaic.each_tile(variances)))


def last_errors(found: Sweep, changes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(member, variable, site): errors of the last fields, given each member's change of θ."""
    history, mosaic = found.history, found.history.mosaic

    def each_tile() -> Iterator[np.ndarray]:
        for tile, response in enumerate(found.responses):
            own = Patch(history, tile, len(mosaic.parts) - 1).draws(rng, len(changes))[-1]
            own += (response.states[-1, :, :-1] @ changes.T).reshape(own.shape)
            yield np.moveaxis(mosaic.basis.matrix() @ own, 2, 0)

    return mosaic.blended(each_tile())
