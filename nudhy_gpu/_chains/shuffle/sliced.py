"""`shuffle` on a dense side: trades on a matrix whose cells hold a bit for each chain."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._backends.cpu import vector_bytes
from ..._core.hypergraph import Hypergraph
from ..._core.side import Array
from ...kernels.shuffle.lane_lists import fill_lanes, slots_per_item
from ...kernels.shuffle.near_repeats import N_EXTRAS, shuffle_sliced_extras
from ...kernels.shuffle.sliced import pack_sliced, trade_sliced
from ..axes import SideAxes
from ..plans import WORD, ChainBlock, SidePlan, SweptChains
from ..schedules import TableCache
from ..streams import CURRENT, StreamRules
from .near_repeats import VARIANTS_PASS, joined, near_repeats, variants_table
from .sliced_schedule import SlicedSchedule

_FEWEST_WORDS = 2  # one alone would compete for the registers that hold the addresses
_TILES_PER_ITEM = 128
_STEPS_PER_EXCHANGE = 1024  # one chain's share of this many steps costs about a scalar exchange


def _variants(side: SideAxes, axis: int, cells: tuple[Array, Array]) -> tuple[Array, Array] | None:
    """The tables of `shuffle_sliced_extras`, from each edge's and node's offset into the cells."""
    if not (classes := near_repeats(side, axis)):
        return None
    lists = [(cells[axis][each.rows], cells[1 - axis][each.unusual]) for each in classes]
    offsets, spans = joined([each for both in lists for each in both])
    return variants_table(classes, spans.reshape(-1, 4)), offsets


class SlicedPlan(SidePlan):
    narrow_lanes = _FEWEST_WORDS * WORD

    def __init__(
        self,
        hypergraph: Hypergraph,
        side: SideAxes,
        band_rows: int = 128,
        rules: StreamRules = CURRENT,
    ) -> None:
        super().__init__(hypergraph, side)
        edges, nodes = side.axes
        self._schedule, self._remembered = SlicedSchedule(side, band_rows, rules), TableCache()
        edge_cells, node_cells = (
            axis.by_number(offsets)
            for axis, offsets in zip(side.axes, self._schedule.offsets, strict=True)
        )
        self.template = np.zeros(len(edges.rows) * len(nodes.rows), np.uint32)
        self.template[edge_cells[side.matrix.edge_of_slot] + node_cells[side.matrix.members]] = (
            2**32 - 1
        )
        edge_numbers, node_numbers = np.sort(edges.rows), np.sort(nodes.rows)
        places = np.r_[side.matrix.offsets[edge_numbers], self.n_slots]
        layout = (edge_cells[edge_numbers], places, node_cells[node_numbers], node_numbers)
        self.layout = tuple(table.astype(np.uint32) for table in layout)
        self.n_edges, self.tiles_per_edge = len(edges.rows), -(-len(nodes.rows) // 32)

        self.lanes = WORD * vector_bytes() // 4
        self.state_bytes = self.template.nbytes // WORD + 1
        self.scratch_bytes = 5 * self.n_edges * self.tiles_per_edge + 4 * self.n_slots
        self.work_per_step = self._schedule.work // _STEPS_PER_EXCHANGE + 1
        self.moves, self.outer_axis = self._schedule.work > 0, self._schedule.outer
        self.variants = [
            _variants(side, k, (edge_cells, node_cells)) for k in (0, 1) if rules.shuffles_variants
        ]

    def tables(self, sweep: int) -> tuple[Any, ...]:
        return self._remembered(sweep, lambda: self._schedule.tables(sweep))

    def start(self, block: ChainBlock) -> "SlicedChains":
        return SlicedChains(self, block)


class SlicedChains(SweptChains):
    def __init__(self, plan: SlicedPlan, block: ChainBlock) -> None:
        super().__init__()
        self._plan, self._block, device = plan, block, block.device
        words = block.spanned(WORD)
        self._width = device.width(plan.lanes // WORD if words > _FEWEST_WORDS else _FEWEST_WORDS)
        self._vectors, self._type = -(-words // self._width), device.lanes("u4", self._width)
        self.states = device.empty(self._vectors, len(plan.template), self._type)
        items = -(-len(plan.template) // slots_per_item(device.runs_items_at_once))
        self._launch(fill_lanes, items, items, self.states, device.table(plan.template))

    def _launch(self, kernel: Any, items: int, work: int, *arguments: Any) -> None:
        self._block.device.launch(kernel, (self._vectors, items), work, *arguments)

    def _sweep(self, sweep: int) -> None:
        plan, device = self._plan, self._block.device
        if not plan.moves:
            return
        tasks, pairs, walk, by_band, *by_round = plan.tables(sweep)
        key, schedule = (
            self._block.word_key(plan.number, sweep),
            tuple(map(device.table, (tasks, pairs, walk))),
        )
        for chosen in by_round if device.runs_items_at_once else [by_band]:
            work = plan.work_per_step * _STEPS_PER_EXCHANGE * len(chosen) // len(tasks)
            self._launch(
                trade_sliced, len(chosen), work, key, self.states, schedule, device.table(chosen)
            )
        for axis, tables in enumerate(plan.variants):
            if tables:
                self._shuffle_extras(axis, sweep, tables)

    def _shuffle_extras(self, axis: int, sweep: int, tables: tuple[Array, Array]) -> None:
        device, room = self._block.device, WORD * (2 * tables[0][:, N_EXTRAS].astype(int) + 1)
        number = VARIANTS_PASS << 2 | axis << 1 | self._plan.number
        self._launch(
            shuffle_sliced_extras,
            len(room),
            len(self._plan.template),
            self._block.aligned_key(WORD, number, sweep),
            self.states,
            tuple(map(device.table, tables)),
            device.scratch(self._vectors, int(room.sum()), int(room.max()), "u4"),
        )

    def pack(self, members: Sequence[Any], ordered: bool = True) -> None:
        plan, device = self._plan, self._block.device
        block, at_once = self._block, device.runs_items_at_once
        edges_per_item = 1 if at_once else max(_TILES_PER_ITEM // plan.tiles_per_edge, 1)
        items = -(-plan.n_edges // edges_per_item)
        total, largest = plan.n_edges * plan.tiles_per_edge, edges_per_item * plan.tiles_per_edge
        scratch = (
            device.scratch(self._vectors, 32 * total, 32 * largest, self._type),
            device.scratch(
                self._vectors, total + items, 32 * largest + 8, "u8" if at_once else "u4"
            ),
        )
        rows = written = members[plan.number]
        if at_once:
            cell = np.promote_types(plan.node_type, "u2")
            written = device.empty(WORD * self._vectors, plan.n_slots, cell)
        output = (written, block.count, block.first % WORD, edges_per_item)
        layout = tuple(map(device.table, plan.layout))
        self._launch(
            pack_sliced,
            items,
            plan.n_slots * WORD * self._width // 4,
            self.states,
            layout,
            output,
            scratch,
        )
        if at_once:
            block.write_sheet(written, (self._vectors, WORD, block.first % WORD), rows)
