"""Stream version 1 of `shuffle`: scalar Fisher-Yates exchanges, with trades where those are
refused. It is kept so that old seeds replay, and its bits never change."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..._core.hypergraph import Hypergraph, sides_of
from ..._core.side import Array, Side, ranges, words_for
from ...kernels.old_streams.shuffle import (
    exchange_lists,
    gather_lists,
    scatter_lists,
    shuffle_bits,
    shuffle_lists,
)
from ...kernels.old_streams.trade import trade_rows
from ...kernels.packing.pack import EDGES_PER_ITEM, SORT_WORDS_PER_SLOT, pack_bits, pack_lists
from ...kernels.packing.transpose import transpose_bits
from ..axes import Axis, axes_of
from ..plans import ChainBlock, Plan
from ..schedules import Grouping, TableCache, scrambled

_UNUSED = np.zeros(1, np.uint32)


@dataclass(frozen=True)
class Tuning:
    """The group sizes and `trades` shape the samples; the layout does not."""

    group_slots: int = 2048
    group_rows: int = 16
    trades: bool | None = None  # None decides from the hypergraph
    layout: str | None = None  # "bitset" or "lists"; None decides for each group


def _trading_pairs(axis: Axis, turn: int) -> Array:
    """Disjoint pairs of rows within classes, as edge or node numbers.

    Odd turns pair at random. Even turns pair rows of similar size, at each scale in turn: in a
    nearly nested matrix, only those have anything to trade.
    """
    n_rows, class_of_row = len(axis.rows), axis.class_of_row
    keys = scrambled(n_rows, turn)
    if turn % 2 == 0 and len(axis.class_sizes) == 1:
        n_scales = max((n_rows.bit_length() - 1) // 2, 1)
        reach = 4 << 2 * (turn // 2 % n_scales)
        keys = (np.arange(n_rows) << 8) + (keys * reach >> 24)
    order = np.lexsort((keys, class_of_row))
    place = np.arange(n_rows) - axis.class_starts[class_of_row]
    seconds = np.flatnonzero(place % 2)
    return np.column_stack([axis.rows[order[seconds - 1]], axis.rows[order[seconds]]])


class _SidePlan:
    """The tables that all chains share for one side."""

    def __init__(self, hypergraph: Hypergraph, number: int, model: str, tuning: Tuning) -> None:
        side, n_nodes = sides_of(hypergraph)[number], hypergraph.n_nodes
        self.number, self.n_slots = number, len(side.members)
        self.shape = (hypergraph.n_edges, n_nodes)
        self.axes = axes_of(hypergraph, number, model)
        shuffled = self.axes if model == "joint" else self.axes[:1]
        self.groupings = {
            k: Grouping(axis, tuning.group_slots, tuning.group_rows)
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
            self.places = side.offsets[self.axes[0].rows].astype(np.uint32)
            self.templates = self._lists(side)
        item_starts = np.r_[self.axes[0].offsets[::EDGES_PER_ITEM], self.n_slots]
        self.largest_packed = int(np.diff(item_starts).max())
        self._remembered = TableCache()

    def _lists(self, side: Side) -> list[Array]:
        edges, nodes = self.axes
        members = side.members[ranges(side.offsets[edges.rows], edges.sizes)].astype(np.uint32)
        if not self.matched:
            return [members, _UNUSED]
        self.owners = [np.repeat(axis.rows, axis.sizes) for axis in self.axes]
        row_of_node = np.zeros(nodes.n_rows_in_all, np.int64)
        row_of_node[nodes.rows] = np.arange(len(nodes.rows))
        slots = np.arange(len(members), dtype=np.uint32)
        slot_of_stub = np.sort(row_of_node[members] << 32 | slots).astype(np.uint32)
        stub_of_slot = np.empty_like(slot_of_stub)
        stub_of_slot[slot_of_stub] = slots
        return [stub_of_slot, slot_of_stub]

    def groups(self, axis: int, sweep: int) -> tuple[Array, ...]:
        grouping = self.groupings[axis]
        sweep *= grouping.varies
        return self._remembered(("groups", axis, sweep), lambda: grouping.groups(sweep))

    def pairs(self, axis: int, turn: int) -> Array:
        key = ("pairs", axis, turn)
        return self._remembered(key, lambda: (_trading_pairs(self.axes[axis], turn),))[0]


def _needs_trades(side: Side, edges: Axis, nodes: Axis) -> bool:
    """Whether bit matrices are affordable, and the side is dense or has a nearly full row."""
    n_slots, n_edges, n_nodes = len(side.members), edges.n_rows_in_all, nodes.n_rows_in_all
    words = n_edges * words_for(n_nodes) + n_nodes * words_for(n_edges)
    if n_slots == 0 or words > max(32 * n_slots, 2**16):
        return False
    if 16 * n_slots >= len(edges.rows) * len(nodes.rows):
        return True
    # A row refuses a slot drawn at random if it holds that slot's column already.
    edge_of_slot = side.edge_of_slot
    refused_by_edge = np.bincount(edge_of_slot, side.degrees(n_nodes)[side.members]).max()
    refused_by_node = np.bincount(side.members, side.sizes[edge_of_slot]).max()
    return bool(max(refused_by_edge, refused_by_node) >= 0.7 * n_slots)


class ScalarPlan(Plan):
    def __init__(self, hypergraph: Hypergraph, model: str, tuning: Tuning) -> None:
        super().__init__(hypergraph)
        self.sides = [
            _SidePlan(hypergraph, number, model, tuning)
            for number, side in enumerate(sides_of(hypergraph))
            if len(side.members)
        ]
        groupings = [grouping for side in self.sides for grouping in side.groupings.values()]
        self.mark_words = max((side.mark_words for side in self.sides), default=2)
        self.total_scratch = max((grouping.total_scratch for grouping in groupings), default=1)
        self.largest_scratch = max((grouping.largest_scratch for grouping in groupings), default=1)
        self.state_bytes = sum(each.nbytes for side in self.sides for each in side.templates)
        self.scratch_bytes = (20 + 8 * self.mark_words) * self.total_scratch
        self.scratch_bytes += 4 * SORT_WORDS_PER_SLOT * hypergraph.n_incidences
        self.work_per_step = sum(grouping.n_slots for grouping in groupings)
        self.work_per_step += sum(
            side.n_slots + sum(map(len, side.templates)) for side in self.sides if side.trades
        )

    def start(self, block: ChainBlock) -> "ScalarChains":
        return ScalarChains(self, block)


class ScalarChains:
    def __init__(self, plan: ScalarPlan, block: ChainBlock) -> None:
        self._plan, self._block, self._device = plan, block, block.device
        self._states = {
            side.number: [block.device.states(block.count, each) for each in side.templates]
            for side in plan.sides
        }
        self._scratch = tuple(
            block.device.scratch(
                block.count, per_slot * plan.total_scratch, per_slot * plan.largest_scratch, dtype
            )
            for per_slot, dtype in [(1, "u8"), *[(1, "u4")] * 3, (plan.mark_words, "u8")]
        )
        self._stale: dict[int, int] = {}  # for each side, the axis whose bit matrix is out of date
        self._sweeps_done = self.accepted = self.proposed = 0

    def advance(self, steps: int) -> None:
        for side in self._plan.sides:
            for sweep in range(self._sweeps_done, self._sweeps_done + steps):
                if side.trades:
                    self._sweep_with_trades(side, sweep)
                else:
                    for axis in side.groupings:
                        self._exchange(side, axis, sweep)
        self._sweeps_done += steps

    def _launch(self, items: int, work: int, kernel: Any, *arguments: Any) -> int:
        return self._device.launch(kernel, (self._block.count, items), work, *arguments)

    def _key(self, side: _SidePlan, axis: int, stage: int, sweep: int) -> tuple[int, int, int]:
        return self._block.key(stage << 2 | axis << 1 | side.number, sweep)

    def _exchange(self, side: _SidePlan, axis: int, sweep: int) -> None:
        table, states = self._device.table, self._states[side.number]
        strips, groups = side.groups(axis, sweep)
        key, n_slots = self._key(side, axis, 0, sweep), side.groupings[axis].n_slots
        grouped, n_columns = (table(strips), table(groups)), side.shape[1 - axis]
        launch, scratch = partial(self._launch, len(groups) - 1, n_slots), self._scratch
        if side.trades:
            matrix = (states[axis], table(side.axes[axis].rows), words_for(n_columns))
            self.accepted += launch(shuffle_bits, key, matrix, grouped, scratch[:3])
        else:
            lists = (states[axis], table(side.axes[axis].offsets))
            matching = (int(side.matched), states[1 - axis], table(side.owners[1 - axis]))
            marking = (n_columns, side.mark_words, side.bitset_allowed, side.longest_scanned)
            if self._device.runs_items_at_once:
                launch(gather_lists, lists, matching, grouped, scratch)
                launch(exchange_lists, key, grouped[1], marking, scratch)
                launch(scatter_lists, lists, matching, grouped, scratch)
            else:
                self.accepted += launch(
                    shuffle_lists, key, lists, matching, grouped, marking, scratch
                )
        self.proposed += self._block.count * n_slots

    def _sweep_with_trades(self, side: _SidePlan, sweep: int) -> None:
        """Odd sweeps take the axes in reverse, which saves every other transposition."""
        for axis in (1, 0) if sweep % 2 else (0, 1):
            if not side.axes[axis].has_pairs:
                continue
            self._refresh(side, axis)
            if axis in side.groupings:
                self._exchange(side, axis, sweep)
            pairs, width = side.pairs(axis, sweep + axis), words_for(side.shape[1 - axis])
            key, states = self._key(side, axis, 1, sweep), self._states[side.number][axis]
            work = side.n_slots + len(pairs) * width
            self._launch(
                len(pairs), work, trade_rows, key, states, self._device.table(pairs), width
            )
            self._stale[side.number] = 1 - axis

    def _refresh(self, side: _SidePlan, axis: int) -> None:
        if self._stale.get(side.number) == axis:
            states, shape = self._states[side.number], (side.shape[1 - axis], side.shape[axis])
            tiles = words_for(shape[0]) * words_for(shape[1])
            self._launch(tiles, 64 * tiles, transpose_bits, states[1 - axis], states[axis], shape)
            del self._stale[side.number]

    def pack(self, members: Sequence[Any], ordered: bool = True) -> None:
        table = self._device.table
        for side in self._plan.sides:
            states = self._states[side.number][0]
            output = (members[side.number], table(side.places), side.shape[1])
            items = -(-len(side.places) // EDGES_PER_ITEM)
            if side.trades:
                self._refresh(side, 0)
                self._launch(items, side.n_slots, pack_bits, states, output)
                continue
            total, largest = (SORT_WORDS_PER_SLOT * n for n in (side.n_slots, side.largest_packed))
            scratch = self._device.scratch(self._block.count, total, largest, "u4")
            lists = (states, table(side.axes[0].offsets))
            matching = (int(side.matched), table(side.owners[1]))
            self._launch(
                items, side.n_slots, pack_lists, lists, matching, output, int(ordered), scratch
            )
