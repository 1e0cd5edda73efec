"""Counting what the pilots of one side hold, in the form in which they hold it."""

from abc import ABC, abstractmethod
from functools import reduce
from typing import Any

import numpy as np

from .._backends import Device, launch_in_waves, tables_on
from .._chains.plans import WORD, SlicedCells
from .._core.forms import on_host
from .._core.side import Array, ceil_div, offsets_from, ranges, run_starts, stable_order
from .._core.tables import table_of
from ..kernels import pilots
from ..kernels.base.sorted_lines import SortedLists
from ..kernels.base.tables import END, FIRST
from ..kernels.pilots import (
    FIRST_SLOT,
    N_STATISTICS,
    TIERS,
    TILE,
    Copies,
    Counts,
    ListFacts,
    MatrixFacts,
    SlicedPilots,
)
from ..kernels.shuffle.lane_lists import slots_per_item
from .lines import LineCounts
from .symmetry import Symmetry

_TIER_SHARES = (0.1, 0.01)  # of the incidences: the large lines, and the very largest
_LANES = 8  # one register, since the comparisons need several vectors at a time


def _tiers(sizes: Array) -> Array:
    order = stable_order(sizes.max() - sizes)
    before = offsets_from(sizes[order])[:-1]
    tiers = np.zeros(len(sizes), np.uint8)
    for bit, share in enumerate(_TIER_SHARES):
        tiers[order[before < share * sizes.sum()]] |= 1 << bit
    return tiers


class Tracer(ABC):
    """`trace` has, for each checkpoint from the start on, the axes (chain, statistic)."""

    def __init__(self, symmetry: Symmetry, device: Device, n_chains: int) -> None:
        self._symmetry, self._device, self._n_chains = symmetry, device, n_chains
        self._sizes = np.concatenate(symmetry.sizes, dtype=np.int32)
        lines = np.split(np.arange(len(self._sizes)), [len(symmetry.sizes[0])])
        self._facts = [
            np.array([sizes, parts, _tiers(sizes), numbers], np.uint32)
            for sizes, parts, numbers in zip(
                symmetry.sizes, symmetry.tile_parts, lines, strict=True
            )
        ]
        self._kept: list[Array] = []
        self._tiles: list[Array] = []
        self._stayed = device.zeros(len(self._sizes), np.int64)
        self.trace = [np.tile(self._at_start(), (n_chains, 1))]

    def _at_start(self) -> Array:
        sizes, matrix = self._symmetry.sizes, self._symmetry.side.matrix
        totals = np.full(N_STATISTICS, len(matrix.members))
        for axis, first in enumerate((pilots.IN_EDGES, pilots.IN_NODES)):
            for bit in (0, 1):
                totals[first + bit] = sizes[axis] @ (self._facts[axis][TIERS] >> bit & 1)
        totals[pilots.DEGREE_TIMES_SIZE] = sizes[1][matrix.members] @ np.repeat(sizes[0], sizes[0])
        return totals

    @abstractmethod
    def _count(self, source: Any, counts: Counts) -> None: ...

    def measure(self, source: Any, planned: int) -> None:
        """Add one of at least so many checkpoints. Only their second half needs the tiles."""
        zeros, n_lines = self._device.zeros, len(self._sizes)
        totals, kept = zeros((self._n_chains, N_STATISTICS), np.int64), zeros(n_lines, np.int32)
        n_tiles = self._symmetry.n_counted_tiles if len(self._kept) >= planned // 2 else 0
        tiles = zeros(n_tiles, np.int64)
        self._count(source, Counts(totals, kept, self._stayed, tiles))
        if not self._kept:  # there was no previous sample
            self._stayed.fill(0)
        self.trace.append(on_host(totals))
        kept = on_host(kept)
        self._kept.append(kept.astype(np.min_scalar_type(kept.max(initial=0))))
        self._tiles.append(on_host(tiles))

    def line_counts(self) -> LineCounts:
        tail, n_chains = self._tiles[len(self._tiles) // 2 :], self._n_chains
        expected = self._symmetry.expected(reduce(np.add, tail) / (len(tail) * n_chains))
        return LineCounts(n_chains, self._sizes, self._kept, on_host(self._stayed), *expected)


class SlicedTracer(Tracer):
    """Reads bit-sliced states, of whole words of chains."""

    def __init__(
        self, symmetry: Symmetry, device: Device, n_chains: int, cells: SlicedCells
    ) -> None:
        super().__init__(symmetry, device, n_chains)
        outer = cells.outer_axis
        self._outer, self._n_cells = outer, len(cells.observed)
        self._matrix = [self._facts[k].take(cells.lines[k], 1) for k in (outer, 1 - outer)]
        columns = np.flatnonzero(cells.observed) % self._matrix[1].shape[1]
        offsets = offsets_from(symmetry.sizes[outer][cells.lines[outer]])
        self._observed = SortedLists(offsets.astype(np.uint32), columns.astype(np.uint32))
        self._width, self._before = device.width(WORD), None

    def _count(self, source: Any, counts: Counts) -> None:
        device, now = self._device, source
        before = now if self._before is None else self._before
        device.launch(
            pilots.trace_sliced,
            (self._n_chains // self._width, self._matrix[0].shape[1]),
            4 * self._n_cells,
            SlicedPilots(now, before, device.empty(1, 1, device.lanes("u4", self._width))),
            MatrixFacts(self._outer, *map(device.table, self._matrix)),
            tables_on(device, self._observed),
            counts,
        )
        if self._before is None:
            self._before = np.empty_like(now)
        self._before.view(np.uint32)[:] = now.view(np.uint32)  # records would copy field by field


class ListTracer(Tracer):
    """Reads packed samples, whose slots may lie in other `columns`; or, given where each edge
    starts in them, whole vectors of lists in lanes."""

    def __init__(
        self,
        symmetry: Symmetry,
        device: Device,
        n_chains: int,
        lane_starts: Array | None = None,
        columns: Array | None = None,
    ) -> None:
        super().__init__(symmetry, device, n_chains)
        matrix, facts = symmetry.side.matrix, self._facts[0]
        kinds = (matrix.sizes * (int(facts[TILE].max()) + 1) + facts[TILE]) << 2 | facts[TIERS]
        edges = stable_order(kinds)[np.count_nonzero(matrix.sizes == 0) :]
        self._edges, sizes = facts.take(edges, 1), matrix.sizes[edges]
        places, offsets = ranges(matrix.offsets[edges], sizes), offsets_from(sizes)
        self._observed = matrix.members[places]
        slots = places if lane_starts is None else ranges(lane_starts[edges], sizes)
        slots = slots if columns is None else columns[slots]
        self._order, self._reads_lanes = slots.astype(np.uint32), lane_starts is not None

        changes = np.diff(kinds[edges], prepend=0) != 0
        firsts = run_starts(
            np.cumsum(changes) + offsets[:-1] // slots_per_item(device.runs_items_at_once)
        )
        ends = np.append(firsts[1:], len(edges))
        items = table_of({FIRST: firsts, END: ends, FIRST_SLOT: offsets[firsts]})
        marked = sizes[firsts] > pilots.LONGEST_COMPARED
        self._items = [(items[~marked], 0), (items[marked], self._facts[1].shape[1])]

        width = device.width(_LANES)
        self._vectors, kind = ceil_div(n_chains, width), device.lanes("u4", width)
        self._copies = [device.empty(self._vectors, len(slots), kind) for _ in range(2)]

    def _count(self, source: Any, counts: Counts) -> None:
        device, n_slots = self._device, len(self._order)
        self._copies.reverse()
        now, before = self._copies[0], self._copies[1 if self._kept else 0]
        kernel = pilots.copy_lanes if self._reads_lanes else pilots.copy_members
        shape = (self._vectors, ceil_div(n_slots, slots_per_item(device.runs_items_at_once)))
        device.launch(kernel, shape, n_slots, source, device.table(self._order), now)
        side = tables_on(device, ListFacts(self._observed, self._edges, self._facts[1]))
        for items, n_marks in self._items:
            launch_in_waves(
                device,
                pilots.trace_lanes,
                self._vectors,
                items,
                8 * n_slots,
                n_marks,
                np.uint8,
                Copies(now, before, self._vectors),
                side,
                counts,
            )
