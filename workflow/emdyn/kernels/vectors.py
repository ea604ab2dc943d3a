"""A vector of eight floats for Numba, which LLVM maps to the processor's SIMD registers.

Numba vectorises long loops by itself, but cannot keep a tile of a small matrix in registers.
Kernels get `load`, `store`, `splat`, and `+`, `-` and `*` between vectors and numbers. A vector has
the precision of its matrix. A number takes that of the vector, and of two vectors the wider counts.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 8
FUSED = ["contract"]  # a product and a sum may become one instruction


class VectorType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Vector({dtype})")


def ir_vector(dtype: Any, lanes: int = LANES) -> Any:
    return ir.VectorType(ir.FloatType() if dtype == types.float32 else ir.DoubleType(), lanes)


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, ir_vector(numba_type.dtype))


def as_vector(builder: Any, value: Any, wanted: Any) -> Any:
    """A number in every lane, or a vector in another precision."""
    if value.type == wanted:
        return value
    if isinstance(value.type, ir.VectorType):
        return (builder.fpext if wanted.element == ir.DoubleType() else builder.fptrunc)(
            value, wanted
        )
    first = builder.insert_element(wanted(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), wanted.count)(None))


def address(context: Any, builder: Any, matrix_type: Any, arguments: Any, lanes: int = 0) -> Any:
    """Of matrix[row, column], or of the vector of `lanes` that starts there."""
    matrix = context.make_array(matrix_type)(context, builder, arguments[0])
    pointer = cgutils.get_item_pointer(context, builder, matrix_type, matrix, arguments[1:3])
    if not lanes:
        return pointer
    if matrix_type.layout != "C" or not isinstance(matrix_type.dtype, types.Float):
        raise TypeError("vectors are rows of a C-contiguous matrix of floats")
    return builder.bitcast(pointer, ir_vector(matrix_type.dtype, lanes).as_pointer())


def _splat(_: Any, number: Any) -> Any:
    """A vector with `number` in every lane."""
    dtype = number if number == types.float32 else types.float64

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
        return as_vector(builder, arguments[0], ir_vector(dtype))

    return VectorType(dtype)(dtype), generate


def _zero(_: Any, matrix: Any) -> Any:
    """A vector of zeros in the precision of `matrix`."""
    return VectorType(matrix.dtype)(matrix), lambda *_: ir_vector(matrix.dtype)(None)


def _entry(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """matrix[row, column], without the cost of allowing negative indices."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(address(context, builder, matrix, arguments))

    return matrix.dtype(matrix, types.intp, types.intp), generate


def _load(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """matrix[row, column : column + LANES], unchecked."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(address(context, builder, matrix, arguments, LANES), align=4)

    return VectorType(matrix.dtype)(matrix, types.intp, types.intp), generate


def _store(_: Any, matrix: Any, row: Any, column: Any, vector: Any) -> Any:
    """matrix[row, column : column + LANES] = vector, unchecked."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        value = as_vector(builder, arguments[3], ir_vector(matrix.dtype))
        builder.store(value, address(context, builder, matrix, arguments, LANES), align=4)

    return types.void(matrix, types.intp, types.intp, vector), generate


splat: Any = intrinsic(_splat)
zero: Any = intrinsic(_zero)
entry: Any = intrinsic(_entry)
load: Any = intrinsic(_load)
store: Any = intrinsic(_store)


def _define(instruction: str, *operators: Any) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        dtype = max(each.dtype for each in (left, right) if isinstance(each, VectorType))

        def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
            vectors = (as_vector(builder, argument, ir_vector(dtype)) for argument in arguments)
            return getattr(builder, instruction)(*vectors, flags=FUSED)

        operands = (each if isinstance(each, VectorType) else dtype for each in (left, right))
        return VectorType(dtype)(*operands), generate

    def implement(left, right):  # type: ignore[no-untyped-def]  # Numba matches the signatures
        has_vector = isinstance(left, VectorType) or isinstance(right, VectorType)
        return (lambda left, right: apply(left, right)) if has_vector else None

    for python_operator in operators:
        overload(python_operator)(implement)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul)
