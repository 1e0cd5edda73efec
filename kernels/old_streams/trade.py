"""Curveball trades on bitsets, for matrices in which most exchanges would be refused."""

from ..base.primitives import Array, Int, i64, popcount, portable, state_of, u64
from ..base.random import Key, below, next_word, open_stream
from ..base.tables import ONE, OTHER


@portable
def trade_lines(chain: Int, item: Int, key: Key, states: Array, pairs: Array, width: Int) -> Int:
    """Kernel: one thread deals the members in which two lines of one chain differ afresh, as a
    uniform subset."""
    state = state_of(states, chain)
    a, b = i64(pairs[item, ONE]) * width, i64(pairs[item, OTHER]) * width
    undealt, owed_to_a = i64(0), i64(0)
    for index in range(width):
        mine, theirs = state[u64(a + index)], state[u64(b + index)]
        undealt += popcount(mine ^ theirs)
        owed_to_a += popcount(mine & ~theirs)
    if owed_to_a == 0 or owed_to_a == undealt:
        return 0

    stream = open_stream(key, chain, item)
    spare = i64(1)  # unused random bytes, below a leading 1
    for index in range(width):
        mine, theirs = state[u64(a + index)], state[u64(b + index)]
        rest, dealt_to_a = mine ^ theirs, u64(0)
        while rest != u64(0):
            if spare == 1:
                word, stream = next_word(stream)
                spare = i64(word) + (1 << 32)
            # Line a wins with chance owed / undealt. One byte decides, unless the boundary falls
            # within that byte's share of the range; then an exact draw splits the share.
            lead = 256 * owed_to_a - (spare & 255) * undealt
            spare >>= 8
            if u64(lead) < u64(undealt):
                draw, stream = below(stream, undealt)
                lead -= draw
            wins = i64(lead > 0)
            higher = rest & (rest - u64(1))
            dealt_to_a |= (rest ^ higher) & u64(-wins)
            owed_to_a -= wins
            undealt -= 1
            rest = higher
        state[u64(a + index)] = (mine & theirs) | dealt_to_a
        state[u64(b + index)] = (mine | theirs) ^ dealt_to_a
    return 1
