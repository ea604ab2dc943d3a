"""What a forecast is told of a bounded grid's edges, and how it sets the sites there."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse


class Condition(NamedTuple):
    is_flux: bool  # the derivative along the axis, rather than the value
    value: float


Conditions = dict[tuple[int, int, int], Condition]  # by variable, axis, and end (0 or 1)
Series = Callable[[float], np.ndarray]  # the (variable, *grid) fields at a time; only edges count


def closure(
    size: int, margins: tuple[int, int], ends: list[Condition], spacing: float, is_lattice: bool
) -> tuple[sparse.csr_array, np.ndarray]:
    """A row of sites as matrix @ sites + offsets, where the margins follow from those inside.

    Derivatives above the second need more than one condition: a value comes with no curvature,
    and a flux with no third derivative.
    """
    matrix, offsets = sparse.lil_array(sparse.eye_array(size)), np.zeros(size)
    for end, (depth, (is_flux, value)) in enumerate(zip(margins, ends, strict=True)):
        used = min(2 * depth + 1, size - margins[1 - end])
        sites, layers = np.arange(size)[:: 1 - 2 * end], np.arange(float(used))
        given = value * (layers * spacing * (1 - 2 * end) if is_flux else np.ones(used))
        free = layers[:, None] ** (2 * np.arange(used - depth) + (not is_flux))
        shares = free[:depth] @ np.linalg.pinv(free[depth:]) * (is_flux or not is_lattice)
        for layer, row in enumerate(shares):
            matrix[sites[layer], sites[layer]] = 0
            matrix[sites[layer], sites[depth:used]] = row
            offsets[sites[layer]] = given[layer] - row @ given[depth:]
    return matrix.tocsr(), offsets
