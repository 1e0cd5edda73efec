"""How many edges contain a group of nodes."""

from ..base.primitives import Array, Int, cpu_inline, i64
from ..base.sorted_lines import SortedLists, holds, length_of, span_of


@cpu_inline
def count_support(
    _: Int,
    group: Int,
    by_edge: SortedLists,
    by_node: SortedLists,
    groups: SortedLists,
    enough: Int,
    supports: Array,
) -> Int:
    """Kernel: one call counts the edges that contain one group, but no more than `enough`.

    It looks only among the edges of the group's rarest node.
    """
    edge_offsets, edge_nodes = by_edge.offsets, by_edge.members
    node_offsets, node_edges = by_node.offsets, by_node.members
    offsets, nodes = groups.offsets, groups.members
    first, end = span_of(offsets, group)
    rarest = span_of(node_offsets, i64(nodes[first]))
    for place in range(first + 1, end):
        edges = span_of(node_offsets, i64(nodes[place]))
        if length_of(edges) < length_of(rarest):
            rarest = edges
    first_slot, end_slot = rarest
    for slot in range(first_slot, end_slot):
        edge, place = span_of(edge_offsets, i64(node_edges[slot])), first
        while place < end and holds(edge_nodes, edge, i64(nodes[place])):
            place += 1
        supports[group] += place == end
        if supports[group] == enough:
            break
    return 0
