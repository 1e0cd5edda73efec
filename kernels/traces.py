"""The statistics that calibration follows, for the CPU. Integers, so that constants stay exact."""

from .lanes import unknown
from .primitives import Array, Int, i64, portable, u32, u64

RETAINED, IN_EDGES, IN_NODES, DEGREE_TIMES_SIZE, AGREEING, N_STATISTICS = 0, 1, 3, 5, 6, 7

# For each edge or node: its tiers in bits 0 and 1, its part of a tile's number, and its size.
Rows = tuple[Array, Array, Array]


@portable
def trace_statistics(
    chain: Int,
    item: Int,
    first_chain: Int,
    samples: tuple[Array, Array, Array],
    rows: tuple[Array, Rows, Rows],
    stamps: Array,
    counts: tuple[Array, Array, Array, Array],
) -> Int:
    """Kernel: count what a sample shares with the observed side, with its own chain's previous
    sample, and with the next chain. `stamps` starts at 2**32 - 1 and the counts at 0.

    The counts are (each chain's statistics, each row's observed incidences that are held, each
    row's previous ones that are held, the incidences in each tile); rows are edges, then nodes.
    """
    members, previous, observed = samples
    offsets, edges, nodes = rows
    edge_tiers, edge_tiles, _ = edges
    node_tiers, node_tiles, degrees = nodes
    totals, kept, stayed, tiles = counts
    own, n_edges = u64(first_chain + chain), offsets.shape[0] - 1
    other = u64((first_chain + chain + 1) % members.shape[0])
    for edge in range(n_edges):
        first, end = u64(offsets[edge]), u64(offsets[edge + 1])
        stamp, degree_sum = u32(chain * n_edges + edge), i64(0)
        slot = first
        while slot < end:
            node, slot = u64(members[own, slot]), u64(unknown(i64(slot) + 1))
            stamps[node] = stamp
            degree_sum += i64(degrees[node])
            tiles[u64(edge_tiles[edge] + node_tiles[node])] += 1
        retained, staying, agreeing, in_large, in_largest = i64(0), i64(0), i64(0), i64(0), i64(0)
        for slot in range(first, end):
            node, earlier = u64(observed[slot]), u64(previous[own, slot])
            is_kept, stays = i64(stamps[node] == stamp), i64(stamps[earlier] == stamp)
            kept[u64(n_edges) + node] += is_kept
            stayed[u64(n_edges) + earlier] += stays
            retained += is_kept
            staying += stays
            agreeing += i64(stamps[u64(members[other, slot])] == stamp)
            in_large += is_kept & i64(node_tiers[node])
            in_largest += is_kept & (i64(node_tiers[node]) >> 1)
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
