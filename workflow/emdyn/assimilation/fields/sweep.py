"""One pass over the tiles: what they say of θ and the noise, their states integrated out."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from emdyn.assimilation.fields.basis import BANDS
from emdyn.assimilation.fields.history import History
from emdyn.assimilation.fields.patch import Patch

PROBES = 8  # shared between the tiles, of which each gets at least two
REACH = 0.5  # of its scale: the most that a field moves in one iteration
WIDTH = 10.0  # of the prior: a term may move its variable by so many scales in one step


class Sums(NamedTuple):
    """By group of rows: each variable's bands, then the measures, then the priors."""

    squares: np.ndarray  # (group, column, column): the group's χ² is cᵀ squares c
    expected: np.ndarray  # that χ² if the noise is as stated: tr P, for P = I - the hat matrix
    firmness: np.ndarray  # tr P², its information on its own variance
    volume: np.ndarray  # by θ: see `Patch.volume_slopes`
    pulls: np.ndarray  # by how many scales, squared, a unit of each unknown moves a step


class Response(NamedTuple):
    """Of one tile to c = [δθ, 1]."""

    states: np.ndarray  # (node, variable and mode, column)
    per_site: np.ndarray  # (parameter and mode, column)
    covariance: np.ndarray  # of the latter, for a given θ


@dataclass(frozen=True)
class Sweep:
    history: History
    sums: Sums
    responses: list[Response]

    def moved(
        self, change: np.ndarray, share: float = 1.0, reach: float = REACH
    ) -> tuple[History, float]:
        """The Gauss-Newton step of the states, with θ + change; and how far it would have gone."""
        history, c = self.history, np.append(change, 1)
        moves = np.array([each.states @ c.astype(np.float32) for each in self.responses], float)
        moves = moves.reshape(history.states.shape)
        sizes = (
            np.linalg.norm(moves, axis=3)
            / history.scale
            / len(history.mosaic.tiles[0].sites) ** 0.5
        )
        distance = float(np.sqrt(np.mean(sizes**2, axis=(0, 1))).max())
        share *= min(1, reach / (distance or 1))
        moves *= share / np.maximum(share * sizes / (3 * REACH), 1)[..., None]
        local = np.array([each.per_site @ c for each in self.responses])
        return replace(
            history,
            model=replace(history.model, theta=history.model.theta + share * change),
            states=history.states + moves,
            per_site=history.per_site + share * local.reshape(history.per_site.shape),
        ), distance


def sweep(
    history: History,
    with_volume: bool = False,
    *,
    holds_sites: bool = False,
    is_frozen: bool = False,
) -> Sweep:
    """If `is_frozen`, the rates stay those of the present fields, however these move."""
    tiles = history.mosaic.each_tile(partial(_tile, history, with_volume, holds_sites, is_frozen))
    total = _added([sums for sums, _ in tiles])
    return Sweep(history, total._replace(pulls=total.pulls / len(tiles)), [r for _, r in tiles])


def _added(parts: list[Sums]) -> Sums:
    return Sums(*(np.sum(each, axis=0) for each in zip(*parts, strict=True)))


def _tile(
    history: History, with_volume: bool, holds_sites: bool, is_frozen: bool, tile: int
) -> tuple[Sums, Response]:
    """The parameters per site are the tile's own, and are eliminated here."""
    mosaic, rng = history.mosaic, np.random.default_rng(tile)
    count = max(PROBES // len(mosaic.tiles), 2)
    with np.errstate(all="ignore"):
        parts = [
            _patch(Patch(history, tile, part, is_frozen), rng, count, with_volume)
            for part in range(len(mosaic.parts))
        ]
    sums, (parameters, size) = _added([each for each, _ in parts]), history.per_site.shape[1:]
    local, pulls = parameters * size, sums.pulls / len(parts)
    gram = sums.squares.sum(axis=0)
    held = np.repeat(pulls[:parameters] / WIDTH**2, size) + 1e-9 * np.diag(gram)[:local] + 1e-30
    covariance = np.linalg.inv(gram[:local, :local] + np.diag(held)) * (not holds_sites)
    follow = np.vstack([-covariance @ gram[:local, local:], np.eye(len(gram) - local)])
    squares = follow.T @ sums.squares @ follow
    squares[-1] += follow[:local].T * held @ follow[:local]
    states = np.concatenate([-(x @ follow if local else x).astype(np.float32) for _, x in parts])
    found = sums._replace(squares=squares, pulls=pulls[parameters:])
    return found, Response(states, follow[:local], covariance)


def _patch(
    patch: Patch, rng: np.random.Generator, count: int, with_volume: bool
) -> tuple[Sums, np.ndarray]:
    """Random signs on the equations, and in a last column on the data, give the traces."""
    width, basis, variables = patch.width, patch.basis, patch.variables
    probes = rng.integers(2, size=(*patch.weights.shape, count)) * 2.0 - 1
    rows = np.concatenate([patch.residuals, probes, np.zeros((*probes.shape[:3], 1))], axis=3)
    sides, pulled = patch.j_transposed(rows), []
    for each in patch.measures:
        signs = rng.integers(2, size=(*each.weights.shape, 1)) * 2.0 - 1
        pulled.append(patch.h_transposed(each, np.concatenate([each.offsets, signs], axis=2)))
        np.add.at(sides.T, [*each.columns, -1], pulled[-1].T)
    sides[0, :, width - 1] += patch.precision * patch.start
    solution = patch.solved(sides)
    rows -= patch.times_j(solution)

    groups, x = variables * BANDS + len(pulled) + 1, np.ascontiguousarray(solution[..., :width])
    squares, (expected, firmness) = np.zeros((groups, width, width)), np.zeros((2, groups))
    labels = np.full((variables, basis.size), groups - 1)
    labels[:, : len(basis.bands)] = basis.bands + BANDS * np.arange(variables)[:, None]
    for group in np.unique(labels):
        own = rows[:, :, labels.ravel() == group].reshape(-1, rows.shape[3])
        gram = own.T @ own
        squares[group], firmness[group] = gram[:width, :width], np.diag(gram)[width:-1].mean()
    traces = np.vecdot(rows[..., width:-1], probes).sum(axis=(0, 1)) / count
    expected += np.bincount(labels.ravel(), traces, groups)
    seen = x[patch.stretch.observed].reshape(-1, variables, basis.size, width)
    for group, each, pull in zip(
        range(variables * BANDS, groups), patch.measures, pulled, strict=False
    ):
        offsets = each.offsets.reshape(-1, len(each.columns))
        spread = np.eye(width)[each.columns]
        cross = spread.T @ np.tensordot(pull[..., :-1], x, ((0, 1), (0, 1)))
        squares[group] = spread.T @ (offsets.T @ offsets) @ spread - cross - cross.T
        for (a, b), block in each.normal.items():
            squares[group] += seen[:, a].reshape(-1, width).T @ (block @ seen[:, b]).reshape(
                -1, width
            )
        expected[group] = np.count_nonzero(each.weights) - np.vdot(pull[..., -1], solution[..., -1])
    start = -patch.precision[:, None] * x[0]
    start[:, -1] += patch.start
    squares[-1] += start.T @ start
    volume = np.zeros(width - 1 - patch.local)
    if with_volume and len(probes):
        volume = patch.volume_slopes(probes, solution[..., width:-1])
    return Sums(squares, expected, firmness, volume, patch.pulls), x
