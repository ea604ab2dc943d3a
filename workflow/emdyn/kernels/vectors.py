"""A vector of eight doubles for Numba, which LLVM maps to the processor's SIMD registers.

Numba vectorises long loops by itself, but cannot keep a tile of a small matrix in registers.
Kernels get `load`, `store`, `splat`, and `+`, `-` and `*` between vectors and numbers.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 8
_IR_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Vector")


_VECTOR = VectorType()


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _IR_VECTOR)


def _as_vector(builder: Any, value: Any) -> Any:
    if value.type == _IR_VECTOR:
        return value
    first = builder.insert_element(_IR_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _address(context: Any, builder: Any, matrix_type: Any, arguments: Any) -> Any:
    matrix = context.make_array(matrix_type)(context, builder, arguments[0])
    return cgutils.get_item_pointer(context, builder, matrix_type, matrix, arguments[1:3])


def _vector_address(context: Any, builder: Any, matrix_type: Any, arguments: Any) -> Any:
    if matrix_type.layout != "C" or matrix_type.dtype != types.float64:
        raise TypeError("vectors are rows of a C-contiguous float64 matrix")
    address = _address(context, builder, matrix_type, arguments)
    return builder.bitcast(address, _IR_VECTOR.as_pointer())


def _splat(_: Any, number: Any) -> Any:
    """A vector with `number` in every lane."""
    return _VECTOR(types.float64), lambda _, builder, __, values: _as_vector(builder, values[0])


def _entry(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """matrix[row, column], without the cost of allowing negative indices."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, matrix, arguments))

    return matrix.dtype(matrix, types.intp, types.intp), generate


def _load(_: Any, matrix: Any, row: Any, column: Any) -> Any:
    """matrix[row, column : column + LANES], unchecked."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load(_vector_address(context, builder, matrix, arguments), align=8)

    return _VECTOR(matrix, types.intp, types.intp), generate


def _store(_: Any, matrix: Any, row: Any, column: Any, vector: Any) -> Any:
    """matrix[row, column : column + LANES] = vector, unchecked."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        builder.store(arguments[3], _vector_address(context, builder, matrix, arguments), align=8)

    return types.void(matrix, types.intp, types.intp, _VECTOR), generate


splat: Any = intrinsic(_splat)
entry: Any = intrinsic(_entry)
load: Any = intrinsic(_load)
store: Any = intrinsic(_store)


def _define(instruction: str, *operators: Any) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def generate(_: Any, builder: Any, __: Any, arguments: Any) -> Any:
            vectors = (_as_vector(builder, argument) for argument in arguments)
            return getattr(builder, instruction)(*vectors, flags=["contract"])

        return _VECTOR(*(t if t == _VECTOR else types.float64 for t in (left, right))), generate

    def implement(left, right):  # type: ignore[no-untyped-def]  # Numba matches the signatures
        return (lambda left, right: apply(left, right)) if _VECTOR in (left, right) else None

    for python_operator in operators:
        overload(python_operator)(implement)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul)
