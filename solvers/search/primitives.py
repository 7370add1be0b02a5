"""The small parts of compiled kernels: flags, bit sets, random numbers and moves."""

import math
from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import lower_builtin, type_callable

from shopbound.data.numbers import Array
from shopbound.solvers.engine.work import LEFT, STOPPED
from shopbound.solvers.search.compiling import kernel as kernel
from shopbound.solvers.search.compiling import large_kernel as large_kernel
from shopbound.solvers.search.compiling import lean_kernel as lean_kernel

# Above any time or weighted sum, and far enough below the largest integer to add one to it.
HUGE = 2**62
# A place that costs this many temperatures more than the best is as good as never drawn.
_NEGLIGIBLE = 12


def ints(values: Any) -> Array:
    """A writable copy. Numba compiles a kernel again for each type, layout and writability of its arrays."""
    return np.array(values, dtype=np.int64, order="C")


def floats(values: Any) -> Array:
    return np.array(values, dtype=np.float64, order="C")


def shared(array: Array) -> int:
    """The first entry of an array that another thread writes. A plain read could be moved out of a loop."""
    return int(array[0])


def lowest_bit(word: Any) -> int:
    return (int(word) & -int(word)).bit_length() - 1 if word else 64


def bit_count(word: Any) -> int:
    return int(word).bit_count()


@lower_builtin(shared, numba.types.Array)  # type: ignore[untyped-decorator]
def _load_first(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.load_atomic(data, "monotonic", 8)


@lower_builtin(lowest_bit, numba.uint64)  # type: ignore[untyped-decorator]
def _count_trailing_zeros(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.cttz(arguments[0], ir.Constant(ir.IntType(1), 0))


@lower_builtin(bit_count, numba.uint64)  # type: ignore[untyped-decorator]
def _count_ones(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.ctpop(arguments[0])


for _function, _instruction in ((shared, _load_first), (lowest_bit, _count_trailing_zeros), (bit_count, _count_ones)):
    type_callable(_function)(lambda context: lambda argument: numba.int64)
    # What a kernel holds is the instruction, so that is what its cache key follows.
    vars(_function)["_defn"] = _instruction


# Numba would join a signed and an unsigned integer as a float.
signed: Callable[[Any], int] = cast(Any, np.int64)


@lean_kernel
def is_over(stop: Array, nanoseconds: int) -> bool:
    """Whether a budget's flag is up. Under a work limit, what the caller's next round costs is taken off first."""
    if len(stop) > LEFT:
        stop[LEFT] -= nanoseconds
        if stop[LEFT] <= 0:
            stop[STOPPED] = 1
    return shared(stop) > 0


@lean_kernel
def natural(index: int) -> int:
    """An index that is known not to be negative. This tells the compiler, which then leaves out the test for that."""
    return index & 0x7FFF_FFFF_FFFF_FFFF


def random_state(seed: int, stream: int = 0) -> Array:
    """The state of `below` and `uniform`. Each search has its own, so that threads do not disturb each other."""
    return np.random.SeedSequence([seed, stream]).generate_state(1, np.uint64)


@lean_kernel
def next_bits(state: Array) -> Any:
    """SplitMix64."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = (state[0] ^ (state[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@lean_kernel
def below(state: Array, limit: int) -> int:
    """A random integer from 0 to `limit` - 1, for a limit below 2^32."""
    return int(np.int64(((next_bits(state) >> np.uint64(32)) * np.uint64(limit)) >> np.uint64(32)))


@lean_kernel
def uniform(state: Array) -> float:
    """A random number strictly between 0 and 1."""
    return (float(next_bits(state) >> np.uint64(12)) + 0.5) / 2.0**52


@lean_kernel
def mostly_small(state: Array, most: int) -> int:
    """A random integer from 1 to `most`, with every power of two as likely a scale."""
    scales = 1
    while most >> scales:
        scales += 1
    low = 1 << below(state, scales)
    return low + below(state, min(low, most + 1 - low))


@lean_kernel
def bit(index: int) -> Any:
    """The mask of a member within its word of a bit set."""
    return np.uint64(1) << np.uint64(index & 63)


@lean_kernel
def joined(graph: Array, a: int, b: int) -> bool:
    return bool(graph[a, b >> 6] & bit(b))


@lean_kernel
def copy(source: Array, target: Array, count: int) -> None:
    """A slice assignment that compiles in a fraction of the time."""
    for index in range(count):
        target[index] = source[index]


@lean_kernel
def move(sequence: Array, origin: int, place: int) -> None:
    """Moves the entry at `origin` to `place`, shifting those between."""
    entry = sequence[origin]
    for index in range(origin, place):
        sequence[index] = sequence[index + 1]
    for index in range(origin, place, -1):
        sequence[index] = sequence[index - 1]
    sequence[place] = entry


@lean_kernel
def sort_by(entries: Array, count: int, keys: Array) -> None:
    """Insertion sort of the first `count` entries by `keys[entry]`: stable, and quick if they are nearly in order."""
    for index in range(1, count):
        entry, place = entries[index], index
        while place and keys[entries[place - 1]] > keys[entry]:
            entries[place] = entries[place - 1]
            place -= 1
        entries[place] = entry


@lean_kernel
def draw_move(state: Array, count: int) -> tuple[int, int, int]:
    """Two positions, low to high, with every scale of distance equally likely, and a kind.

    Kind 0 moves the first order behind the second, 1 the second before the first, and 2 and 3 swap them.
    """
    bits, scales = next_bits(state), 1
    while count >> scales:
        scales += 1
    reach = min(count - 1, 2 << int((np.int64(bits & np.uint64(255)) * scales) >> 8))
    distance = 1 + ((np.int64((bits >> np.uint64(8)) & np.uint64(0xFFFFFF)) * reach) >> 24)
    low = (np.int64((bits >> np.uint64(32)) & np.uint64(0xFFFFFFF)) * (count - distance)) >> 28
    return int(low), int(low + distance), int(np.int64(bits >> np.uint64(62)))


@lean_kernel
def rearrange(sequence: Array, low: int, high: int, kind: int) -> None:
    if kind >= 2:
        sequence[low], sequence[high] = sequence[high], sequence[low]
    else:
        move(sequence, high if kind else low, low if kind else high)


@lean_kernel
def draw_place(costs: Array, count: int, floor: int, temperature: float, weights: Array, state: Array) -> int:
    """One of `count` places, each as likely as exp(-cost / temperature). No cost is below `floor`."""
    least, total = HUGE, 0.0
    for place in range(count):
        least = min(least, max(costs[place], floor))
    for place in range(count):
        excess = (max(costs[place], floor) - least) / temperature
        weights[place] = total = total + (math.exp(-excess) if excess < _NEGLIGIBLE else 0.0)
    drawn, place = uniform(state) * total, 0
    while weights[place] < drawn:
        place += 1
    return place
