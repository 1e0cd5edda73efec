"""Curveball trades on bitset rows, for matrices in which most exchanges would be refused."""

from .primitives import Array, Int, i64, popcount, portable, state_of, u64
from .random import Key, below, open_stream


@portable
def trade_rows(chain: Int, item: Int, key: Key, states: Array, pairs: Array, width: Int) -> Int:
    """Kernel: deal the columns in which two rows differ afresh, as a uniform subset."""
    state = state_of(states, chain)
    a, b = i64(pairs[item, 0]) * width, i64(pairs[item, 1]) * width
    undealt, owed_to_a = i64(0), i64(0)
    for index in range(width):
        mine, theirs = state[u64(a + index)], state[u64(b + index)]
        undealt += popcount(mine ^ theirs)
        owed_to_a += popcount(mine & ~theirs)
    if owed_to_a == 0 or owed_to_a == undealt:
        return 0

    stream = open_stream(key, chain, item)
    for index in range(width):
        mine, theirs = state[u64(a + index)], state[u64(b + index)]
        rest, dealt_to_a = mine ^ theirs, u64(0)
        while rest != u64(0):
            draw, stream = below(stream, undealt)
            wins = i64(draw < owed_to_a)
            higher = rest & (rest - u64(1))
            dealt_to_a |= (rest ^ higher) & u64(-wins)
            owed_to_a -= wins
            undealt -= 1
            rest = higher
        state[u64(a + index)] = (mine & theirs) | dealt_to_a
        state[u64(b + index)] = (mine | theirs) ^ dealt_to_a
    return 1
