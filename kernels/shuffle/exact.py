"""Exact shuffles, for a side on which no exchange can be refused."""

from ..base.primitives import Array, Int, i64, portable, state_of, u64
from ..base.random import Key, below, next_word, open_stream
from ..packing.output import put_member

VALUES_PER_ITEM = 512


@portable
def permute_runs(chain: Int, item: Int, key: Key, states: Array, pieces: Array) -> Int:
    """Kernel: Fisher-Yates steps. Each piece is (first step, end step, the end of its run)."""
    state, stream = state_of(states, chain), open_stream(key, chain, item)
    end = i64(pieces[item, 2])
    for i in range(i64(pieces[item, 0]), i64(pieces[item, 1])):
        ahead, stream = below(stream, end - i)
        state[u64(i)], state[u64(i + ahead)] = state[u64(i + ahead)], state[u64(i)]
    return 0


# A long run is dealt into random buckets, and each of those is shuffled (Rao, 1961; Sandelius,
# 1962). It is cut into as many pieces, and has a cursor for each piece and bucket. An item is
# (the run's first place, its length, its first cursor, its buckets, which piece or bucket this is).


@portable
def deal_to_buckets(
    chain: Int, item: Int, key: Key, items: Array, arrays: tuple[Array, Array, Array], dealing: Int
) -> Int:
    """Kernel: one piece, from the states to their copies. Unless `dealing`, it only counts."""
    states, copies, all_cursors = arrays
    state, dealt = state_of(states, chain), state_of(copies, chain)
    cursors, stream = state_of(all_cursors, chain), open_stream(key, chain, item)
    first, length, n, piece = (
        i64(items[item, 0]),
        i64(items[item, 1]),
        i64(items[item, 3]),
        i64(items[item, 4]),
    )
    own, bits = i64(items[item, 2]) + piece * n, i64(0)
    for at in range(first + length * piece // n, first + length * (piece + 1) // n):
        if bits < 256:  # a word has four bytes, and above them a mark
            word, stream = next_word(stream)
            bits = i64(word) | 1 << 32
        cursor, bits = u64(own + (bits & n - 1)), bits >> 8
        if dealing != 0:
            dealt[cursors[cursor]] = state[u64(at)]
        cursors[cursor] += 1
    return 0


@portable
def start_cursors(
    chain: Int, item: Int, items: Array, all_counts: Array, all_cursors: Array
) -> Int:
    """Kernel: one bucket's cursors, behind those of all earlier buckets."""
    counts, cursors = state_of(all_counts, chain), state_of(all_cursors, chain)
    place, base, n, bucket = (
        i64(items[item, 0]),
        i64(items[item, 2]),
        i64(items[item, 3]),
        i64(items[item, 4]),
    )
    for piece in range(n):
        for earlier in range(bucket):
            place += i64(counts[u64(base + piece * n + earlier)])
    for piece in range(n):
        cursors[u64(base + piece * n + bucket)] = place
        place += i64(counts[u64(base + piece * n + bucket)])
    return 0


@portable
def shuffle_buckets(
    chain: Int, item: Int, key: Key, items: Array, arrays: tuple[Array, Array, Array]
) -> Int:
    """Kernel: one bucket back into the states, by the inside-out Fisher-Yates shuffle."""
    states, copies, all_cursors = arrays
    state, dealt = state_of(states, chain), state_of(copies, chain)
    cursors, stream = state_of(all_cursors, chain), open_stream(key, chain, item)
    n, bucket = i64(items[item, 3]), i64(items[item, 4])
    last = i64(items[item, 2]) + (n - 1) * n + bucket
    first = i64(cursors[u64(last - 1)]) if bucket != 0 else i64(items[item, 0])
    for at in range(first, i64(cursors[u64(last)])):
        back, stream = below(stream, at - first + 1)
        state[u64(at)] = state[u64(at - back)]
        state[u64(at - back)] = dealt[u64(at)]
    return 0


@portable
def rearrange(chain: Int, item: Int, sources: Array, order: Array, targets: Array) -> Int:
    """Kernel: take a few values in a fixed order."""
    source, target = state_of(sources, chain), state_of(targets, chain)
    first = item * VALUES_PER_ITEM
    for at in range(first, min(first + VALUES_PER_ITEM, order.shape[0])):
        target[u64(at)] = source[order[u64(at)]]
    return 0


@portable
def pack_in_order(chain: Int, item: Int, states: Array, order: Array, output: Array) -> Int:
    """Kernel: the same into the output, for edges of one node."""
    state, first = state_of(states, chain), item * VALUES_PER_ITEM
    for at in range(first, min(first + VALUES_PER_ITEM, order.shape[0])):
        put_member(output, chain, chain, at, state[order[u64(at)]])
    return 0
