"""A vector of float32 for numba kernels, with arithmetic, comparisons and a lane-wise choice.

numba cannot vectorise a loop whose lanes take different branches, so kernels spell the vectors out. LLVM
splits them where the CPU's registers are narrower. Kernels inline this file and their cache does not notice
edits to it: delete `__pycache__` after changing it.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, config
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from wheezewatch.dsp.arrays import Floats

_FEATURES = get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
LANES = 16 if "+avx512f" in _FEATURES else 8  # with more, the sweeps' state spills out of the registers
Lanes = Any  # exists only inside kernels

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_FLAGS = ir.VectorType(ir.IntType(1), LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


class _MaskType(types.Type):  # type: ignore[misc]
    pass


_lanes, _mask = _LanesType("lanes"), _MaskType("mask")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLOATS))
register_model(_MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLAGS))


def empty_rows(*shape: int) -> Floats:
    """An array of `shape` x LANES that starts at a cache line, so that no row straddles two."""
    size = math.prod(shape) * LANES
    raw = np.empty(size + 64, np.float32)
    start = -raw.ctypes.data % 64 // raw.itemsize
    return raw[start : start + size].reshape(*shape, LANES)


def aligned(array: Floats) -> Floats:
    """A float32 copy that starts at a cache line."""
    copy = empty_rows(-(-array.size // LANES)).reshape(-1)[: array.size].reshape(array.shape)
    copy[...] = array
    return copy


def _instruction(define: Callable[..., Any]) -> Callable[..., Any]:
    return intrinsic(define)  # type: ignore[no-any-return]


def _row_pointer(context: Any, builder: Any, signature: Any, array: Any, row: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(signature.args[0].dtype), LANES)
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [row])


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), len(order))(order))


def _broadcast(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, LANES)(None), value, ir.IntType(32)(0))
    return _shuffle(builder, first, [0] * LANES)


def _call(builder: Any, name: str, vector: Any) -> Any:
    kind = ir.FunctionType(vector.type, [vector.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [vector])


@_instruction
def load(_: Any, array: Any, row: Any) -> Any:
    """Row `row` of a contiguous float32 array with LANES columns. Bounds are not checked."""
    return _lanes(array, types.intp), lambda c, b, s, a: b.load(_row_pointer(c, b, s, *a), align=4)


@_instruction
def load_at(_: Any, array: Any, index: Any) -> Any:
    """LANES numbers of a contiguous float32 array, from number `index` on. Bounds are not checked."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = builder.gep(context.make_array(signature.args[0])(context, builder, args[0]).data, [args[1]])
        return builder.load(builder.bitcast(first, _FLOATS.as_pointer()), align=4)

    return _lanes(array, types.intp), emit


@_instruction
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _row_pointer(context, builder, signature, *args[:2]), align=4)

    return types.none(array, types.intp, _lanes), emit


@_instruction
def prefetch(_: Any, array: Any, row: Any) -> Any:
    """Ask for a row to be brought into the cache. A row beyond the array does no harm."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = builder.bitcast(_row_pointer(context, builder, signature, *args), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        to_read_data_soon = map(cgutils.int32_t, (0, 2, 1))
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, *to_read_data_soon])

    return types.none(array, types.intp), emit


@_instruction
def gather(_: Any, array: Any, rows: Any) -> Any:
    """Each lane from a row of its own."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        picked = _FLOATS(None)
        for lane in map(ir.IntType(32), range(LANES)):
            row = builder.fptosi(builder.extract_element(args[1], lane), ir.IntType(64))
            whole = builder.load(_row_pointer(context, builder, signature, args[0], row), align=4)
            picked = builder.insert_element(picked, builder.extract_element(whole, lane), lane)
        return picked

    return _lanes(array, _lanes), emit


@_instruction
def splat(_: Any, value: Any) -> Any:
    """One number in every lane."""
    return _lanes(types.float32), lambda c, b, s, a: _broadcast(b, a[0])


@_instruction
def where(_: Any, condition: Any, yes: Any, no: Any) -> Any:
    """Lane by lane, `yes` or `no`: two vectors, or two tuples of as many vectors."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if yes == _lanes:
            return builder.select(*args)
        pairs = zip(*(cgutils.unpack_tuple(builder, values) for values in args[1:]), strict=True)
        return context.make_tuple(builder, yes, [builder.select(args[0], *pair) for pair in pairs])

    return yes(_mask, yes, yes), emit


@_instruction
def any_lane(_: Any, condition: Any) -> Any:
    bits = ir.IntType(LANES)
    return types.boolean(_mask), lambda c, b, s, a: b.icmp_unsigned("!=", b.bitcast(a[0], bits), bits(0))


@_instruction
def sum_lanes(_: Any, value: Any) -> Any:
    """The sum, by halves: lanes `i` and `i + LANES / 2` meet first, so swapping them changes no bit."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = args[0]
        while half := vector.type.count // 2:
            low, high = (_shuffle(builder, vector, [*range(at, at + half)]) for at in (0, half))
            vector = builder.fadd(low, high)
        return builder.extract_element(vector, ir.IntType(32)(0))

    return types.float32(_lanes), emit


@_instruction
def normal(_: Any, keys: Any, position: Any) -> Any:
    """Number `position` of the standard normal sequence that belongs to each of LANES uint64 `keys`.

    SplitMix64 (Steele 2014) gives 64 bits. Counting the ones among 40 of them gives a bell, and the other 24
    spread it between whole numbers. That needs no logarithm, and its kurtosis is 2.95.
    """
    words, halves = ir.VectorType(ir.IntType(64), LANES), ir.VectorType(ir.IntType(32), LANES)

    def emit(context: Any, b: Any, signature: Any, args: Any) -> Any:
        bits = b.load(_row_pointer(context, b, signature, args[0], args[1].type(0)), align=8)
        bits = b.add(bits, _broadcast(b, b.mul(args[1], args[1].type(0x9E3779B97F4A7C15))))
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            bits = b.mul(b.xor(bits, b.lshr(bits, words(shift))), words(factor))
        ones = _call(b, f"llvm.ctpop.v{LANES}i64", b.lshr(bits, words(24)))
        fixed_point = b.trunc(b.or_(b.shl(ones, words(24)), b.and_(bits, words(2**24 - 1))), halves)
        centred = b.sitofp(b.sub(fixed_point, halves(41 * 2**23)), _FLOATS)
        return b.fmul(centred, _FLOATS(2**-24 / math.sqrt(40 / 4 + 1 / 12)))

    return _lanes(keys, types.int64), emit


def _define(function: Any, operands: tuple[Any, ...], result: Any, emit: Callable[..., Any]) -> None:
    def type_one(x: Any) -> Any:
        return result if (x,) == operands else None

    def type_two(x: Any, y: Any) -> Any:
        return result if (x, y) == operands else None

    type_callable(function)(lambda context: type_one if len(operands) == 1 else type_two)
    lower_builtin(function, *map(type, operands))(lambda c, builder, s, args: emit(builder, *args))


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, x, y: getattr(builder, name)(x, y, flags=("contract",))


_define(operator.add, (_lanes, _lanes), _lanes, _arithmetic("fadd"))
_define(operator.sub, (_lanes, _lanes), _lanes, _arithmetic("fsub"))
_define(operator.mul, (_lanes, _lanes), _lanes, _arithmetic("fmul"))
_define(operator.truediv, (_lanes, _lanes), _lanes, _arithmetic("fdiv"))
_define(operator.neg, (_lanes,), _lanes, lambda b, x: b.fneg(x))
_define(abs, (_lanes,), _lanes, lambda b, x: _call(b, f"llvm.fabs.v{LANES}f32", x))
_define(operator.gt, (_lanes, _lanes), _mask, lambda b, x, y: b.fcmp_ordered(">", x, y))
_define(operator.lt, (_lanes, _lanes), _mask, lambda b, x, y: b.fcmp_ordered("<", x, y))
_define(operator.and_, (_mask, _mask), _mask, lambda b, x, y: b.and_(x, y))
_define(operator.or_, (_mask, _mask), _mask, lambda b, x, y: b.or_(x, y))
_define(operator.xor, (_mask, _mask), _mask, lambda b, x, y: b.xor(x, y))
