"""Stream version 1 of `shuffle`: scalar Fisher-Yates exchanges, with trades where those are
refused. It is kept so that old seeds replay, and its bits never change."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._backends import tables_on
from ..._core.hypergraph import sides_of
from ..._core.side import Array, Side, ceil_div, ranges
from ..._core.tables import table_of
from ...kernels.base.bits import words_for
from ...kernels.old_streams.exchange import GroupCopy, Marking
from ...kernels.old_streams.shuffle import (
    FIRST_STRIP,
    SCRATCH_AT,
    BitRows,
    Grouped,
    Matching,
    exchange_lists,
    gather_lists,
    pack_matching,
    scatter_lists,
    shuffle_bits,
    shuffle_lists,
)
from ...kernels.old_streams.trade import trade_lines
from ...kernels.packing.pack import (
    EDGES_PER_ITEM,
    SORT_WORDS_PER_SLOT,
    ChainLists,
    Output,
    pack_bits,
)
from ...kernels.packing.transpose import transpose_bits
from ..axes import Axis, axes_of
from ..packing import ListPacker
from ..plans import Bundle, Chains, Plan, Terms
from ..schedules import DealtStrips, Grouping, TableCache, scrambled
from ..streams import EXCHANGE_STAGE, TRADE_STAGE, pass_number

# The kernel sets.
SCALAR_OVER_LISTS = "version 1 shuffle over lists"
SCALAR_WITH_TRADES = "version 1 shuffle with trades"

_UNUSED = np.zeros(1, np.uint32)


@dataclass(frozen=True)
class Tuning:
    """The group sizes and `trades` shape the samples; the layout does not."""

    group_slots: int = 2048
    group_lines: int = 16
    trades: bool | None = None  # None decides from the hypergraph
    layout: str | None = None  # "bitset" or "lists"; None decides for each group


_USUAL_TUNING = Tuning()


def _grouped(dealt: DealtStrips) -> Grouped:
    """Each group's scratch space has one spare place, to close its last line."""
    scratch_at = dealt.slots_before + np.arange(len(dealt.slots_before))
    return Grouped(
        dealt.strips, table_of({FIRST_STRIP: dealt.first_strips, SCRATCH_AT: scratch_at})
    )


def _trading_pairs(axis: Axis, turn: int) -> Array:
    """Disjoint pairs of lines within classes, as edge or node numbers.

    Odd turns pair at random. Even turns pair lines of similar size, at each scale in turn: in a
    nearly nested matrix, only those have anything to trade.
    """
    n_lines, class_of_line = len(axis.lines), axis.class_of_line
    keys = scrambled(n_lines, turn)
    if turn % 2 == 0 and len(axis.class_sizes) == 1:
        n_scales = max((n_lines.bit_length() - 1) // 2, 1)
        reach = 4 << 2 * (turn // 2 % n_scales)
        keys = (np.arange(n_lines) << 8) + (keys * reach >> 24)
    order = np.lexsort((keys, class_of_line))
    place = np.arange(n_lines) - axis.class_starts[class_of_line]
    seconds = np.flatnonzero(place % 2)
    return np.column_stack([axis.lines[order[seconds - 1]], axis.lines[order[seconds]]])


class _ScalarSide:
    """The tables that all chains share for one side."""

    def __init__(self, terms: Terms, number: int, tuning: Tuning) -> None:
        hypergraph, model = terms.hypergraph, terms.model
        side, n_nodes = sides_of(hypergraph)[number], hypergraph.n_nodes
        self.number, self.n_slots = number, len(side.members)
        self.shape = (hypergraph.n_edges, n_nodes)
        self.axes = axes_of(hypergraph, number, model)
        shuffled = self.axes if model == "joint" else self.axes[:1]
        self.groupings = {
            k: Grouping(axis, tuning.group_slots, tuning.group_lines)
            for k, axis in enumerate(shuffled)
            if axis.has_pairs
        }
        self.trades = _needs_trades(side, *self.axes) if tuning.trades is None else tuning.trades
        self.matched = 1 in self.groupings and not self.trades
        self.bitset_allowed = int(tuning.layout != "lists")
        self.mark_words = max(words_for(max(self.shape)), 2) if tuning.layout == "bitset" else 2
        self.longest_scanned = 6 if model == "joint" and tuning.layout is None else 0
        self.owners = [_UNUSED, _UNUSED]
        if self.trades:
            self.places = side.offsets[:-1].astype(np.uint32)
            self.templates = [
                side.bits(n_nodes, in_tiles=True),
                side.transposed(n_nodes).bits(self.shape[0], in_tiles=True),
            ]
        else:
            self.places = side.offsets[self.axes[0].lines].astype(np.uint32)
            self.templates = self._lists(side)
            self.packer = ListPacker(self.axes[0].offsets, self.places, n_nodes)
        self._remembered = TableCache()

    def _lists(self, side: Side) -> list[Array]:
        edges, nodes = self.axes
        members = side.members[ranges(side.offsets[edges.lines], edges.sizes)].astype(np.uint32)
        if not self.matched:
            return [members, _UNUSED]
        self.owners = [np.repeat(axis.lines, axis.sizes) for axis in self.axes]
        line_of_node = np.zeros(nodes.n_lines_in_all, np.int64)
        line_of_node[nodes.lines] = np.arange(len(nodes.lines))
        slots = np.arange(len(members), dtype=np.uint32)
        slot_of_stub = np.sort(line_of_node[members] << 32 | slots).astype(np.uint32)
        stub_of_slot = np.empty_like(slot_of_stub)
        stub_of_slot[slot_of_stub] = slots
        return [stub_of_slot, slot_of_stub]

    def groups(self, axis: int, sweep: int) -> Grouped:
        grouping = self.groupings[axis]
        turn = grouping.turn_of(sweep)
        return self._remembered(("groups", axis, turn), lambda: _grouped(grouping.deal(turn)))

    def pairs(self, axis: int, turn: int) -> Array:
        key = ("pairs", axis, turn)
        return self._remembered(key, lambda: _trading_pairs(self.axes[axis], turn))


def _needs_trades(side: Side, edges: Axis, nodes: Axis) -> bool:
    """Whether bit matrices are affordable, and the side is dense or has a nearly full line."""
    n_slots, n_edges, n_nodes = len(side.members), edges.n_lines_in_all, nodes.n_lines_in_all
    words = n_edges * words_for(n_nodes) + n_nodes * words_for(n_edges)
    if n_slots == 0 or words > max(32 * n_slots, 2**16):
        return False
    if 16 * n_slots >= len(edges.lines) * len(nodes.lines):
        return True
    # A line refuses a slot drawn at random if it holds that slot's member already.
    edge_of_slot = side.edge_of_slot
    refused_by_edge = np.bincount(edge_of_slot, side.degrees(n_nodes)[side.members]).max()
    refused_by_node = np.bincount(side.members, side.sizes[edge_of_slot]).max()
    return bool(max(refused_by_edge, refused_by_node) >= 0.7 * n_slots)


class ScalarPlan(Plan):
    """Each side is lists, or bit matrices along both axes if it also trades."""

    name = "scalar"

    def __init__(self, terms: Terms, tuning: Tuning = _USUAL_TUNING) -> None:
        super().__init__(terms)
        self.sides = [_ScalarSide(terms, number, tuning) for number in self.side_numbers]
        self.kernel_sets = frozenset(
            SCALAR_WITH_TRADES if side.trades else SCALAR_OVER_LISTS for side in self.sides
        )
        groupings = [grouping for side in self.sides for grouping in side.groupings.values()]
        self.mark_words = max((side.mark_words for side in self.sides), default=2)
        self.total_scratch = max((each.n_slots + each.most_groups for each in groupings), default=1)
        self.largest_scratch = max((each.largest_group + 2 for each in groupings), default=1)
        self.state_bytes = sum(each.nbytes for side in self.sides for each in side.templates)
        self.scratch_bytes = (20 + 8 * self.mark_words) * self.total_scratch
        self.scratch_bytes += 4 * SORT_WORDS_PER_SLOT * terms.hypergraph.n_incidences
        self.work_per_step = sum(grouping.n_slots for grouping in groupings)
        self.work_per_step += sum(
            side.n_slots + sum(map(len, side.templates)) for side in self.sides if side.trades
        )

    def start(self, bundle: Bundle) -> "ScalarChains":
        return ScalarChains(self, bundle)


class ScalarChains(Chains):
    """Each side's state along both axes, of which the second may be unused."""

    def __init__(self, plan: ScalarPlan, bundle: Bundle) -> None:
        super().__init__(bundle)
        self._plan, self._sweeps_done = plan, 0
        self._states = {
            side.number: [bundle.device.states(bundle.count, each) for each in side.templates]
            for side in plan.sides
        }

        def room(dtype: str, per_slot: int = 1) -> Any:
            total, largest = per_slot * plan.total_scratch, per_slot * plan.largest_scratch
            return bundle.device.scratch(bundle.count, total, largest, dtype)

        marks = room("u8", plan.mark_words)
        self._scratch = GroupCopy(room("u8"), room("u4"), room("u4"), room("u4"), marks)
        self._stale: dict[int, int] = {}  # for each side, the axis whose bit matrix is out of date

    def advance(self, steps: int) -> None:
        for side in self._plan.sides:
            for sweep in range(self._sweeps_done, self._sweeps_done + steps):
                if side.trades:
                    self._sweep_with_trades(side, sweep)
                else:
                    for axis in side.groupings:
                        self._exchange(side, axis, sweep)
        self._sweeps_done += steps

    def _exchange(self, side: _ScalarSide, axis: int, sweep: int) -> None:
        table, states, scratch = self._device.table, self._states[side.number], self._scratch
        grouped = tables_on(self._device, side.groups(axis, sweep))
        key = self._bundle.key(pass_number(EXCHANGE_STAGE, axis, side.number), sweep)
        items, work = len(grouped.groups) - 1, side.groupings[axis].n_slots
        n_crossing = side.shape[1 - axis]
        self.proposed += self._bundle.count * work
        if side.trades:
            matrix = BitRows(states[axis], table(side.axes[axis].lines), words_for(n_crossing))
            self.accepted += self._launch(shuffle_bits, items, work, key, matrix, grouped, scratch)
            return
        lists = ChainLists(states[axis], table(side.axes[axis].offsets))
        matching = Matching(int(side.matched), states[1 - axis], table(side.owners[1 - axis]))
        marking = Marking(n_crossing, side.mark_words, side.bitset_allowed, side.longest_scanned)
        if self._device.runs_items_at_once:
            self._launch(gather_lists, items, work, lists, matching, grouped, scratch)
            self._launch(exchange_lists, items, work, key, grouped.groups, marking, scratch)
            self._launch(scatter_lists, items, work, lists, matching, grouped, scratch)
        else:
            arguments = (key, lists, matching, grouped, marking, scratch)
            self.accepted += self._launch(shuffle_lists, items, work, *arguments)

    def _sweep_with_trades(self, side: _ScalarSide, sweep: int) -> None:
        """Odd sweeps take the axes in reverse, which saves every other transposition."""
        for axis in (1, 0) if sweep % 2 else (0, 1):
            if not side.axes[axis].has_pairs:
                continue
            self._refresh(side, axis)
            if axis in side.groupings:
                self._exchange(side, axis, sweep)
            pairs = self._device.table(side.pairs(axis, sweep + axis))
            states, width = self._states[side.number][axis], words_for(side.shape[1 - axis])
            key = self._bundle.key(pass_number(TRADE_STAGE, axis, side.number), sweep)
            work = side.n_slots + len(pairs) * width
            self._launch(trade_lines, len(pairs), work, key, states, pairs, width)
            self._stale[side.number] = 1 - axis

    def _refresh(self, side: _ScalarSide, axis: int) -> None:
        if self._stale.get(side.number) == axis:
            states, shape = self._states[side.number], (side.shape[1 - axis], side.shape[axis])
            tiles = words_for(shape[0]) * words_for(shape[1])
            self._launch(transpose_bits, tiles, 64 * tiles, states[1 - axis], states[axis], *shape)
            del self._stale[side.number]

    def pack(self, members: Sequence[Any], ordered: bool = True) -> None:
        for side in self._plan.sides:
            states, rows = self._states[side.number][0], members[side.number]
            if side.trades:
                self._refresh(side, 0)
                output = Output(rows, self._device.table(side.places), side.shape[1])
                items = ceil_div(len(side.places), EDGES_PER_ITEM)
                self._launch(pack_bits, items, side.n_slots, states, output)
            elif side.matched:
                owners = self._device.table(side.owners[1])
                side.packer.pack_with(pack_matching, self._bundle, states, rows, ordered, owners)
            else:
                side.packer.pack(self._bundle, states, rows, ordered)
