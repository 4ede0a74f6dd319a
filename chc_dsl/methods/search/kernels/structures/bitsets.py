"""Sets of nodes as 64-bit words, and vector operations on the 64 values that a word stands for.

The intrinsics emit portable LLVM vector code, which numba does not find by itself in plain loops.
Their arrays are contiguous, and padded to a whole number of words or blocks.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core.cgutils import get_or_insert_function
from numpy.typing import NDArray

from chc_dsl.methods.core.compiled import subroutine
from chc_dsl.programs import Floats

Bits = NDArray[np.int64]
Integers = NDArray[np.int64]
Singles = NDArray[np.float32]

WORD = 64
BLOCK = 8
_WORD_TYPE = ir.IntType(WORD)
_MASK_TYPE = ir.VectorType(ir.IntType(1), WORD)

# numba's own annotation counts the typing context as an argument of each call.
intrinsic: Callable[[Callable[..., Any]], Callable[..., Any]] = extending.intrinsic


def _vector_at(context: Any, builder: Any, kind: Any, place: Any, lanes: int) -> Any:
    """A pointer to a vector. `place` begins with an array and the vector's index in it."""
    data = context.make_array(kind)(context, builder, place[0]).data
    vector = ir.VectorType(context.get_data_type(kind.dtype), lanes)
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [place[1]])


def _repeated(builder: Any, value: Any, lanes: int) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, lanes), ir.Undefined)
    first = builder.insert_element(empty, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), lanes)(None))


@intrinsic
def lowest(_: Any, word: Any) -> Any:
    """The position of the lowest bit of a word that is not 0."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.int64(types.int64), emit


@intrinsic
def without_lowest(_: Any, word: Any) -> Any:
    """word & (word - 1), which numba may not overflow."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.and_(arguments[0], builder.sub(arguments[0], _WORD_TYPE(1)))

    return types.int64(types.int64), emit


@intrinsic
def at_most(_: Any, values: Any, index: Any, limit: Any) -> Any:
    """Word `index` of the set of nodes whose value is at most `limit`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = builder.load(_vector_at(context, builder, values, arguments, WORD), align=4)
        within = builder.fcmp_ordered("<=", vector, _repeated(builder, arguments[2], WORD))
        return builder.bitcast(within, _WORD_TYPE)

    return types.int64(values, types.int64, values.dtype), emit


@intrinsic
def sum_at_most(_: Any, values: Any, limits: Any, index: Any, addend: Any) -> Any:
    """Word `index` of the set of nodes whose value plus `addend` is at most their own limit."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value, limit = (
            builder.load(_vector_at(context, builder, values, (array, arguments[2]), WORD), align=8)
            for array in arguments[:2]
        )
        total = builder.fadd(value, _repeated(builder, arguments[3], WORD))
        return builder.bitcast(builder.fcmp_ordered("<=", total, limit), _WORD_TYPE)

    return types.int64(values, limits, types.int64, types.float64), emit


def _greatest_with_lane(builder: Any, values: Any, chosen: Any, width: int) -> Any:
    """The greatest chosen value as an integer whose lowest bits are its lane. Negative if none.

    Floats that are not negative are in the same order as their bits.
    """
    lanes, integer = values.type.count, ir.IntType(width)
    keys = ir.VectorType(integer, lanes)
    rounded = builder.and_(builder.bitcast(values, keys), keys([-lanes] * lanes))
    marked = builder.select(
        chosen, builder.or_(rounded, keys(list(range(lanes)))), keys([-1] * lanes)
    )
    name = f"llvm.vector.reduce.smax.v{lanes}i{width}"
    reduce = get_or_insert_function(builder.module, ir.FunctionType(integer, [keys]), name)
    return builder.call(reduce, [marked])


@intrinsic
def _greatest_quotient(_: Any, values: Any, divisors: Any, index: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        top, bottom = (
            builder.load(_vector_at(context, builder, values, (array, arguments[2]), WORD), align=4)
            for array in arguments[:2]
        )
        chosen = builder.bitcast(arguments[3], _MASK_TYPE)
        return _greatest_with_lane(builder, builder.fdiv(top, bottom), chosen, 32)

    return types.int32(values, divisors, types.int64, types.int64), emit


@subroutine
def greatest_quotient(values: Singles, divisors: Singles, among: Bits) -> int:
    """The node with about the greatest value / divisor, both positive. -1 if there is no node."""
    best, node = -1, -1
    for w in range(len(among)):
        if among[w]:
            key = _greatest_quotient(values, divisors, w, among[w])
            if key > best:
                best, node = key, WORD * w + (key & 63)
    return node


@intrinsic
def sum_where(_: Any, values: Any, index: Any, word: Any) -> Any:
    """The sum of the values of the nodes in `word`, which is word `index` of a set."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = builder.load(_vector_at(context, builder, values, arguments, WORD), align=8)
        chosen = builder.select(
            builder.bitcast(arguments[2], _MASK_TYPE), vector, vector.type(None)
        )
        double = ir.DoubleType()
        reduce = get_or_insert_function(
            builder.module,
            ir.FunctionType(double, [double, vector.type]),
            f"llvm.vector.reduce.fadd.v{WORD}f64",
        )
        return builder.call(reduce, [double(-0.0), chosen], fastmath=("reassoc",))

    return types.float64(values, types.int64, types.int64), emit


@intrinsic
def add_where(_: Any, values: Any, index: Any, word: Any, amount: Any) -> Any:
    """Add `amount` to the values of the nodes in `word`, which is word `index` of a set."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = _vector_at(context, builder, values, arguments, WORD)
        old = builder.load(place, align=4)
        new = builder.fadd(old, _repeated(builder, arguments[3], WORD))
        mask = builder.bitcast(arguments[2], _MASK_TYPE)
        builder.store(builder.select(mask, new, old), place, align=4)

    return types.none(values, types.int64, types.int64, values.dtype), emit


@intrinsic
def fill(_: Any, values: Any, index: Any, value: Any) -> Any:
    """Set the values of all the nodes of word `index`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = _vector_at(context, builder, values, arguments, WORD)
        builder.store(_repeated(builder, arguments[2], WORD), place, align=4)

    return types.none(values, types.int64, values.dtype), emit


@intrinsic
def _add_scaled_block(_: Any, target: Any, source: Any, index: Any, factor: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        place = _vector_at(context, builder, target, (arguments[0], arguments[2]), BLOCK)
        origin = _vector_at(context, builder, source, arguments[1:], BLOCK)
        term = builder.fmul(builder.load(origin, align=8), _repeated(builder, arguments[3], BLOCK))
        builder.store(builder.fadd(builder.load(place, align=8), term), place, align=8)

    return types.none(target, source, types.int64, types.float64), emit


@subroutine
def add_scaled(target: Floats, source: Floats, factor: float, length: int) -> None:
    """target += factor * source, on the blocks that hold the first `length` entries."""
    for block in range((length + BLOCK - 1) // BLOCK):
        _add_scaled_block(target, source, block, factor)


@subroutine
def has(nodes: Bits, node: int) -> int:
    """1 if `node` is in the set, else 0. A set is [word], with node 64 w + b at bit b of word w."""
    return (nodes[np.uint64(node >> 6)] >> (node & 63)) & 1


@subroutine
def add(nodes: Bits, node: int) -> None:
    nodes[np.uint64(node >> 6)] |= 1 << (node & 63)


@subroutine
def discard(nodes: Bits, node: int) -> None:
    nodes[np.uint64(node >> 6)] &= ~(1 << (node & 63))


@subroutine
def is_empty(nodes: Bits) -> bool:
    return first_shared(nodes, nodes) < 0


@subroutine
def first_shared(nodes: Bits, others: Bits) -> int:
    """The first node that is in both sets, or -1."""
    for w in range(len(nodes)):
        if nodes[w] & others[w]:
            return WORD * w + lowest(nodes[w] & others[w])
    return -1


@subroutine
def farthest(times: Floats, nodes: Bits) -> int:
    """The node of the set with the greatest time, or -1."""
    found, longest = -1, -1.0
    for w in range(len(nodes)):
        beyond = nodes[w] and nodes[w] & ~at_most(times, w, longest)
        while beyond:
            found = WORD * w + lowest(beyond)
            longest = times[found]
            beyond &= ~at_most(times, w, longest)
    return found


@subroutine
def shared_sum(values: Floats, nodes: Bits, others: Bits) -> float:
    """The sum of the values of the nodes that are in both sets."""
    total = 0.0
    for w in range(len(nodes)):
        if nodes[w] & others[w]:
            total += sum_where(values, w, nodes[w] & others[w])
    return total
