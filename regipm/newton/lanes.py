"""A number type for Numba that holds eight floats, one for each of eight blocks.

Kernels written with it read like scalar code and compile to vector instructions, which Numba's
own vectorizer does not promise for such short loops. ``a * b``, ``a + b`` and ``a - b``
work lane by lane, and either side may be a plain float.
"""

from __future__ import annotations

import operator
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from regipm.problem import Array

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)
_intrinsic: Any = intrinsic  # callers leave out the first argument, which type checkers cannot know


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")
register_model(_LanesType)(partial(models.PrimitiveModel, be_type=_VECTOR))


def zeros(n: int) -> Array:
    """Return an (n, 8) array whose rows each fill exactly one cache line."""
    raw = np.zeros((n + 1) * WIDTH)
    return raw[-raw.ctypes.data % 64 // 8 :][: n * WIDTH].reshape(n, WIDTH)


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(None), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    array = signature.args[0]
    data = context.make_array(array)(context, builder, args[0]).data
    row = context.cast(builder, args[1], signature.args[1], types.intp)
    if array.ndim == 2:
        data = builder.bitcast(data, _VECTOR.as_pointer())
    return builder.gep(data, [row])


@_intrinsic
def load(_: Any, array: Any, i: Any) -> Any:
    """``array[i]``: a row of an (n, 8) array, or an entry of a vector in every lane."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _spread(builder, builder.load(_address(context, builder, signature, args), align=8))

    return _LANES(array, i), build


@_intrinsic
def store(_: Any, array: Any, i: Any, value: Any) -> Any:
    """``array[i] = value``, for an (n, 8) array."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = _address(context, builder, signature, args)
        builder.store(_spread(builder, args[2]), address, align=8)

    return types.void(array, i, value), build


@_intrinsic
def prefetch(_: Any, array: Any, i: Any) -> Any:
    """Start to fetch row i of an (n, 8) array from memory. An `i` out of range does no harm."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        if array.ndim == 2:
            at = builder.bitcast(_address(context, builder, signature, args), cgutils.voidptr_t)
            kind = ir.FunctionType(ir.VoidType(), [at.type, _INDEX, _INDEX, _INDEX])
            call = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
            builder.call(call, [at, _INDEX(0), _INDEX(2), _INDEX(1)])  # to read, into L2, as data

    return types.void(array, i), build


@_intrinsic
def spread(_: Any, value: Any) -> Any:
    """One float in every lane."""
    return _LANES(types.float64), lambda _, builder, __, args: _spread(builder, args[0])


@_intrinsic
def total(_: Any, value: Any) -> Any:
    """The sum of the lanes."""

    def build(_: Any, builder: Any, __: Any, args: Any) -> Any:
        value = args[0]
        for half in 4, 2, 1:
            swap = ir.VectorType(_INDEX, WIDTH)([i ^ half for i in range(WIDTH)])
            value = builder.fadd(value, builder.shuffle_vector(value, value, swap))
        return builder.extract_element(value, _INDEX(0))

    return types.float64(value), build


def _define(function: Any, instruction: str) -> None:
    def build(_: Any, builder: Any, __: Any, args: Any) -> Any:
        a, b = (_spread(builder, arg) for arg in args)
        return getattr(builder, instruction)(a, b, flags=("contract",))  # allows fused a * b + c

    type_callable(function)(lambda _: lambda a, b: _LANES if _LANES in (a, b) else None)
    for pair in (_LANES, _LANES), (_LANES, types.float64), (types.float64, _LANES):
        lower_builtin(function, *pair)(build)


for _name, _instruction in ("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"):
    _define(getattr(operator, _name), _instruction)
    _define(getattr(operator, "i" + _name), _instruction)
