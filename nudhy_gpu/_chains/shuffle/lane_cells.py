"""The observed lists of a sparse side, as the cells that kernels/shuffle/lane_lists.py explains."""

from typing import Any, NamedTuple

import numpy as np

from ..._core.side import Array, ranges, stable_order
from ..axes import Axis, SideAxes


class AxisCells(NamedTuple):
    """The observed lists of one axis."""

    template: Array
    place_bits: int
    names: Array  # each slot as a cell of the other axis


def _cell_type(n_values: int, least_bytes: int) -> np.dtype[Any]:
    return np.promote_types(np.min_scalar_type(n_values - 1), f"u{least_bytes}")


def observed_cells(
    side: SideAxes, axes: list[Axis], least_bytes: tuple[int, int], roles: Array | None = None
) -> list[AxisCells]:
    """The cells of the edges, and of the nodes if any of their lists are kept. Given the side that
    each incidence is on, a node lists those as a source first."""
    edges, matrix = axes[0], side.matrix
    incidences = ranges(matrix.offsets[edges.lines], edges.sizes)
    nodes_held = matrix.members[incidences]
    n_edges, n_nodes = (axis.n_lines_in_all for axis in side.axes)
    if len(axes) == 1:
        kind = _cell_type(n_nodes, least_bytes[0])
        return [AxisCells(nodes_held.astype(kind), 0, np.zeros(0, kind))]

    nodes = axes[1]
    edge_bits, node_bits = (int(axis.sizes.max()).bit_length() for axis in (nodes, edges))
    edge_type = _cell_type(n_nodes << edge_bits, least_bytes[0])
    node_type = _cell_type(n_edges << node_bits, least_bytes[1])
    # Few pairs of types, since each is compiled apart; but 64 bits are slow enough to avoid.
    node_type = np.promote_types(edge_type, node_type)
    edge_type = np.promote_types(edge_type, f"u{min(node_type.itemsize, 4)}")

    def names(axis: Axis, bits: int, kind: Any) -> Array:
        places = ranges(np.ones(len(axis.lines), np.int64), axis.sizes)
        return np.repeat(axis.lines.astype(kind) << bits, axis.sizes) | places.astype(kind)

    edge_names, node_names = names(edges, node_bits, node_type), names(nodes, edge_bits, edge_type)
    ranks = nodes.by_number(np.arange(len(nodes.lines)), -1)[nodes_held]
    linked = np.flatnonzero(ranks >= 0)
    keys = ranks if roles is None else 2 * ranks + roles[incidences]
    slot_of_stub = linked[stable_order(keys[linked])]
    by_edge = nodes_held.astype(edge_type) << edge_bits
    by_edge[slot_of_stub] = node_names
    by_node = edge_names[slot_of_stub]
    return [AxisCells(by_edge, edge_bits, edge_names), AxisCells(by_node, node_bits, node_names)]
