"""One side in a bit-sliced matrix: its observed cells, its near repeats, and how it is packed."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._backends import allocating_on, tables_on
from ..._core.side import Array, ceil_div
from ...kernels.packing.listing import ListPlaces
from ...kernels.shuffle.near_repeats import (
    END_LINE,
    END_UNUSUAL,
    FIRST_LINE,
    FIRST_UNUSUAL,
    RepeatClasses,
)
from ...kernels.shuffle.sliced import CellMap, pack_sliced
from ..axes import SideAxes
from ..bitsets import BitLayout, LineBits, SideBits
from ..plans import WORD, Bundle, SlicedCells
from ..streams import StreamRules
from .near_repeats import NearRepeats, classes_table, joined, near_repeats
from .sliced_schedule import SlicedSchedule

_TILES_PER_ITEM = 16


def _sliced_repeats(classes: list[NearRepeats], own: Array, crossing: Array) -> RepeatClasses:
    """The tables of these classes. The last two are both axes' offsets into the cells."""
    lists = [part for each in classes for part in (own[each.lines], crossing[each.unusual])]
    offsets, cuts = joined(lists)
    spans = {FIRST_LINE: cuts[:-1:2], END_LINE: cuts[1::2]}
    spans |= {FIRST_UNUSUAL: cuts[1::2], END_UNUSUAL: cuts[2::2]}
    return RepeatClasses(classes_table(classes, spans), offsets)


class SlicedSide:
    """The schedule lays the matrix out. It may have lines that are empty on this side."""

    def __init__(self, side: SideAxes, schedule: SlicedSchedule, rules: StreamRules) -> None:
        matrix, self.number = side.matrix, side.number
        edge_cells, node_cells = cells = [
            axis.by_number(offsets)
            for axis, offsets in zip(schedule.axes, schedule.offsets, strict=True)
        ]
        lines = (schedule.axes[0].lines, schedule.axes[1].lines)
        self.template = np.zeros(len(lines[0]) * len(lines[1]), np.uint32)
        self.template[edge_cells[matrix.edge_of_slot] + node_cells[matrix.members]] = 2**32 - 1
        self.cells = SlicedCells(schedule.outer, lines, self.template)
        edge_numbers, node_numbers = (np.sort(axis.lines) for axis in side.axes)
        self.cell_map = CellMap(
            edge_cells=edge_cells[edge_numbers].astype(np.uint32),
            node_cells=node_cells[node_numbers].astype(np.uint32),
        )
        n_slots = len(matrix.members)
        edge_places = np.append(matrix.offsets[edge_numbers], n_slots).astype(np.uint32)
        self.layout = BitLayout(edge_numbers, ListPlaces(edge_places, node_numbers))
        self._n_edges, self._tiles_per_edge = len(edge_numbers), ceil_div(len(node_numbers), 32)
        self.bits_are_smaller = (n_words := self._n_edges * self._tiles_per_edge) <= n_slots
        self.scratch_bytes = 4 * n_words if self.bits_are_smaller else 16 * n_words + 4 * n_slots
        self.repeats: dict[int, RepeatClasses] = {  # by axis
            axis: _sliced_repeats(classes, cells[axis], cells[1 - axis])
            for axis in (0, 1)
            if (classes := near_repeats(side, axis, rules))
        }

    def room_for_bits(self, bundle: Bundle, members: Sequence[Any]) -> SideBits:
        """The output itself, unless that is lists."""
        if isinstance(output := members[self.number], SideBits):
            return output
        numbers = range(bundle.first, bundle.first + bundle.count)
        return self.layout.empty(allocating_on(bundle.device), numbers)

    def write_bitsets(self, bundle: Bundle, n_vectors: int, states: Any, bits: LineBits) -> None:
        device = bundle.device
        edges_per_item = max(_TILES_PER_ITEM // self._tiles_per_edge, 1)
        if device.runs_items_at_once:
            edges_per_item = 1
        total, largest = (n * self._tiles_per_edge for n in (self._n_edges, edges_per_item))
        device.launch(
            pack_sliced,
            (n_vectors, ceil_div(self._n_edges, edges_per_item)),
            total * WORD,
            states,
            tables_on(device, self.cell_map),
            edges_per_item,
            bundle.first % WORD,
            bits.on(device),
            device.scratch(n_vectors, 32 * total, 32 * largest, states.dtype),
        )
