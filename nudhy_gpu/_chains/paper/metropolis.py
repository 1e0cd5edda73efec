"""The `swap-mh` chain: the graph that its kernel walks, and the first count of valid swaps."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core.hypergraph import Hypergraph, sides_of
from ..._core.side import Array, Side, offsets_from
from ...kernels.base.bits import words_for
from ...kernels.paper.metropolis import (
    STEPS_DONE,
    VALID_SWAPS,
    Bipartite,
    MetropolisStates,
    metropolis_steps,
)
from ..axes import axes_of
from ..plans import Bundle, Chains, Plan, Terms
from ..streams import ONLY_PASS

_WORK_PER_LAUNCH = 2**22


def _swaps_between_lines(lines: Array, members: Array, line_class: Array) -> int:
    """Valid swaps between lines of one class: the sum over pairs of (d - c)(d' - c), where c
    counts their shared members. The arguments have an entry for each incidence."""
    from scipy.sparse import csr_array

    _, firsts, lines = np.unique(lines, return_index=True, return_inverse=True)
    members = np.unique(line_class << 32 | members, return_inverse=True)[1]
    degrees = np.bincount(lines)
    matrix = csr_array((np.ones(len(lines), np.int64), (lines, members)))
    transposed = matrix.T.tocsr()
    # Over ordered pairs; a line paired with itself adds nothing.
    total = int((np.bincount(line_class[firsts], degrees).astype(np.int64) ** 2).sum())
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
        total += _swaps_between_lines(nodes, edges, node_class)
        if model == "joint":
            tile = np.unique(edge_class << 32 | node_class, return_inverse=True)[1]
            total += _swaps_between_lines(edges, nodes, edge_class)
            total -= _swaps_between_lines(edge_class << 32 | nodes, edges, tile)
    return total


class MetropolisPlan(Plan):
    """A bipartite graph, whose vertices are each side's edges and then each side's nodes.

    Each of those axes starts on a whole word of the bit matrix.
    """

    name, runs_on_gpu = "swap-mh", False

    def __init__(self, terms: Terms, layout: str | None = None) -> None:
        super().__init__(terms)
        hypergraph, model, sides = terms.hypergraph, terms.model, sides_of(terms.hypergraph)
        axes = [
            axes_of(hypergraph, number, model)[k] for k in (0, 1) for number in range(len(sides))
        ]
        lengths = np.array([64 * words_for(len(axis.lines)) for axis in axes])
        axis_starts = offsets_from(lengths)
        n_vertices = int(axis_starts[-1])
        class_first, class_end = np.zeros((2, n_vertices), np.int64)
        self.number_of_vertex = np.zeros(n_vertices, np.int64)
        vertex_of = []
        for axis, start in zip(axes, axis_starts, strict=False):
            vertices = start + np.arange(len(axis.lines))
            class_first[vertices] = start + axis.class_starts[axis.class_of_line]
            class_end[vertices] = start + axis.class_starts[axis.class_of_line + 1]
            self.number_of_vertex[vertices] = axis.lines
            vertex_of.append(np.zeros(axis.n_lines_in_all, np.int64))
            vertex_of[-1][axis.lines] = vertices

        edges = np.concatenate([vertex_of[k][s.edge_of_slot] for k, s in enumerate(sides)])
        nodes = np.concatenate([vertex_of[len(sides) + k][s.members] for k, s in enumerate(sides)])
        lists, _ = Side.from_pairs(np.r_[edges, nodes], np.r_[nodes, edges], n_vertices)
        owners = lists.edge_of_slot

        # A vertex's row of bits covers just the axis of its neighbours.
        row_bits = np.repeat(np.roll(lengths, len(sides)), lengths)
        bit_origin, bits = np.zeros(0, np.int64), np.zeros(1, np.uint64)
        if layout == "bitset" or (layout is None and row_bits.sum() <= 128 * len(owners)):
            first_neighbour = np.repeat(np.roll(axis_starts[:-1], len(sides)), lengths)
            bit_origin = offsets_from(row_bits)[:-1] - first_neighbour
            positions = bit_origin[owners] + lists.members
            bits = Side(np.array([0, len(positions)]), positions).bits(int(row_bits.sum()) + 1)

        owners = owners[: hypergraph.n_incidences].astype(np.uint32)
        self.graph = Bipartite(
            lists.offsets, owners, class_first, class_end, bit_origin, axis_starts
        )
        counters = np.zeros(2, np.int64)
        counters[VALID_SWAPS] = count_valid_swaps(hypergraph, model)
        neighbours, stream = lists.members.astype(np.uint32), np.zeros(4, np.uint32)
        self.templates = MetropolisStates(neighbours, bits, counters, stream)
        self.state_bytes = sum(template.nbytes for template in self.templates)
        self.scratch_bytes, self.work_per_step = 0, 100

    def start(self, bundle: Bundle) -> "MetropolisChains":
        return MetropolisChains(self, bundle)


class MetropolisChains(Chains):
    """A step is one proposal of a valid swap. A long run takes several launches."""

    def __init__(self, plan: MetropolisPlan, bundle: Bundle) -> None:
        super().__init__(bundle)
        self._plan, self._steps_done = plan, 0
        self._key = bundle.key(ONLY_PASS, 0)
        self.states = MetropolisStates(
            *(bundle.device.states(bundle.count, each) for each in plan.templates)
        )

    def advance(self, steps: int) -> None:
        count, counters, graph = self._bundle.count, self.states.counters, self._plan.graph
        self._steps_done += steps
        self.proposed += count * steps
        last, work = self._steps_done, max(_WORK_PER_LAUNCH // count, 1)
        while counters[0, VALID_SWAPS] and counters[:, STEPS_DONE].min() < last:
            arguments = (self._key, last, work, graph, self.states)
            self.accepted += self._launch(metropolis_steps, 1, 1, *arguments)
            self._key = self._bundle.key(ONLY_PASS, 1)  # any step but 0 resumes the saved stream

    def pack(self, members: Sequence[Any], ordered: bool = True) -> None:
        numbers, owners, first = self._plan.number_of_vertex, self._plan.graph.owners, 0
        for output in members:
            slots = slice(first, first + output.shape[1])
            keys = numbers[owners[slots]] << 32 | numbers[self.states.neighbours[:, slots]]
            output[...] = np.sort(keys, axis=1) & 0xFFFFFFFF
            first = slots.stop
