"""Normal equations whose unknowns form a chain, solved by LAPACK without the GIL.

Element e ties the nodes 2e, 2e + 1 and 2e + 2, of n unknowns each, by 2n rows:

    rows[r, i] = weights[e, r] (DIFFERENCES[r, i] mass - quadrature[e, r, i] jacobians[2e + i]).

Arrays are in C's order, so LAPACK sees their transposes.
"""

from typing import Any

import numpy as np
from llvmlite import binding
from numba import types
from numba.extending import get_cython_function_address

from emdyn.kernels.jit import kernel

DIFFERENCES = np.array([[-1.0, 1.0, 0.0], [0.0, -1.0, 1.0]])
_LETTERS = np.frombuffer(b"LRUNT", np.uint8).copy()
_LEFT, _RIGHT, _UPPER, _PLAIN, _TRANSPOSED = range(5)


def _routine(library: str, name: str, arguments: int) -> Any:
    """Linked by name, since a kernel that holds an address cannot be cached."""
    address = get_cython_function_address(f"scipy.linalg.cython_{library}", name)
    binding.add_symbol(f"emdyn_{name}", address)
    return types.ExternalFunction(f"emdyn_{name}", types.void(*[types.voidptr] * arguments))


_potrf, _syrk = _routine("lapack", "dpotrf", 5), _routine("blas", "dsyrk", 10)
_trsm, _gemm = _routine("blas", "dtrsm", 11), _routine("blas", "dgemm", 13)


@kernel
def solve_chain(
    mass: np.ndarray,
    jacobians: np.ndarray,
    quadrature: np.ndarray,
    weights: np.ndarray,
    own: np.ndarray,
    sides: np.ndarray,
) -> bool:
    """Overwrite the (node, n, column) `sides` with (rowsᵀ rows + own)⁻¹ sides, if that exists.

    `own` is (node, n, n). Time and memory are linear in the nodes.
    """
    elements, n = len(weights), len(mass)
    factors, rows = np.zeros((elements + 1, 3 * n, 3 * n)), np.empty((2 * n, 3 * n))
    integers = np.array([n, 2 * n, 3 * n, sides.shape[2], 0, 0], np.int32)
    numbers, letters = np.array([1.0, -1.0]), _LETTERS.copy()
    single, double, triple = integers[0:].ctypes, integers[1:].ctypes, integers[2:].ctypes
    width, size, status = integers[3:].ctypes, integers[4:].ctypes, integers[5:].ctypes
    one, minus = numbers[0:].ctypes, numbers[1:].ctypes
    left, right, up = letters[_LEFT:].ctypes, letters[_RIGHT:].ctypes, letters[_UPPER:].ctypes
    no, yes = letters[_PLAIN:].ctypes, letters[_TRANSPOSED:].ctypes
    for e in range(elements + 1):
        block, is_last = factors[e], e == elements
        head, side = block.ctypes, sides[2 * e].ctypes
        for i in range(1 if is_last else 2):
            for a in range(n):
                for b in range(a + 1):
                    block[i * n + a, i * n + b] += own[2 * e + i, a, b]
        if not is_last:
            for r in range(2):
                for a in range(n):
                    for i in range(3):
                        of_mass = weights[e, r, a] * DIFFERENCES[r, i]
                        of_rate = weights[e, r, a] * quadrature[e, r, i]
                        row, slopes = rows[r * n + a, i * n :], jacobians[2 * e + i, a]
                        for b in range(n):
                            row[b] = of_mass * mass[a, b] - of_rate * slopes[b]
            _syrk(up, no, triple, double, one, rows.ctypes, triple, one, head, triple)
        integers[4] = n if is_last else 2 * n
        _potrf(up, size, head, triple, status)
        if integers[5]:
            return False
        _trsm(right, up, no, no, width, size, one, head, triple, side, width)
        if not is_last:
            link, corner = block[2 * n].ctypes, block[2 * n, 2 * n :].ctypes
            later = sides[2 * e + 2].ctypes
            _trsm(left, up, yes, no, double, single, one, head, triple, link, triple)
            _syrk(up, yes, single, double, minus, link, triple, one, corner, triple)
            _gemm(no, no, width, single, size, minus, side, width, link, triple, one, later, width)
            for a in range(n):
                for b in range(a + 1):
                    factors[e + 1, a, b] = block[2 * n + a, 2 * n + b]
    for e in range(elements, -1, -1):
        side, integers[4] = sides[2 * e].ctypes, n if e == elements else 2 * n
        if e < elements:
            link, later = factors[e, 2 * n].ctypes, sides[2 * e + 2].ctypes
            _gemm(no, yes, width, size, single, minus, later, width, link, triple, one, side, width)
        _trsm(right, up, yes, no, width, size, one, factors[e].ctypes, triple, side, width)
    # Numba frees an array after its last use, which LAPACK's pointers to it do not count as.
    return integers[0] + numbers[0] + letters[0] + rows.size + factors.size > 0
