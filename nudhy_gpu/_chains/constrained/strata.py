"""`shuffle` within strata: each *piece* of a side's blocks gets the chain that suits it.

A piece is one large block, all the small ones, or all that cannot move.
"""

import hashlib
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ..._core.constraints import Constraints
from ..._core.hypergraph import Hypergraph, sides_of
from ..._core.side import Array, Side
from ...kernels.constrained.strata import gather_members, place_piece
from ...kernels.packing.pack import EDGES_PER_ITEM, SORT_WORDS_PER_SLOT, copy_lists, pack_lists
from ...kernels.shuffle.exact import VALUES_PER_ITEM
from ..axes import SideAxes
from ..plans import ChainBlock, Plan, SidePlan
from ..shuffle.exact import ExactPlan, refuses_nothing
from ..shuffle.lane_lists import LanePlan, LaneTuning
from ..shuffle.sides import PlanOfParts, suited_plan
from ..streams import CURRENT, StreamRules
from .blocks import OWN, POOLED, RIGID, Blocks, blocks_of


def _piece_plan(kind: int, side: SideAxes, nodes: Array, rules: StreamRules) -> SidePlan:
    hypergraph = Hypergraph(tuple(nodes.tolist()), (side.matrix,))
    if kind == RIGID or refuses_nothing(side):
        return ExactPlan(hypergraph, side, rules)
    if kind == POOLED:  # bit-sliced trades would pay for the empty cells off the diagonal
        return LanePlan(hypergraph, side, LaneTuning(), rules)
    return suited_plan(hypergraph, side, rules)


class PiecePlan(Plan):
    """Its chains fill one run of their side's slots."""

    def __init__(
        self,
        hypergraph: Hypergraph,
        number: int,
        blocks: Blocks,
        bounds: tuple[int, int],
        rules: StreamRules,
    ) -> None:
        super().__init__(hypergraph)
        side, (edge, node) = blocks.between(*bounds), blocks.first_rows(bounds[0])
        self.number, self.first_slot = number, int(blocks.matrix.offsets[edge])
        self.rows = np.arange(node, node + len(side.axes[1].rows), dtype=np.uint32)
        self.names = blocks.originals[1][self.rows].astype(np.uint32)
        self._salt = f" {number} {bounds[0]}"
        kind = int(blocks.kinds[bounds[0]])
        self.inner = _piece_plan(kind, side, self.rows, rules)
        self.moves = kind != RIGID
        self.state_bytes = self.inner.state_bytes + 4 * self.inner.n_slots
        self.scratch_bytes, self.work_per_step = self.inner.scratch_bytes, self.inner.work_per_step
        self.lanes, self.narrow_lanes = self.inner.lanes, self.inner.narrow_lanes

    @property
    def side_numbers(self) -> list[int]:
        return [self.number]

    def on_the_diagonal(self) -> "PiecePlan":
        piece = copy(self)
        piece.number, piece.names = 0, self.rows
        return piece

    def own_seed(self, seed: int) -> int:
        """Pieces of the same shape would otherwise toss the same coins."""
        return int.from_bytes(hashlib.sha256(f"{seed}{self._salt}".encode()).digest()[:8])

    def start(self, block: ChainBlock) -> "PieceChains":
        return PieceChains(self, block)


class PieceChains:
    accepted = proposed = 0

    def __init__(self, plan: PiecePlan, block: ChainBlock) -> None:
        self._plan, self._block = plan, block
        self._chains = plan.inner.start(replace(block, seed=plan.own_seed(block.seed)))

    def advance(self, steps: int) -> None:
        self._chains.advance(steps * self._plan.moves)

    def pack(self, members: Sequence[Any], ordered: bool = True) -> None:
        plan, device, count = self._plan, self._block.device, self._block.count
        output, n_slots = members[plan.number], plan.inner.n_slots
        packed = np.empty_like(output, shape=(count, n_slots))  # on the output's device
        self._chains.pack([packed], ordered)
        arguments = (packed, device.table(plan.names), plan.first_slot, output)
        device.launch(place_piece, (count, -(-n_slots // VALUES_PER_ITEM)), n_slots, *arguments)


class Repacking:
    """Puts one side's members into the order of its edges, and sorts each edge if need be."""

    def __init__(self, side: Side, n_nodes: int) -> None:
        self._offsets, self._n_nodes = side.offsets.astype(np.uint32), n_nodes
        self._places, self._n_slots = self._offsets[:-1], len(side.members)
        self._largest = int(np.diff(np.r_[side.offsets[::EDGES_PER_ITEM], self._n_slots]).max())

    def __call__(self, block: ChainBlock, rows: Any, order: Array, output: Any, sort: bool) -> None:
        device, count, n_slots = block.device, block.count, self._n_slots
        states, table = device.empty(count, n_slots, np.uint32), device.table
        shape = (count, -(-n_slots // VALUES_PER_ITEM))
        device.launch(gather_members, shape, n_slots, rows, table(order), states)
        lists, shape = (
            (states, table(self._offsets)),
            (count, -(-len(self._places) // EDGES_PER_ITEM)),
        )
        if not sort:
            device.launch(copy_lists, shape, n_slots, lists, output)
            return
        total, largest = (SORT_WORDS_PER_SLOT * n for n in (n_slots, self._largest))
        arguments = (lists, (0, lists[1]), (output, table(self._places), self._n_nodes), 1)
        device.launch(
            pack_lists, shape, n_slots, *arguments, device.scratch(count, total, largest, "u4")
        )


class StrataPlan(PlanOfParts):
    def __init__(
        self, hypergraph: Hypergraph, constraints: Constraints, rules: StreamRules = CURRENT
    ) -> None:
        self.blocks: dict[int, Blocks] = {}
        self._finishing: dict[int, tuple[Repacking, Array, bool]] = {}
        self.pieces: list[PiecePlan] = []
        for number, side in enumerate(sides_of(hypergraph)):
            if not len(side.members):
                continue
            blocks = self.blocks[number] = blocks_of(hypergraph, number, constraints)
            kinds = blocks.kinds
            firsts = np.flatnonzero((kinds == OWN) | (np.diff(kinds, prepend=-1) != 0))
            for bounds in pairwise([*firsts.tolist(), len(kinds)]):
                self.pieces.append(PiecePlan(hypergraph, number, blocks, bounds, rules))
            # An edge's slots take its nodes block after block, each block's in order.
            edges = side.edge_of_slot[blocks.order]
            order = np.argsort(edges, kind="stable").astype(np.uint32)
            spans_blocks = len(blocks.originals[0]) > int(np.count_nonzero(side.sizes))
            self._finishing[number] = Repacking(side, hypergraph.n_nodes), order, spans_blocks
        super().__init__(hypergraph, self.pieces)
        self.scratch_bytes += 4 * (1 + SORT_WORDS_PER_SLOT) * max(self.widths)

    def finish(self, block: ChainBlock, members: Sequence[Any]) -> None:
        for number, (repack, order, sort) in self._finishing.items():
            repack(block, members[number], order, members[number], sort)

    def on_the_diagonal(self, number: int) -> Plan:
        """One side's chains, giving samples of its blocks' `diagonal`."""
        pieces = [piece.on_the_diagonal() for piece in self.pieces if piece.number == number]
        return PlanOfParts(self.blocks[number].diagonal, pieces)
