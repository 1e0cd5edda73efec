"""How many edges contain a group of nodes."""

from ..base.primitives import Array, Int, i64, portable
from ..base.sorted_lines import holds, length_of, span_of

Sets = tuple[Array, Array]  # offsets, and sorted members


@portable
def count_support(
    _: Int, group: Int, by_edge: Sets, by_node: Sets, groups: Sets, enough: Int, supports: Array
) -> Int:
    """Kernel: among the edges of the group's rarest node."""
    edge_offsets, edge_nodes = by_edge
    node_offsets, node_edges = by_node
    offsets, nodes = groups
    first, end = span_of(offsets, group)
    rarest = span_of(node_offsets, i64(nodes[first]))
    for place in range(first + 1, end):
        edges = span_of(node_offsets, i64(nodes[place]))
        if length_of(edges) < length_of(rarest):
            rarest = edges
    for slot in range(rarest[0], rarest[1]):
        edge, place = span_of(edge_offsets, i64(node_edges[slot])), first
        while place < end and holds(edge_nodes, edge, i64(nodes[place])):
            place += 1
        supports[group] += place == end
        if supports[group] == enough:
            break
    return 0
