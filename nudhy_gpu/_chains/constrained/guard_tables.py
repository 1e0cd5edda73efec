"""The tables by which kernels find the hash of a guarded edge, and the edges that are like it."""

import numpy as np

from ..._core.side import Array, offsets_from, ranges, ranks_of, run_starts, stable_order
from ..._core.tables import spans_between, table_of
from ...kernels.base.tables import END, FIRST
from ...kernels.constrained.guard import FIRST_GUARDED, OWNER, UNGUARDED, GuardTables
from ...kernels.constrained.guarded_exchanges import LikeRows
from ..axes import Axis
from ..schedules import dealt_evenly, scrambled
from ..shuffle.lane_states import ListedAxis
from .typed_lines import TypedLines

_BITS_PER_EDGE = 12  # at least. Fewer would freeze more edges, and more would outgrow the cache.
_FEWEST_BITS, _MOST_BITS = 12, 30  # of a hash
_RING_ROWS, _RENUMBERING_ROUNDS = 256, 4


class GuardedEdges:
    """Each has a row of the hashes. Like edges have lines of the same classes and sizes."""

    def __init__(self, typed: TypedLines, axes: list[ListedAxis], is_guarded: Array) -> None:
        """The mask is of the edges' lines, by number."""
        self._typed, own = typed, axes[0].lines
        places = np.flatnonzero(is_guarded[own.lines])  # in the lists
        edges = ranks_of(typed.lines[0].originals[own.lines[places]])
        kinds = self._kinds(own, places, edges)
        order = stable_order(kinds)
        rows, self._row_kinds = FIRST_GUARDED + np.argsort(order)[edges], kinds[order]
        self.n_rows = FIRST_GUARDED + len(order)
        wanted_bits = (_BITS_PER_EDGE * len(order)).bit_length()
        self.hash_bits = min(max(wanted_bits, _FEWEST_BITS), _MOST_BITS)

        by_row, sizes = stable_order(rows), own.sizes[places]
        firsts = own.offsets[places].astype(np.int64)
        self.slots = ranges(firsts[by_row], sizes[by_row]).astype(np.uint32)
        row_sizes = np.bincount(rows, sizes, self.n_rows).astype(np.int64)
        self._first_slots = offsets_from(row_sizes).astype(np.uint32)

        line_rows = np.full(len(is_guarded), UNGUARDED, np.uint32)
        line_rows[own.lines[places]] = rows
        names = typed.names.astype(np.uint32)
        has_aliases = int((names != np.arange(len(names))).any())
        slot_tables = (self._slot_table(k, axis.lines, line_rows) for k, axis in enumerate(axes))
        self.tables = [
            GuardTables(slots, line_rows, names, has_aliases, k, self.hash_bits)
            for k, slots in enumerate(slot_tables)
        ]

    def _kinds(self, own: Axis, places: Array, edges: Array) -> Array:
        """A number that like edges share, from the lines at these places and their edges."""
        n_sources = self._typed.lines[0].n_sources[own.lines]
        of_lines = ranks_of(ranks_of(own.class_of_line << 32 | own.sizes) << 32 | n_sources)
        order, n_lines = stable_order(edges), np.bincount(edges)
        turns, kinds = ranges(0 * n_lines, n_lines), np.zeros(len(n_lines), np.int64)
        for turn in range(n_lines.max(initial=0)):  # an edge has a line in each block
            chosen, kinds = order[turns == turn], kinds << 32
            kinds[edges[chosen]] += of_lines[places[chosen]] + 1
            kinds = ranks_of(kinds)
        return kinds

    def _slot_table(self, axis: int, own: Axis, line_rows: Array) -> Array:
        owners = 2 * (own.lines if axis else line_rows[own.lines]).astype(np.int64)
        n_sources = np.repeat(self._typed.lines[axis].n_sources[own.lines], own.sizes)
        lines = {FIRST: own.offsets[:-1], END: own.offsets[1:], OWNER: owners}
        table = np.repeat(table_of(lines), own.sizes, axis=0)
        table[:, OWNER] += ranges(0 * own.sizes, own.sizes) >= n_sources
        return table

    def rings(self, salt: int) -> LikeRows:
        """Like edges, dealt into rings."""
        kinds = self._row_kinds
        order = stable_order(kinds << 20 | scrambled(len(kinds), salt) >> 12)
        cuts = np.append(run_starts(dealt_evenly(kinds, _RING_ROWS)), len(kinds))
        rows, rings = (FIRST_GUARDED + order).astype(np.uint32), spans_between(cuts)
        return LikeRows(rows, rings, self._first_slots, self.slots, _RENUMBERING_ROUNDS)
