"""A side cut into *blocks*: the incidences of one stratum of edges with one stratum of nodes.

Each block keeps its own sizes and degrees, so the ensemble is a product of ordinary ones. An edge
or a node becomes a line in each block that it touches, and the blocks lie along the diagonal.
"""

from functools import cached_property

import numpy as np

from ..._core.annotations import Annotations
from ..._core.constraints import Constraints
from ..._core.hypergraph import Hypergraph, cached
from ..._core.side import Array, Side, offsets_from
from ..axes import Axis, SideAxes, matrix_of

OWN, POOLED, RIGID = 0, 1, 2  # how a block is drawn
_FEWEST_SLOTS = 512  # a smaller block would not pay for a plan and launches of its own
_LONGEST_POOLED = 96  # longer lines exchange in a way that knows one class only


class Blocks:
    """All blocks of one side, as one matrix. They are numbered by their kind first."""

    def __init__(self, hypergraph: Hypergraph, number: int, constraints: Constraints) -> None:
        self._hypergraph, side = hypergraph, matrix_of(hypergraph, number)
        edge_strata, node_strata = constraints.strata(hypergraph)
        keys = edge_strata[side.edge_of_slot] << 32 | node_strata[side.members]
        block_of_slot = np.unique(keys, return_inverse=True)[1]
        self._lay_out(side, block_of_slot)
        kinds = self._kinds()
        by_kind = np.argsort(kinds, kind="stable")
        self._lay_out(side, np.argsort(by_kind)[block_of_slot])
        self.kinds = kinds[by_kind]

    def _lay_out(self, side: Side, block_of_slot: Array) -> None:
        self.order = np.argsort(block_of_slot, kind="stable")  # the side's slot for each of ours
        blocks = block_of_slot[self.order].astype(np.int64) << 32
        (edge_keys, edges), (node_keys, nodes) = (
            np.unique(blocks | lines[self.order], return_inverse=True)
            for lines in (side.edge_of_slot, side.members)
        )
        self._block_of = (edge_keys >> 32, node_keys >> 32)  # of each edge, and of each node
        self.originals = (edge_keys & 0xFFFFFFFF, node_keys & 0xFFFFFFFF)
        self.matrix = Side(offsets_from(np.bincount(edges)), nodes.astype(np.int32))

    def _kinds(self) -> Array:
        whole, matrix = self.between(0, 2**32), self.matrix
        edges, nodes = whole.axes
        # No swap exists only where every edge holds the block's nodes of highest degree.
        ranks = nodes.by_number(
            np.arange(len(nodes.lines)) - nodes.class_starts[nodes.class_of_line]
        )
        beyond = ranks[matrix.members] >= matrix.sizes[matrix.edge_of_slot]
        free = np.bincount(self._block_of[1][matrix.members], beyond) > 0
        longest = np.maximum(*(axis.sizes[axis.class_starts[:-1]] for axis in whole.axes))
        slots = np.diff(edges.offsets[edges.class_starts])
        small = (slots < _FEWEST_SLOTS) & (longest <= _LONGEST_POOLED)
        return np.where(free, np.where(small, POOLED, OWN), RIGID)

    def first_lines(self, block: int) -> tuple[int, int]:
        edge, node = (int(blocks.searchsorted(block)) for blocks in self._block_of)
        return edge, node

    def between(self, first: int, end: int) -> SideAxes:
        """These blocks as a side of their own, with a class for each."""
        (edge, node), (end_edge, end_node) = self.first_lines(first), self.first_lines(end)
        offsets = self.matrix.offsets[edge : end_edge + 1]
        matrix = Side(offsets - offsets[0], self.matrix.members[offsets[0] : offsets[-1]] - node)
        axes = (
            Axis.in_blocks(matrix.sizes, self._block_of[0][edge:end_edge]),
            Axis.in_blocks(matrix.degrees(end_node - node), self._block_of[1][node:end_node]),
        )
        return SideAxes(0, matrix, axes, needs_both_axes=False)

    @cached_property
    def whole(self) -> SideAxes:
        return self.between(0, len(self.kinds))

    @cached_property
    def diagonal(self) -> Hypergraph:
        """All blocks as an undirected hypergraph, whose labels repeat."""
        labels = (self._hypergraph.edge_ids, self._hypergraph.nodes)
        ids, nodes = (
            tuple(map(each.__getitem__, lines.tolist()))
            for each, lines in zip(labels, self.originals, strict=True)
        )
        return Hypergraph(nodes, (self.matrix,), Annotations(ids))

    @property
    def are_rigid(self) -> bool:
        return bool((self.kinds == RIGID).all())


def blocks_of(hypergraph: Hypergraph, number: int, constraints: Constraints) -> Blocks:
    """The blocks of a side that is not empty."""
    key = ("blocks", number, constraints.edge_strata, constraints.node_strata)
    return cached(hypergraph, key, lambda: Blocks(hypergraph, number, constraints))
