"""Which rows trade. That depends on the hypergraph and the sweep, never on a chain's state."""

import numpy as np

from .._core.side import Array, order_within, run_starts, stable_order
from .scrambling import scrambled

OFTEN_REFUSED = 0.5  # from here on, a row also trades with its likes in every sweep
NEIGHBOURS = 3  # the shortest reach


def shuffled(count: int, salt: int, first: int | None = None) -> Array:
    """A pseudo-random order; of which, given `first`, at least that many places."""
    keys = scrambled(count, salt)
    if first is None or 4 * first > count:
        return stable_order(keys)
    early = np.flatnonzero(keys <= np.partition(keys, first)[first])
    return early[stable_order(keys[early])]


def nearby_keys(count: int, reach: int, salt: int) -> Array:
    """Keys that move each row by up to `reach` places. Rows are ordered by size, and in a nearly
    nested matrix only rows of similar size have anything to trade."""
    return (np.arange(count) << 8) + (scrambled(count, salt) * reach >> 24)


def wider_reach(count: int, turn: int) -> int:
    """Each scale in turn, from 8 places to about the number of rows."""
    return 8 << 2 * (turn % max(count.bit_length() // 2 - 1, 1))


def pairs_within(groups: Array, keys: Array, salt: int) -> Array:
    """Disjoint pairs of places, which are neighbours by key in one group; group after group.
    Where a group is odd, any place may be the one left out."""
    order = order_within(groups, keys)
    starts = run_starts(groups[order])
    sizes = np.append(starts[1:], len(order)) - starts
    if not (sizes & 1).any():
        return order.reshape(-1, 2)
    left_out = starts + 2 * (scrambled(len(starts), ~salt) % (sizes // 2 + 1))
    return np.delete(order, left_out[sizes % 2 == 1]).reshape(-1, 2)
