"""Tallying counts against the observed ones, in whole numbers.

The table has a column for each count. It sums the differences from the observed value, and holds
the extremes as distances from far below and far above, so that all of it can start at zero.
"""

from ..base.primitives import Array, Int, cpu_only, i64, portable, u64
from .lines import Rows, member, slots_of

AT_LEAST, AT_MOST, SUM, SQUARES, HIGH, LOW, N_SUMS = 0, 1, 2, 3, 4, 5, 6
FAR = 1 << 32

# For tails that stop at some hit: (the hits that each still wants, as tail x count; for each tail
# a ring of lines, in which hit k leaves its sample's number in line k - 1; the first's number).
Stopping = tuple[Array, Array, Int]


@portable
def _add_sums(table: Array, entry: Int, sums: tuple[Int, Int, Int, Int, Int, Int]) -> None:
    at_least, at_most, total, squares, high, low = sums
    table[AT_LEAST, u64(entry)] += at_least
    table[AT_MOST, u64(entry)] += at_most
    table[SUM, u64(entry)] += total
    table[SQUARES, u64(entry)] += squares
    table[HIGH, u64(entry)] = max(table[HIGH, u64(entry)], FAR + high)
    table[LOW, u64(entry)] = max(table[LOW, u64(entry)], FAR - low)


@portable
def tally_counts(
    column: Int,
    item: Int,
    counts: tuple[Array, Int],
    observed: Array,
    table: Array,
    stopping: Stopping,
) -> Int:
    """Kernel: one column of (a line for each sample, the entry at which those start). Columns take
    the place of chains, so that a warp reads neighbours."""
    lines, first_entry = counts
    wanted, rings, first_sample = stopping
    entry = first_entry + column
    own = i64(observed[u64(entry)])
    below, above, total, squares, high, low = i64(0), i64(0), i64(0), i64(0), i64(-FAR), i64(FAR)
    for sample in range(lines.shape[0]):
        excess = i64(lines[u64(sample), u64(column)]) - own
        below, above = below + i64(excess < 0), above + i64(excess > 0)
        total, squares = total + excess, squares + excess * excess
        high, low = max(high, excess), min(low, excess)
    for tail in range(wanted.shape[0]):
        hits, length = i64(table[tail, u64(entry)]), rings.shape[0] // wanted.shape[0]
        found = lines.shape[0] - above * tail - below * (1 - tail)
        last, sample = min(i64(wanted[tail, u64(entry)]), hits + found), i64(0)
        while hits < last:
            if (i64(lines[u64(sample), u64(column)]) - own) * (1 - 2 * tail) >= 0:
                rings[tail * length + hits % length, u64(entry)] = first_sample + sample + 1
                hits += 1
            sample += 1
    n = lines.shape[0]
    _add_sums(table, entry, (n - below, n - above, total, squares, high, low))
    return 0


# Where nearly all pairs of nodes share no edge, only those that do are visited. Each pair has
# (its count in this sample, the samples in which that was 1), and only larger counts are tallied.


@portable
def _add_count(table: Array, entry: Int, excess: Int, times: Int) -> None:
    at_least, at_most = times * i64(excess >= 0), times * i64(excess <= 0)
    sums = (at_least, at_most, times * excess, times * excess * excess, excess, excess)
    _add_sums(table, entry, sums)


@portable
def tally_meetings(
    sample: Int,
    item: Int,
    edges: Rows,
    nodes: tuple[Array, Int, Int],
    meetings: tuple[Array, Array],
    observed: Array,
    table: Array,
) -> Int:
    """Kernel, for the CPU: the pairs whose first node is in a range. Nodes are (the entry of each
    one's pair with node 0, first, end). The table has a further line, of the counts tallied."""
    entries, first_node, end_node = nodes
    recent, met = meetings
    _, starts, _ = edges
    n_met = i64(0)
    for edge in range(starts.shape[1]):
        first, end = slots_of(edges, sample, edge)
        for slot in range(first, end - 1):
            node = member(edges, sample, slot)
            if first_node <= node < end_node:
                for later in range(slot + 1, end):
                    met[u64(n_met)] = entries[u64(node)] + member(edges, sample, later)
                    n_met += 1
    for at in range(n_met):
        recent[u64(met[at]), 0] += 1
    n_larger = i64(0)
    for at in range(n_met):
        entry = u64(met[at])
        once = recent[entry, 0] == 1
        recent[entry, 0] -= once
        recent[entry, 1] += once
        met[u64(n_larger)] = entry
        n_larger += 1 - once
    for at in range(n_larger):
        entry = u64(met[at])
        if recent[entry, 0] != 0:
            _add_count(table, i64(entry), i64(recent[entry, 0]) - observed[entry], 1)
            table[N_SUMS, entry] += 1
            recent[entry, 0] = 0
    return 0


@cpu_only
def tally_the_rest(_: Int, entry: Int, n: Int, recent: Array, observed: Array, table: Array) -> Int:
    """Kernel: add the ones and the zeros, after n samples of meetings."""
    ones = i64(recent[entry, 1])
    zeros = n - ones - table[N_SUMS, entry]
    if ones:
        _add_count(table, entry, 1 - i64(observed[entry]), ones)
    if zeros:
        _add_count(table, entry, -i64(observed[entry]), zeros)
    return 0
