"""Exact shuffles, for a side on which no exchange can be refused.

A short run gets one Fisher-Yates pass. A long one is dealt into random buckets, and each of those
is shuffled (Rao, 1961; Sandelius, 1962). For dealing, it is cut into as many pieces as it has
buckets, with a cursor for each pair of a piece and a bucket.
"""

from ..base.primitives import Array, Int, i64, portable, state_of, u64
from ..base.random import Key, below, next_word, open_stream
from ..base.vectors import is_gpu

VALUES_PER_ITEM = 512

FIRST_STEP, END_STEP, END_OF_RUN = range(3)  # the columns of `permute_runs`'s pieces
# The columns of the items of long runs. An item is one piece, or the bucket of the same number.
FIRST_SLOT, LENGTH, FIRST_CURSOR, N_BUCKETS, PIECE = range(5)


@portable
def permute_runs(chain: Int, item: Int, key: Key, states: Array, pieces: Array) -> Int:
    """Kernel: one thread takes the Fisher-Yates steps of one piece of a run, in one chain."""
    state, stream = state_of(states, chain), open_stream(key, chain, item)
    end = i64(pieces[item, END_OF_RUN])
    for i in range(i64(pieces[item, FIRST_STEP]), i64(pieces[item, END_STEP])):
        ahead, stream = below(stream, end - i)
        state[u64(i)], state[u64(i + ahead)] = state[u64(i + ahead)], state[u64(i)]
    return 0


@portable
def deal_to_buckets(
    chain: Int,
    item: Int,
    key: Key,
    items: Array,
    states: Array,
    buckets: Array,
    all_cursors: Array,
    dealing: Int,
) -> Int:
    """Kernel: one thread deals one piece of one chain's long run into random buckets.

    Unless `dealing`, it only counts in the cursors how many values each bucket will get.
    """
    state, dealt = state_of(states, chain), state_of(buckets, chain)
    cursors, stream = state_of(all_cursors, chain), open_stream(key, chain, item)
    first, length = i64(items[item, FIRST_SLOT]), i64(items[item, LENGTH])
    n, piece = i64(items[item, N_BUCKETS]), i64(items[item, PIECE])
    own, bits = i64(items[item, FIRST_CURSOR]) + piece * n, i64(0)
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
    """Kernel: one thread sets the cursors of one bucket of one chain, behind the values of all
    earlier buckets."""
    counts, cursors = state_of(all_counts, chain), state_of(all_cursors, chain)
    place, base = i64(items[item, FIRST_SLOT]), i64(items[item, FIRST_CURSOR])
    n, bucket = i64(items[item, N_BUCKETS]), i64(items[item, PIECE])
    for piece in range(n):
        for earlier in range(bucket):
            place += i64(counts[u64(base + piece * n + earlier)])
    for piece in range(n):
        cursors[u64(base + piece * n + bucket)] = place
        place += i64(counts[u64(base + piece * n + bucket)])
    return 0


@portable
def shuffle_buckets(
    chain: Int, item: Int, key: Key, items: Array, states: Array, buckets: Array, all_cursors: Array
) -> Int:
    """Kernel: one thread moves one bucket of one chain back into the state, by the inside-out
    Fisher-Yates shuffle."""
    state, dealt = state_of(states, chain), state_of(buckets, chain)
    cursors, stream = state_of(all_cursors, chain), open_stream(key, chain, item)
    n, bucket = i64(items[item, N_BUCKETS]), i64(items[item, PIECE])
    last = i64(items[item, FIRST_CURSOR]) + (n - 1) * n + bucket
    first = i64(cursors[u64(last - 1)]) if bucket != 0 else i64(items[item, FIRST_SLOT])
    for at in range(first, i64(cursors[u64(last)])):
        back, stream = below(stream, at - first + 1)
        state[u64(at)] = state[u64(at - back)]
        state[u64(at - back)] = dealt[u64(at)]
    return 0


@portable
def rearrange(chain: Int, item: Int, sources: Array, order: Array, targets: Array) -> Int:
    """Kernel: one thread copies a few values of one chain, taking them in a fixed order."""
    source, target = state_of(sources, chain), state_of(targets, chain)
    first = item * VALUES_PER_ITEM
    for at in range(first, min(first + VALUES_PER_ITEM, order.shape[0])):
        target[u64(at)] = source[order[u64(at)]]
    return 0


@portable
def pack_in_order(chain: Int, item: Int, states: Array, order: Array, output: Array) -> Int:
    """Kernel: one thread writes a few edges of one chain, where each edge has a single node.

    The output is the samples' rows, or on a GPU a sheet.
    """
    state, first = state_of(states, chain), item * VALUES_PER_ITEM
    for at in range(first, min(first + VALUES_PER_ITEM, order.shape[0])):
        node = state[order[u64(at)]]
        if is_gpu():
            output[u64(at), u64(chain)] = node
        else:
            output[u64(chain), u64(at)] = node
    return 0
