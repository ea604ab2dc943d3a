"""A tile of a matrix, TILE_ROWS by a few vectors, multiplied or transposed in registers."""

from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from emdyn.kernels.vectors import FUSED, LANES, address, as_vector, ir_vector

TILE_ROWS = 4


def _multiplier(vectors: int) -> Any:
    @intrinsic
    def multiply(_: Any, a: Any, b: Any, out: Any, row: Any, column: Any, depth: Any) -> Any:
        """The tile of out = a b at that row and column, over the first `depth` rows of b."""
        vector = ir_vector(out.dtype)

        def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
            at = partial(address, context, builder)
            left, right, result, top, side, count = arguments
            rows = [builder.add(top, top.type(n)) for n in range(TILE_ROWS)]
            columns = [builder.add(side, side.type(n * LANES)) for n in range(vectors)]
            sums = [
                [cgutils.alloca_once_value(builder, vector(None)) for _ in columns] for _ in rows
            ]
            with cgutils.for_range(builder, count) as loop:
                k = loop.index
                of_b = [builder.load(at(b, (right, k, j), LANES), align=4) for j in columns]
                for i, totals in zip(rows, sums, strict=True):
                    of_a = as_vector(builder, builder.load(at(a, (left, i, k))), vector)
                    for factor, total in zip(of_b, totals, strict=True):
                        term = builder.fmul(of_a, factor, flags=FUSED)
                        builder.store(builder.fadd(builder.load(total), term, flags=FUSED), total)
            for i, totals in zip(rows, sums, strict=True):
                for j, total in zip(columns, totals, strict=True):
                    builder.store(builder.load(total), at(out, (result, i, j), LANES), align=4)

        return types.void(a, b, out, types.intp, types.intp, types.intp), generate

    return multiply


multiply_1, multiply_2, multiply_3 = map(_multiplier, (1, 2, 3))


def _transpose_tile(_: Any, a: Any, out: Any, row: Any, column: Any) -> Any:
    """The tile of out = aᵀ at that row and column, one vector wide."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        def shuffled(first: Any, second: Any, order: range) -> Any:
            mask = ir.VectorType(ir.IntType(32), len(order))(list(order))
            return builder.shuffle_vector(first, second, mask)

        source, result, i, j = arguments
        corners = ((source, builder.add(j, j.type(lane)), i) for lane in range(LANES))
        parts = [builder.load(address(context, builder, a, c, TILE_ROWS), align=4) for c in corners]
        while len(parts) > 2:
            both = range(2 * parts[0].type.count)
            parts = [
                shuffled(*parts[n : n + 2], both)  # type: ignore[call-arg]
                for n in range(0, len(parts), 2)
            ]
        for offset in range(TILE_ROWS):
            corner = result, builder.add(i, i.type(offset)), j
            value = shuffled(parts[0], parts[1], range(offset, TILE_ROWS * LANES, TILE_ROWS))
            value = as_vector(builder, value, ir_vector(out.dtype))
            builder.store(value, address(context, builder, out, corner, LANES), align=4)

    return types.void(a, out, types.intp, types.intp), generate


transpose_tile: Any = intrinsic(_transpose_tile)
