"""The `swap-mh` chain: the graph that its kernel walks, and the first count of valid swaps."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core.hypergraph import Hypergraph, sides_of
from ..._core.side import Array, Side, offsets_from, words_for
from ...kernels.paper.metropolis import STEPS_DONE, VALID_SWAPS, metropolis_steps
from ..axes import axes_of
from ..plans import ChainBlock, Plan

_WORK_PER_LAUNCH = 2**22


def _swaps_between_rows(rows: Array, columns: Array, row_class: Array) -> int:
    """Valid swaps between rows of one class: the sum over pairs of (d - c)(d' - c), where c
    counts their shared columns. The arguments have an entry for each incidence."""
    from scipy.sparse import csr_array

    _, firsts, rows = np.unique(rows, return_index=True, return_inverse=True)
    columns = np.unique(row_class << 32 | columns, return_inverse=True)[1]
    degrees = np.bincount(rows)
    matrix = csr_array((np.ones(len(rows), np.int64), (rows, columns)))
    transposed = matrix.T.tocsr()
    # Over ordered pairs; a row paired with itself adds nothing.
    total = int((np.bincount(row_class[firsts], degrees).astype(np.int64) ** 2).sum())
    stride = max(2**24 // len(degrees), 1)
    for first in range(0, len(degrees), stride):
        shared = (matrix[first : first + stride] @ transposed).tocoo()
        both = degrees[shared.row + first] + degrees[shared.col]
        total += int((shared.data * (shared.data - both)).sum())
    return total // 2


def count_valid_swaps(hypergraph: Hypergraph, model: str) -> int:
    total = 0
    for number, side in enumerate(sides_of(hypergraph)):
        if not len(side.members):
            continue
        edges, nodes = side.edge_of_slot.astype(np.int64), side.members.astype(np.int64)
        edge_axis, node_axis = axes_of(hypergraph, number, model)
        edge_class = edge_axis.class_by_number()[edges]
        node_class = node_axis.class_by_number()[nodes]
        total += _swaps_between_rows(nodes, edges, node_class)
        if model == "joint":
            block = np.unique(edge_class << 32 | node_class, return_inverse=True)[1]
            total += _swaps_between_rows(edges, nodes, edge_class)
            total -= _swaps_between_rows(edge_class << 32 | nodes, edges, block)
    return total


class MetropolisPlan(Plan):
    """Vertices are each side's edges, then each side's nodes. An axis starts on a whole word."""

    def __init__(self, hypergraph: Hypergraph, model: str, layout: str | None = None) -> None:
        sides = sides_of(hypergraph)
        axes = [
            axes_of(hypergraph, number, model)[k] for k in (0, 1) for number in range(len(sides))
        ]
        lengths = np.array([64 * words_for(len(axis.rows)) for axis in axes])
        self.axis_starts = offsets_from(lengths)
        n_vertices = int(self.axis_starts[-1])
        class_first, class_end = np.zeros((2, n_vertices), np.int64)
        self.number_of_vertex = np.zeros(n_vertices, np.int64)
        vertex_of = []
        for axis, start in zip(axes, self.axis_starts, strict=False):
            vertices = start + np.arange(len(axis.rows))
            class_first[vertices] = start + axis.class_starts[axis.class_of_row]
            class_end[vertices] = start + axis.class_starts[axis.class_of_row + 1]
            self.number_of_vertex[vertices] = axis.rows
            vertex_of.append(np.zeros(axis.n_rows_in_all, np.int64))
            vertex_of[-1][axis.rows] = vertices

        edges = np.concatenate([vertex_of[k][s.edge_of_slot] for k, s in enumerate(sides)])
        nodes = np.concatenate([vertex_of[len(sides) + k][s.members] for k, s in enumerate(sides)])
        lists, _ = Side.from_pairs(np.r_[edges, nodes], np.r_[nodes, edges], n_vertices)
        owners = lists.edge_of_slot

        # A vertex's bit row covers just the axis of its neighbours.
        row_bits = np.repeat(np.roll(lengths, len(sides)), lengths)
        bit_origin, bits = np.zeros(0, np.int64), np.zeros(1, np.uint64)
        if layout == "bitset" or (layout is None and row_bits.sum() <= 128 * len(owners)):
            first_neighbour = np.repeat(np.roll(self.axis_starts[:-1], len(sides)), lengths)
            bit_origin = offsets_from(row_bits)[:-1] - first_neighbour
            positions = bit_origin[owners] + lists.members
            bits = Side(np.array([0, len(positions)]), positions).bits(int(row_bits.sum()) + 1)

        self.owners = owners[: hypergraph.n_incidences].astype(np.uint32)
        self.graph = (lists.offsets, self.owners, class_first, class_end, bit_origin)
        tally = np.zeros(2, np.int64)
        tally[VALID_SWAPS] = count_valid_swaps(hypergraph, model)
        self.templates = (lists.members.astype(np.uint32), bits, tally, np.zeros(4, np.uint32))
        self.state_bytes = sum(template.nbytes for template in self.templates)
        super().__init__(hypergraph)
        self.scratch_bytes, self.work_per_step = 0, 100

    def start(self, block: ChainBlock) -> "MetropolisChains":
        return MetropolisChains(self, block)


class MetropolisChains:
    def __init__(self, plan: MetropolisPlan, block: ChainBlock) -> None:
        self._plan, self._block = plan, block
        self.states = tuple(block.device.states(block.count, each) for each in plan.templates)
        self._steps_done = self._launches = self.accepted = self.proposed = 0

    def advance(self, steps: int) -> None:
        plan, block, tallies = self._plan, self._block, self.states[2]
        self._steps_done += steps
        self.proposed += block.count * steps
        limits = (self._steps_done, max(_WORK_PER_LAUNCH // block.count, 1))
        while tallies[0, VALID_SWAPS] and tallies[:, STEPS_DONE].min() < self._steps_done:
            arguments = (block.key(0, self._launches), limits, plan.graph, plan.axis_starts)
            self.accepted += block.device.launch(
                metropolis_steps, (block.count, 1), 1, *arguments, self.states
            )
            self._launches = 1  # any but 0 resumes the saved stream

    def pack(self, members: Sequence[Any], ordered: bool = True) -> None:
        numbers, first = self._plan.number_of_vertex, 0
        for output in members:
            slots = slice(first, first + output.shape[1])
            keys = numbers[self._plan.owners[slots]] << 32 | numbers[self.states[0][:, slots]]
            output[...] = np.sort(keys, axis=1) & 0xFFFFFFFF
            first = slots.stop
