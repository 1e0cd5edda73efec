"""`shuffle` within strata: each *piece* of a side's blocks gets the chain that suits it.

A piece is one large block, all the small ones, or all that cannot move.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..._backends import Allocate, Device, allocating_on
from ..._core.constraints import STRATA, UNCONSTRAINED, Constraints
from ..._core.forms import all_segments
from ..._core.hypergraph import Hypergraph, annotations_of, sides_of
from ..._core.side import ceil_div
from ...kernels.constrained.strata import place_piece
from ...kernels.packing.pack import SORT_WORDS_PER_SLOT
from ...kernels.shuffle.exact import VALUES_PER_ITEM
from ..axes import SideAxes
from ..bitsets import Listable
from ..packing import Repacker
from ..plans import Bundle, Chains, PilotView, Plan, PlanBase, Terms
from ..shuffle.exact import ExactPlan, refuses_nothing
from ..shuffle.lane_lists import LanePlan
from ..shuffle.sides import PlanOfParts, suited_plan
from ..shuffle.sliced import SlicedPlan
from .blocks import OWN, POOLED, RIGID, Blocks, blocks_of

PIECES_OF_STRATA = "strata"  # a kernel set


def _free_plan(kind: int, terms: Terms, side: SideAxes) -> Plan:
    """The plan for blocks of this kind, within which nothing is constrained."""
    if kind == RIGID or refuses_nothing(side):
        return ExactPlan(terms, side)
    if kind == POOLED:  # bit-sliced trades would pay for the empty cells off the diagonal
        return LanePlan(terms, side)
    return suited_plan(terms, side)


class PiecePlan(Plan):
    """The blocks from `first` to `end` of one side. Its chains fill a run of that side's slots."""

    name, honours = "strata", frozenset(STRATA)

    def __init__(self, terms: Terms, number: int, blocks: Blocks, first: int, end: int) -> None:
        super().__init__(terms)
        side, (edge, node) = blocks.between(first, end), blocks.first_lines(first)
        self.number, self.first_slot = number, int(blocks.matrix.offsets[edge])
        self._on_the_diagonal = np.arange(node, node + len(side.axes[1].lines), dtype=np.uint32)
        self.names = blocks.originals[1][self._on_the_diagonal].astype(np.uint32)  # of its nodes
        self.salt, kind = f"{number} {first}", int(blocks.kinds[first])
        own = Hypergraph(tuple(self._on_the_diagonal.tolist()), (side.matrix,))
        self.inner = _free_plan(kind, Terms(own, terms.model, UNCONSTRAINED, terms.rules), side)
        self.n_slots, self.moves = len(side.matrix.members), kind != RIGID
        self.state_bytes = self.inner.state_bytes + 4 * self.n_slots
        self.scratch_bytes, self.work_per_step = self.inner.scratch_bytes, self.inner.work_per_step
        self.lanes, self.narrow_lanes = self.inner.lanes, self.inner.narrow_lanes
        self.kernel_sets = self.inner.kernel_sets | {PIECES_OF_STRATA}

    @property
    def side_numbers(self) -> list[int]:
        return [self.number]

    @property
    def is_exact(self) -> bool:
        return self.inner.is_exact

    def on_the_diagonal(self) -> "PiecePlan":
        """The same chains, writing into samples of the blocks' `diagonal`."""
        piece = copy(self)
        piece.number, piece.names = 0, self._on_the_diagonal
        return piece

    def place(self, device: Device, lists: Any, members: Any) -> None:
        """Copy the lists of its own plan into their run of the side's slots."""
        n_slots, names = self.n_slots, device.table(self.names)
        shape = (len(members), ceil_div(n_slots, VALUES_PER_ITEM))
        device.launch(place_piece, shape, n_slots, lists, names, self.first_slot, members)

    def start(self, bundle: Bundle) -> "PieceChains":
        return PieceChains(self, bundle)


class PieceChains(Chains):
    """The chains of the piece's own plan, whose samples are copied into their place."""

    def __init__(self, plan: PiecePlan, bundle: Bundle) -> None:
        super().__init__(bundle)
        self._plan = plan
        # Pieces of one shape would otherwise toss the same coins.
        self._inner = plan.inner.start(bundle.reseeded(plan.salt))

    def advance(self, steps: int) -> None:
        if self._plan.moves:
            self._inner.advance(steps)

    def pack(self, members: Sequence[Any], ordered: bool = True) -> None:
        plan, output = self._plan, members[self._plan.number]
        if isinstance(output, SidePieces):
            self._inner.pack([output.pieces[plan]])
            return
        lists = allocating_on(self._device)((self._bundle.count, plan.n_slots), np.int32)
        self._inner.pack([lists], ordered)
        plan.place(self._device, lists, output)


class _StratifiedSide(NamedTuple):
    """One side, and how its pieces are put together."""

    blocks: Blocks
    repacker: Repacker
    needs_sorting: bool  # because some edge spans several blocks

    def put_together(self, bundle: Bundle, members: Any) -> None:
        self.repacker.repack(bundle, members, members, self.needs_sorting)


@dataclass(frozen=True, eq=False)
class SidePieces(Listable):
    """One side of some samples, with each piece in the form in which it was drawn."""

    side: _StratifiedSide
    pieces: dict[PiecePlan, Any]

    def __len__(self) -> int:
        return len(next(iter(self.pieces.values())))

    def __getitem__(self, samples: slice) -> "SidePieces":
        return SidePieces(self.side, {plan: held[samples] for plan, held in self.pieces.items()})

    @property
    def nbytes(self) -> int:
        return sum(held.nbytes for held in self.pieces.values())

    @property
    def n_slots(self) -> int:
        return len(self.side.repacker.order)

    def segments(self) -> list[Any]:
        return all_segments(self.pieces.values())

    def write_lists(self, device: Device, members: Any) -> None:
        for plan, held in self.pieces.items():
            lists = allocating_on(device)((len(self), plan.n_slots), np.int32)
            if isinstance(held, Listable):
                held.write_lists(device, lists)
            else:
                lists[...] = held
            plan.place(device, lists, members)
        self.side.put_together(Bundle(device, 0, 0, len(self)), members)


class StrataPlan(PlanOfParts):
    """A part for each piece of each side."""

    name, honours = "strata", frozenset(STRATA)
    needs_finishing = True

    @classmethod
    def suits(cls, terms: Terms) -> bool:
        return terms.model == "degs" and not annotations_of(terms.hypergraph).table_labels

    def __init__(self, terms: Terms) -> None:
        PlanBase.__init__(self, terms)  # which refuses before any work
        self.sides: dict[int, _StratifiedSide] = {}
        self.pieces: list[PiecePlan] = []
        self._rules, strata = terms.rules, self._strata_of(terms)
        for number, side in enumerate(sides_of(terms.hypergraph)):
            if not len(side.members):
                continue
            blocks = blocks_of(terms.hypergraph, number, strata)
            firsts = np.flatnonzero(
                (blocks.kinds == OWN) | (np.diff(blocks.kinds, prepend=-1) != 0)
            )
            for first, end in pairwise([*firsts.tolist(), len(blocks.kinds)]):
                self.pieces.append(PiecePlan(terms, number, blocks, first, end))
            # An edge's slots take its nodes block after block, each block's in order.
            order = np.argsort(side.edge_of_slot[blocks.order], kind="stable").astype(np.uint32)
            spans_blocks = len(blocks.originals[0]) > int(np.count_nonzero(side.sizes))
            repacker = Repacker(side, terms.hypergraph.n_nodes, order)
            self.sides[number] = _StratifiedSide(blocks, repacker, spans_blocks)
        super().__init__(terms, self.pieces)
        self.scratch_bytes += 4 * (1 + SORT_WORDS_PER_SLOT) * max(self.widths)

    def _strata_of(self, terms: Terms) -> Constraints:
        """Those that cut the sides into blocks."""
        return terms.constraints

    def room(self, side: int, numbers: range, allocate: Allocate, in_passing: bool) -> Any:
        own = [piece for piece in self.pieces if piece.number == side]
        if not in_passing or not any(isinstance(piece.inner, SlicedPlan) for piece in own):
            return super().room(side, numbers, allocate, in_passing)
        pieces = {piece: piece.inner.room(0, numbers, allocate, False) for piece in own}
        return SidePieces(self.sides[side], pieces)

    def finish(self, bundle: Bundle, members: Sequence[Any]) -> None:
        for number, side in self.sides.items():
            if not isinstance(members[number], SidePieces):
                side.put_together(bundle, members[number])

    def pilot_views(self) -> list[PilotView]:
        """Each side's blocks along a diagonal, where the lines of a block are exchangeable."""
        views = []
        for number, side in self.sides.items():
            pieces = [piece.on_the_diagonal() for piece in self.pieces if piece.number == number]
            blocks, diagonal = side.blocks, side.blocks.diagonal
            plan = PlanOfParts(Terms(diagonal, "degs", UNCONSTRAINED, self._rules), pieces)
            views.append(PilotView(diagonal, plan, blocks.whole, blocks.are_rigid, number))
        return views
