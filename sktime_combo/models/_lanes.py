"""A numba number that holds eight floats, one for each set of parameters.

A smoothing recursion cannot be vectorised over time, but it can over parameter sets.
LLVM's loop vectoriser does that unreliably for so short an inner loop, and keeps the
state in memory. ``Lanes`` is an LLVM vector, so a recursion written as for one float
runs on eight in registers, with whichever vector instructions the processor has.

Everything here is callable from compiled code only. numba's cache does not notice a
change to this file: delete ``__pycache__`` after editing it.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    register_model,
    type_callable,
)

N_LANES = 8

_VECTOR = ir.VectorType(ir.DoubleType(), N_LANES)
_INDEX = ir.IntType(32)
# Allows fused multiply-add and nothing else, so NaN keeps its meaning.
_FLAGS = ("contract",)
# Callers pass no typing context, which numba's annotations do not say.
_intrinsic: Any = intrinsic


class Lanes(types.Type):
    """Eight floats, with elementwise ``+``, ``-``, ``*`` and ``/``."""


_LANES = Lanes("Lanes")
_SQUARE = types.UniTuple(_LANES, N_LANES)
register_model(Lanes)(lambda dmm, kind: models.PrimitiveModel(dmm, kind, _VECTOR))


def _repeat_lane(builder: Any, vector: Any, lane: int) -> Any:
    mask = ir.Constant(ir.VectorType(_INDEX, N_LANES), [lane] * N_LANES)
    return builder.shuffle_vector(vector, vector, mask)


def _as_vector(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    return _repeat_lane(
        builder, builder.insert_element(_VECTOR(None), value, _INDEX(0)), 0
    )


def _row_pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [args[1]])


def _register(function: Callable[..., Any], instruction: str) -> None:
    operands = [(_LANES, _LANES), (_LANES, types.float64), (types.float64, _LANES)]

    def result_type(left: Any, right: Any) -> Lanes | None:
        return _LANES if (left, right) in operands else None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left, right = (_as_vector(builder, value) for value in args)
        return getattr(builder, instruction)(left, right, flags=_FLAGS)

    type_callable(function)(lambda context: result_type)
    for pair in operands:
        lower_builtin(function, *pair)(emit)


_register(operator.add, "fadd")
_register(operator.sub, "fsub")
_register(operator.mul, "fmul")
_register(operator.truediv, "fdiv")


@_intrinsic
def repeat(typing: Any, value: Any) -> Any:
    """Put one float in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _as_vector(builder, args[0])

    return _LANES(types.float64), emit


@_intrinsic
def first(typing: Any, lanes: Any) -> Any:
    """Return the float in the first lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.extract_element(args[0], _INDEX(0))

    return types.float64(_LANES), emit


@_intrinsic
def maximum(typing: Any, left: Any, right: Any) -> Any:
    """Return the elementwise maximum."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *args), *args)

    return _LANES(_LANES, _LANES), emit


@_intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """Read a row of a contiguous array with ``N_LANES`` columns."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_row_pointer(context, builder, signature, args), align=8)

    return _LANES(types.float64[:, ::1], types.intp), emit


@_intrinsic
def store(typing: Any, array: Any, row: Any, lanes: Any) -> Any:
    """Write a row of a contiguous array with ``N_LANES`` columns."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _row_pointer(context, builder, signature, args), align=8)
        return context.get_dummy_value()

    return types.none(types.float64[:, ::1], types.intp, _LANES), emit


@_intrinsic
def zero_square(typing: Any) -> Any:
    """Return a square matrix of zeros, as a tuple of rows."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.get_constant_null(_SQUARE)

    return _SQUARE(), emit


@_intrinsic
def add_outer(typing: Any, square: Any, lanes: Any) -> Any:
    """Return ``square + outer(lanes, lanes)``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rows, vector = args
        for i in range(N_LANES):
            product = builder.fmul(
                vector, _repeat_lane(builder, vector, i), flags=_FLAGS
            )
            row = builder.fadd(builder.extract_value(rows, i), product, flags=_FLAGS)
            rows = builder.insert_value(rows, row, i)
        return rows

    return _SQUARE(_SQUARE, _LANES), emit
