"""The statistics that calibration follows, for the CPU. Integers, so that constants stay exact."""

from .primitives import Array, Int, i64, portable, u64

RETAINED, IN_EDGES, IN_NODES, DEGREE_TIMES_SIZE, N_STATISTICS = 0, 1, 3, 5, 6


@portable
def trace_statistics(
    chain: Int,
    item: Int,
    members: Array,
    observed: tuple[Array, Array],
    tiers: tuple[Array, Array],
    degrees: Array,
    last_edge: Array,
    totals: Array,
) -> Int:
    """Kernel: count the observed incidences that a sample retains, in all and in two tiers of
    edges and of nodes (bits 0 and 1 of `tiers`). `last_edge` starts at -1 and `totals` at 0."""
    offsets, observed_members = observed
    edge_tiers, node_tiers = tiers
    for edge in range(offsets.shape[0] - 1):
        first, end = u64(offsets[edge]), u64(offsets[edge + 1])
        for slot in range(first, end):
            last_edge[u64(observed_members[slot])] = edge
        retained, in_large, in_largest, degree_sum = i64(0), i64(0), i64(0), i64(0)
        for slot in range(first, end):
            node = u64(members[u64(chain), slot])
            kept = i64(last_edge[node] == edge)
            retained += kept
            in_large += kept & i64(node_tiers[node])
            in_largest += kept & (i64(node_tiers[node]) >> 1)
            degree_sum += degrees[node]
        totals[chain, RETAINED] += retained
        totals[chain, IN_EDGES] += retained * (i64(edge_tiers[edge]) & 1)
        totals[chain, IN_EDGES + 1] += retained * (i64(edge_tiers[edge]) >> 1)
        totals[chain, IN_NODES] += in_large
        totals[chain, IN_NODES + 1] += in_largest
        totals[chain, DEGREE_TIMES_SIZE] += degree_sum * i64(end - first)
    return 0
