"""The statistics that calibration follows, for the CPU. Integers, so that constants stay exact."""

from .bits import bit_at, set_bit
from .cpu_only import prefetch
from .lanes import unknown
from .primitives import Array, Int, i64, portable, u64

RETAINED, IN_EDGES, IN_NODES, DEGREE_TIMES_SIZE, AGREEING, N_STATISTICS = 0, 1, 3, 5, 6, 7
_FETCHED_AHEAD = 24  # slots

# For each edge or node: its tiers in bits 0 and 1, and `size << 32 | its part of a tile's number`.
Rows = tuple[Array, Array]


@portable
def trace_statistics(
    chain: Int,
    item: Int,
    first_chain: Int,
    samples: tuple[Array, Array, Array],
    rows: tuple[Array, Rows, Rows],
    marks: Array,
    counts: tuple[Array, Array, Array, Array],
) -> Int:
    """Kernel: count what a sample shares with the observed side, with its own chain's previous
    sample, and with the next chain. `marks`, a bitset over nodes, and the counts start at 0.

    The counts are (each chain's statistics, each row's observed incidences that are held, each
    row's previous ones that are held, the incidences in each tile); rows are edges, then nodes.
    """
    members, previous, observed = samples
    offsets, edges, nodes = rows
    edge_tiers, edge_facts = edges
    node_tiers, node_facts = nodes
    totals, kept, stayed, tiles = counts
    own, n_edges = u64(first_chain + chain), offsets.shape[0] - 1
    other, last_slot = u64((first_chain + chain + 1) % members.shape[0]), u64(observed.shape[0] - 1)
    for edge in range(n_edges):
        first, end = u64(offsets[edge]), u64(offsets[edge + 1])
        edge_tile, degree_sum = edge_facts[edge] & 0xFFFFFFFF, i64(0)
        slot = first
        while slot < end:
            prefetch(node_facts, members[own, min(slot + u64(_FETCHED_AHEAD), last_slot)])
            node, slot = u64(members[own, slot]), u64(unknown(i64(slot) + 1))
            set_bit(marks, i64(node))
            degree_sum += node_facts[node] >> 32
            tiles[u64(edge_tile + (node_facts[node] & 0xFFFFFFFF))] += 1
        retained, staying, agreeing, in_large, in_largest = i64(0), i64(0), i64(0), i64(0), i64(0)
        for slot in range(first, end):
            observed_node, earlier = i64(observed[slot]), i64(previous[own, slot])
            is_kept, stays = i64(bit_at(marks, observed_node)), i64(bit_at(marks, earlier))
            # What is not held adds 0 to node 0, which costs neither a branch nor a cache miss.
            node = u64(observed_node & -is_kept)
            kept[u64(n_edges) + node] += is_kept
            stayed[u64(n_edges + (earlier & -stays))] += stays
            retained += is_kept
            staying += stays
            agreeing += i64(bit_at(marks, i64(members[other, slot])))
            in_large += is_kept & i64(node_tiers[node])
            in_largest += is_kept & (i64(node_tiers[node]) >> 1)
        slot = first
        while slot < end:
            marks[u64(members[own, slot] >> 6)], slot = 0, u64(unknown(i64(slot) + 1))
        kept[edge] += retained
        stayed[edge] += staying
        totals[own, RETAINED] += retained
        totals[own, IN_EDGES] += retained * (i64(edge_tiers[edge]) & 1)
        totals[own, IN_EDGES + 1] += retained * (i64(edge_tiers[edge]) >> 1)
        totals[own, IN_NODES] += in_large
        totals[own, IN_NODES + 1] += in_largest
        totals[own, DEGREE_TIMES_SIZE] += degree_sum * i64(end - first)
        totals[own, AGREEING] += agreeing
    return 0
