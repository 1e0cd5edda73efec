"""Tallying counts against the observed ones, in whole numbers.

The table has a column for each count. It sums the differences from the observed value, and holds
the extremes as distances from far below and far above, so that all of it can start at zero.
"""

from typing import NamedTuple

from ..base.primitives import Array, Int, cpu_inline, cpu_only, i64, portable, u32, u64
from ..base.vectors import (
    greater,
    lane_of,
    lesser,
    load,
    load_lane,
    splat,
    widened,
    width_of,
    with_lane,
)
from .lines import LineLists, member, slots_of
from .overlaps import PairCounts

AT_LEAST, AT_MOST, SUM, SQUARES, HIGH, LOW, N_SUMS = 0, 1, 2, 3, 4, 5, 6
FAR = 1 << 32

_IN_THIS_SAMPLE, _ONCE = 0, 1  # the columns of the recent meetings


class Stopping(NamedTuple):
    """What a tally notes of tails that stop at some hit."""

    wanted: Array  # the hits that each count still wants, with a row for each tail
    rings: Array  # for each tail a ring of rows, in which hit k leaves its sample in row k - 1
    first_sample: Int  # the number of the first of these samples


class Sums(NamedTuple):
    """What some samples add to one column of the table."""

    at_least: Int
    at_most: Int
    total: Int
    squares: Int
    high: Int
    low: Int


@portable
def _add_sums(table: Array, entry: Int, sums: Sums) -> None:
    table[AT_LEAST, u64(entry)] += sums.at_least
    table[AT_MOST, u64(entry)] += sums.at_most
    table[SUM, u64(entry)] += sums.total
    table[SQUARES, u64(entry)] += sums.squares
    table[HIGH, u64(entry)] = max(table[HIGH, u64(entry)], FAR + sums.high)
    table[LOW, u64(entry)] = max(table[LOW, u64(entry)], FAR - sums.low)


@portable
def tally_counts(
    vector: Int,
    item: Int,
    counts: PairCounts,
    n_pairs: Int,
    observed: Array,
    table: Array,
    stopping: Stopping,
) -> Int:
    """Kernel: one thread tallies the counts of one vector of pairs, over all samples of a portion.

    Pairs take the place of chains, so that a vector or a warp reads neighbours.
    """
    rows, wanted, rings = counts.rows, stopping.wanted, stopping.rings
    width = width_of(rows)
    first, n = counts.first_pair + vector * width, rows.shape[0]
    n_lanes, zero = min(width, n_pairs - vector * width), splat(rows, 0)
    own, one = zero, splat(rows, 1)
    for lane in range(n_lanes):
        own = own | with_lane(zero, lane, i64(observed[u64(first + lane)]))
    below, above, high, low = zero, zero, zero, splat(rows, FAR - 1)
    total, squares = widened(zero), widened(zero)
    for sample in range(n):
        count = load(rows[u64(sample)], vector)
        below = below + ((count - own) >> u32(31) & one)
        above = above + ((own - count) >> u32(31) & one)
        total, squares = total + widened(count), squares + widened(count) * widened(count)
        high, low = greater(high, count), lesser(low, count)
    length = rings.shape[0] // max(wanted.shape[0], 1)  # of a ring, if there are any
    for lane in range(n_lanes):
        entry = u64(first + lane)
        seen = i64(observed[entry])
        excess = lane_of(total, lane) - n * seen
        sums = Sums(
            at_least=n - lane_of(below, lane),
            at_most=n - lane_of(above, lane),
            total=excess,
            squares=lane_of(squares, lane) - seen * (2 * excess + n * seen),
            high=lane_of(high, lane) - seen,
            low=lane_of(low, lane) - seen,
        )
        for tail in range(wanted.shape[0]):
            hits = i64(table[tail, entry])
            found = sums.at_most if tail == AT_MOST else sums.at_least
            last, sample = min(i64(wanted[tail, entry]), hits + found), i64(0)
            while hits < last:
                if (load_lane(rows[u64(sample)], vector, lane) - seen) * (1 - 2 * tail) >= 0:
                    place = tail * length + hits % length
                    rings[place, entry] = stopping.first_sample + sample + 1
                    hits += 1
                sample += 1
        _add_sums(table, first + lane, sums)
    return 0


# Where nearly all pairs of nodes share no edge, only those that do are visited. A count of 1 is
# only noted among the recent meetings, and larger ones are tallied at once.


@cpu_inline
def _add_count(table: Array, entry: Int, excess: Int, times: Int) -> None:
    at_least, at_most = times * i64(excess >= 0), times * i64(excess <= 0)
    sums = Sums(at_least, at_most, times * excess, times * excess * excess, excess, excess)
    _add_sums(table, entry, sums)


@cpu_inline
def tally_meetings(
    sample: Int,
    item: Int,
    edges: LineLists,
    entries: Array,
    first_node: Int,
    end_node: Int,
    recent: Array,
    met: Array,
    observed: Array,
    table: Array,
) -> Int:
    """Kernel: one call tallies the pairs that meet in one sample, for a range of first nodes.

    `entries` has the entry that each node's pair with node 0 would have, and `met` is working
    space. The table has a further row, of how many counts were tallied.
    """
    n_met = i64(0)
    for edge in range(edges.starts.shape[1]):
        first, end = slots_of(edges, sample, edge)
        for slot in range(first, end - 1):
            node = member(edges, sample, slot)
            if first_node <= node < end_node:
                for later in range(slot + 1, end):
                    met[u64(n_met)] = entries[u64(node)] + member(edges, sample, later)
                    n_met += 1
    for at in range(n_met):
        recent[u64(met[at]), _IN_THIS_SAMPLE] += 1
    n_larger = i64(0)
    for at in range(n_met):
        entry = u64(met[at])
        once = recent[entry, _IN_THIS_SAMPLE] == 1
        recent[entry, _IN_THIS_SAMPLE] -= once
        recent[entry, _ONCE] += once
        met[u64(n_larger)] = entry
        n_larger += 1 - once
    for at in range(n_larger):
        entry = u64(met[at])
        if recent[entry, _IN_THIS_SAMPLE] != 0:
            _add_count(table, i64(entry), i64(recent[entry, _IN_THIS_SAMPLE]) - observed[entry], 1)
            table[N_SUMS, entry] += 1
            recent[entry, _IN_THIS_SAMPLE] = 0
    return 0


@cpu_only
def tally_the_rest(_: Int, entry: Int, n: Int, recent: Array, observed: Array, table: Array) -> Int:
    """Kernel: one call tallies one pair's ones and zeros, after n samples of meetings."""
    ones = i64(recent[entry, _ONCE])
    zeros = n - ones - table[N_SUMS, entry]
    if ones:
        _add_count(table, entry, 1 - i64(observed[entry]), ones)
    if zeros:
        _add_count(table, entry, -i64(observed[entry]), zeros)
    return 0
