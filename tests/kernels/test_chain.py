"""The chain's solver against dense normal equations."""

import numpy as np
import pytest

from emdyn.assimilation.fields.layout import stretches
from emdyn.kernels.chain import DIFFERENCES, solve_chain


@pytest.mark.parametrize(("elements", "n"), [(0, 3), (1, 1), (4, 5)])
def test_it_solves_the_normal_equations(elements, n):
    rng, nodes = np.random.default_rng(n), 2 * elements + 1
    shapes = (n, n), (nodes, n, n), (elements, 2, 3), (elements, 2, n), (nodes, n, n), (nodes, n, 2)
    mass, jacobians, quadrature, weights, roots, sides = map(rng.standard_normal, shapes)
    own, rows = roots @ roots.mT + np.eye(n), np.zeros((elements, 2, n, nodes, n))
    for e, r, i in np.ndindex(elements, 2, 3):
        block = DIFFERENCES[r, i] * mass - quadrature[e, r, i] * jacobians[2 * e + i]
        rows[e, r, :, 2 * e + i] = weights[e, r, :, None] * block
    rows = rows.reshape(-1, nodes * n)
    normal = rows.T @ rows + np.einsum("kl,kab->kalb", np.eye(nodes), own).reshape(nodes * n, -1)
    expected = np.linalg.solve(normal, sides.reshape(-1, 2))
    assert solve_chain(mass, jacobians, quadrature, weights, own, sides)
    np.testing.assert_allclose(sides.reshape(-1, 2), expected, atol=1e-10)
    assert not solve_chain(mass, jacobians, quadrature, weights, -1e6 * own, sides)


@pytest.mark.parametrize("seed", range(5))
def test_elements_hold_any_times_and_integrate_parabolas(seed):
    times = np.cumsum(np.random.default_rng(seed).exponential(1, 10 + seed))
    (found,) = stretches(times, [slice(0, len(times))], 1.0, 1 + seed % 2, 1)
    np.testing.assert_allclose(found.nodes[found.observed], times)
    thirds = np.lib.stride_tricks.sliding_window_view(found.nodes, 3)[::2]
    integrals = (found.quadrature @ thirds[:, :, None] ** 2).ravel()
    np.testing.assert_allclose(integrals, np.diff(found.nodes**3) / 3)
