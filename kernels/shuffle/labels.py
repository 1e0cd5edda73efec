"""Giving each node the edges of another, for the CPU."""

from ..base.primitives import Array, Int, cpu_inline, i64, u64


@cpu_inline
def deal_labels(
    chain: Int,
    item: Int,
    lenders: Array,
    places: Array,
    offsets: Array,
    edges: Array,
    cursors: Array,
    members: Array,
) -> Int:
    """Kernel: one call writes one side of one sample, node after node, so that each edge is sorted.

    A node takes the edges of the lender at its place. `offsets` and `edges` list the input's edges
    by node, and a sample's `cursors` start at each edge's first slot.
    """
    own, written = cursors[u64(chain)], members[u64(chain)]
    for node in range(places.shape[0]):
        lender = i64(lenders[u64(chain), u64(places[u64(node)])])
        for at in range(i64(offsets[u64(lender)]), i64(offsets[u64(lender + 1)])):
            edge = u64(edges[u64(at)])
            written[u64(own[edge])] = node
            own[edge] += 1
    return 0
