"""Derivatives and neighbours along one axis, as sparse matrices."""

import functools
import math

import numpy as np
from scipy import sparse

REACH = 4  # sites to either side, where there is room: eighth order for u_x and u_xx


@functools.cache
def _weights(offsets: range, order: int) -> np.ndarray:
    """The derivatives at 0 of Lagrange's polynomials."""
    others = [[other for other in offsets if other != own] for own in offsets]
    return np.array(
        [
            np.atleast_1d(np.poly(roots))[-1 - order] / math.prod(own - root for root in roots)
            for own, roots in zip(offsets, others, strict=True)
        ]
    ) * math.factorial(order)


def differences(
    size: int, sites: np.ndarray, order: int, shift: int, is_periodic: bool, is_centred: bool
) -> sparse.csr_array:
    """(site, size): the derivative per site at each of `sites` + `shift`.

    Near an edge a stencil that `is_centred` narrows, which is stable; else it leans inward.
    """
    rows, columns, values = [], [], []
    for row, site in enumerate((sites + shift).tolist()):
        reach = REACH if order else 0
        if is_centred and not is_periodic:
            reach = max(min(reach, site, size - 1 - site), (order + 1) // 2)
        offsets = range(-reach, reach + 1)
        if not is_periodic:
            first = max(min(site - reach, size - len(offsets)), 0)
            offsets = range(first - site, min(first + len(offsets), size) - site)
        rows += [row] * len(offsets)
        columns += [(site + offset) % size for offset in offsets]
        values += list(_weights(offsets, order))
    return sparse.csr_array((values, (rows, columns)), shape=(len(sites), size))
