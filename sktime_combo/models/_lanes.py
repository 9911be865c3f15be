"""A numba number that holds eight floats, one for each set of parameters.

A recursion cannot be vectorised over time, but it can over parameter sets.
LLVM's loop vectoriser does that unreliably for so short an inner loop, and keeps the
state in memory. ``Lanes`` is an LLVM vector, so a recursion written as for one float
runs on eight in registers, with whichever vector instructions the processor has.

Everything here is callable from compiled code only. numba's cache does not notice a
change to this file: delete ``__pycache__`` after editing it.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import (
    intrinsic,
    lower_builtin,
    models,
    register_jitable,
    register_model,
    type_callable,
)

N_LANES = 8

_VECTOR = ir.VectorType(ir.DoubleType(), N_LANES)
_BITS = ir.VectorType(ir.IntType(64), N_LANES)
_INDEX = ir.IntType(32)
# The bits of three floats.
_ONE, _ROOT_HALF, _TWO_TO_52 = 0x3FF << 52, 0x3FE6A09E667F3BCD, 0x433 << 52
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
def add_up(typing: Any, lanes: Any) -> Any:
    """Return the sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        (total,) = args
        for distance in (4, 2, 1):
            partners = [lane ^ distance for lane in range(N_LANES)]
            mask = ir.Constant(ir.VectorType(_INDEX, N_LANES), partners)
            total = builder.fadd(total, builder.shuffle_vector(total, total, mask))
        return builder.extract_element(total, _INDEX(0))

    return types.float64(_LANES), emit


@_intrinsic
def if_above(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """Return ``then`` in the lanes where ``left > right``, and else ``otherwise``."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *args[:2]), *args[2:])

    return _LANES(_LANES, _LANES, _LANES, _LANES), emit


@_intrinsic
def sqrt(typing: Any, lanes: Any) -> Any:
    """Return the elementwise square root."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind, name = ir.FunctionType(_VECTOR, [_VECTOR]), f"llvm.sqrt.v{N_LANES}f64"
        return builder.call(builder.module.declare_intrinsic(name, (), kind), args)

    return _LANES(_LANES), emit


@_intrinsic
def _split(typing: Any, lanes: Any) -> Any:
    """Write positive floats as ``m * 2**e``, with ``m`` from sqrt(1/2) to sqrt(2)."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def bits(value: int) -> Any:
            return ir.Constant(_BITS, [value] * N_LANES)

        shifted = builder.add(builder.bitcast(args[0], _BITS), bits(_ONE - _ROOT_HALF))
        m = builder.add(builder.and_(shifted, bits(2**52 - 1)), bits(_ROOT_HALF))
        # In the last bits of 2**52, a whole number is a float without any conversion.
        e = builder.or_(builder.lshr(shifted, bits(52)), bits(_TWO_TO_52))
        e = builder.fsub(
            builder.bitcast(e, _VECTOR), _VECTOR([2.0**52 + 1023] * N_LANES)
        )
        parts = [builder.bitcast(m, _VECTOR), e]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(_LANES, 2)(_LANES), emit


@register_jitable(forceinline=True)
def log(lanes: Any) -> Any:
    """Return the logarithm of positive floats. LLVM would take them one by one."""
    m, e = _split(lanes)
    s = (m - 1.0) / (m + 1.0)
    series = repeat(0.0)
    for k in range(19, 0, -2):  # log(m) = 2 * (s + s**3 / 3 + s**5 / 5 + ...)
        series = series * (s * s) + 2 / k
    return s * series + e * math.log(2)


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
