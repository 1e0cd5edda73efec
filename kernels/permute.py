"""Exact shuffles, for a side on which no exchange can be refused."""

from .primitives import Array, Int, i64, portable, state_of, u64
from .random import Key, below, open_stream

VALUES_PER_ITEM = 4096


@portable
def permute_runs(chain: Int, item: Int, key: Key, states: Array, pieces: Array) -> Int:
    """Kernel: Fisher-Yates steps. Each piece is (first step, end step, the end of its run)."""
    state, stream = state_of(states, chain), open_stream(key, chain, item)
    end = i64(pieces[item, 2])
    for i in range(i64(pieces[item, 0]), i64(pieces[item, 1])):
        ahead, stream = below(stream, end - i)
        state[u64(i)], state[u64(i + ahead)] = state[u64(i + ahead)], state[u64(i)]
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
def pack_in_order(chain: Int, item: Int, states: Array, order: Array, members: Array) -> Int:
    """Kernel: the same into the output, for edges of one node."""
    state, first = state_of(states, chain), item * VALUES_PER_ITEM
    for at in range(first, min(first + VALUES_PER_ITEM, order.shape[0])):
        members[u64(chain), u64(at)] = state[order[u64(at)]]
    return 0
