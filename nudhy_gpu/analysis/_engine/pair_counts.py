"""How many edges pairs of nodes share, and how many nodes pairs of edges do."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._backends import Arguments, Device, allocating_on, launch_in_waves
from ..._backends.cuda_device import Blocks, CudaDevice
from ..._core.memory import require_memory
from ..._core.side import Array, Side, ceil_div, offsets_from, ranges, run_starts
from ..._core.tables import table_of
from ...kernels.base.bitsets import Bitsets
from ...kernels.base.cuda_c import BlockKernel
from ...kernels.base.primitives import BLOCK
from ...kernels.statistics import bit_pairs, in_cuda_c, overlaps
from ...kernels.statistics.bit_pairs import AT_ONCE, BitPairs
from ...kernels.statistics.in_cuda_c import TILE, Results, Triangle
from ...kernels.statistics.overlaps import END_OTHER, FIRST_OTHER, FIRST_PAIR, OWN_LINE, PairCounts
from .portions import Portion
from .sample_bits import (
    WORDS_PER_UNIT,
    Lines,
    can_fold,
    cost_of_forms,
    edge_bits,
    idle_factor,
    node_bits,
)
from .sample_lines import Layout

_PER_PAIR, _PER_INCIDENCE, _PER_MEETING, _PER_TRANSPOSED = 3, 30, 6, 10  # costs
_BAND_BYTES, _BAND_ON_GPU = 2**14, 64  # what stays in a CPU's first cache; a thread's pairs
_FEWEST_TILED = 12  # lines; with fewer, most of a tile would be empty
_PAIRS_AT_ONCE = 2**22
BYTES_PER_TESTED_PAIR = 360  # at the peak of a backbone, as measured


def _runs(own: Array, first_other: Array, end_other: Any, first_pair: Array) -> Array:
    others = {FIRST_OTHER: first_other, END_OTHER: end_other}
    return table_of({OWN_LINE: own, **others, FIRST_PAIR: first_pair}, np.int64)


@dataclass(frozen=True, eq=False)
class Pairs:
    """Pairs of nodes, ordered by their first and then by their second, which is the later. Edges
    may take the nodes' place."""

    nodes: Array  # those that are in any, in order; the rest counts places in this
    runs: Array  # each is one node's pairs with a span of `others`
    others: Array
    is_listed: bool = False  # or else they are all pairs of the nodes

    @classmethod
    def among(cls, nodes: Array) -> "Pairs":
        n, firsts = len(nodes), np.arange(max(len(nodes) - 1, 0))
        runs = _runs(firsts, firsts + 1, n, offsets_from(n - 1 - firsts)[:-1])
        return cls(nodes.astype(np.uint32), runs, np.arange(n, dtype=np.uint32))

    @classmethod
    def listed(cls, ones: Array, others: Array) -> "Pairs":
        used = np.bincount(np.r_[ones, others]) > 0
        places, firsts = np.cumsum(used) - 1, run_starts(ones)
        ends = np.r_[firsts[1:], len(ones)][: len(firsts)]
        runs = _runs(places[ones[firsts]], firsts, ends, firsts)
        return cls(
            np.flatnonzero(used).astype(np.uint32), runs, places[others].astype(np.uint32), True
        )

    @classmethod
    def that_meet(cls, side: Side, n_nodes: int) -> "Pairs":
        """The pairs that share an edge."""
        later = np.repeat(side.offsets[1:], side.sizes) - np.arange(len(side.members)) - 1
        slots = np.argsort(side.members, kind="stable")
        before = offsets_from(later[slots])[
            offsets_from(side.degrees(n_nodes))[side.members[slots]]
        ]
        found, count = [np.zeros(0, np.int64)], 0
        for some in np.split(slots, run_starts(before // _PAIRS_AT_ONCE)[1:]):
            keys = np.repeat(side.members[some].astype(np.int64) << 32, later[some])
            keys = np.sort(keys | side.members[ranges(some + 1, later[some])])
            found.append(keys[run_starts(keys)])
            count += len(found[-1])
            require_memory(
                BYTES_PER_TESTED_PAIR * count,
                f"the {count:,} or more pairs that co-occur",
                "leave out the largest edges",
            )
        keys = np.concatenate(found)
        return cls.listed(keys >> 32, keys & 0xFFFFFFFF)

    @cached_property
    def lengths(self) -> Array:
        return self.runs[:, END_OTHER] - self.runs[:, FIRST_OTHER]

    @cached_property
    def size(self) -> int:
        return int(self.lengths.sum())

    def ends(self) -> tuple[Array, Array]:
        """Each pair's two node numbers."""
        others = self.others[ranges(self.runs[:, FIRST_OTHER], self.lengths)]
        return np.repeat(self.nodes[self.runs[:, OWN_LINE]], self.lengths), self.nodes[others]

    def are_all_of(self, n_nodes: int) -> bool:
        return self.size == math.comb(n_nodes, 2)


class Costs(NamedTuple):
    """Of one sample."""

    by_bits: float
    by_lists: float

    @property
    def favours_bits(self) -> bool:
        return self.by_bits <= self.by_lists


def _costs(
    portion: Portion,
    side: str | None,
    n_pairs: int,
    n_lines: int,
    crossing: Layout,
    share: float = 1,
) -> Costs:
    """By lists, only this share of all incidences is walked."""
    n_slots, n_meetings = crossing.n_slots, int(crossing.n_pairs[0])
    n_bits = crossing.with_pairs.n_lines
    as_bits, as_lists = cost_of_forms(portion, side, n_lines, n_bits)
    each = ceil_div(n_bits, 32) / WORDS_PER_UNIT
    each = (
        each + 4 * _PER_PAIR
        if can_fold(portion, side)
        else (each + _PER_PAIR) * idle_factor(portion)
    )
    walking = _PER_INCIDENCE * n_slots + _PER_MEETING * n_meetings
    return Costs(as_bits + n_pairs * each, as_lists + _PER_TRANSPOSED * n_slots + share * walking)


class PairedBits:
    """The bitsets of some pairs' lines."""

    def __init__(self, device: Device, lines: Lines, pairs: Pairs) -> None:
        self._device, self._bits, self._pairs = device, lines.bits, pairs
        self._places, self._is_folded = lines.places[pairs.nodes], int(lines.is_folded)
        self._band = _BAND_ON_GPU
        if pairs.is_listed:  # so that places among the others say nothing of their lines
            self._band = max(len(pairs.others), 1)
        elif not device.runs_items_at_once:
            self._band = AT_ONCE * ceil_div(_BAND_BYTES, AT_ONCE * 4 * BLOCK * lines.bits.n_words)
        is_on_gpu = isinstance(device, CudaDevice)
        self._is_tiled = is_on_gpu and not pairs.is_listed and len(pairs.nodes) >= _FEWEST_TILED

    def count(self, runs: Array, n_pairs: int, counts: PairCounts) -> None:
        if self._is_tiled:
            self._launch_tiles(in_cuda_c.count_by_tiles, runs, counts.rows)
        else:
            self._launch(bit_pairs.count_by_bits, runs, n_pairs, counts)

    def add_to_profiles(self, profiles: Any) -> None:
        pairs = self._pairs
        if self._is_tiled:
            self._launch_tiles(in_cuda_c.profile_by_tiles, pairs.runs, profiles)
        else:
            self._launch(bit_pairs.profile_by_bits, pairs.runs, pairs.size, profiles)

    def add_checkerboards(self, line_sizes: Array, units: Any) -> None:
        pairs = self._pairs
        sizes = self._device.table(line_sizes[pairs.nodes].astype(np.uint32))
        if self._is_tiled:
            self._launch_tiles(in_cuda_c.checkerboards_by_tiles, pairs.runs, units, sizes)
        else:
            self._launch(bit_pairs.sum_checkerboards, pairs.runs, pairs.size, sizes, units)

    def _launch_tiles(
        self,
        kernel: BlockKernel[Bitsets, Triangle, Results, *Arguments],
        runs: Array,
        rows: Any,
        *arguments: *Arguments,
    ) -> None:
        device, bits, n_lines = self._device, self._bits, len(self._places)
        assert isinstance(device, CudaDevice)
        first = int(runs[0, OWN_LINE]) if len(runs) else 0
        n_rows, longest = ceil_div(len(runs), TILE), ceil_div(n_lines - 1 - first, TILE)
        n_tiles = n_rows * longest - math.comb(n_rows, 2)
        pairs = Triangle(device.table(self._places), n_lines, first, first + len(runs), n_tiles)
        blocks = Blocks(len(bits.blocks) * n_tiles, in_cuda_c.TILE_THREADS)
        work = BLOCK * TILE**2 * (bits.n_words // WORDS_PER_UNIT + 1)
        results = Results(rows, rows.shape[1])
        device.launch_blocks(kernel, blocks, work, bits.on(device), pairs, results, *arguments)

    def _launch(
        self,
        kernel: Callable[[Any, Any, Any, BitPairs, *Arguments], Any],
        runs: Array,
        n_pairs: int,
        *arguments: *Arguments,
    ) -> None:
        device, bits, others = self._device, self._bits, self._pairs.others
        table = device.table
        pairs = BitPairs(
            table(runs), table(others), table(self._places), self._band, self._is_folded
        )
        shape = (bits.n_vectors(device), len(runs) * ceil_div(len(others), self._band))
        work = n_pairs * (bits.n_words // WORDS_PER_UNIT + 1)
        device.launch(kernel, shape, work, bits.on(device), pairs, *arguments)


class PairCounter:
    """Counts these pairs in the samples of a portion, in the cheaper way. Pairs of edges get a
    count that means nothing if either is empty."""

    def __init__(
        self, portion: Portion, side: str | None, pairs: Pairs, of_nodes: bool = True
    ) -> None:
        self._portion, self._pairs = portion, pairs
        self._bits: PairedBits | None = None
        self._costs = (
            self.costs(portion, side, pairs) if of_nodes else profile_costs(portion, side, False)
        )
        if self._costs.favours_bits:
            if of_nodes:
                lines = node_bits(portion, side, 2, pairs.nodes, may_fold=True)
            else:
                lines = edge_bits(portion, side, may_fold=True)
            self._bits = PairedBits(portion.device, lines, pairs)
        elif of_nodes:
            self._lists = portion.nodes(side), portion.edges(side)
        else:
            edges = portion.edges(side).laid_out(portion.natural_layout(side))
            self._lists = edges, edges.transposed(portion.node_layout(side))

    @staticmethod
    def costs(portion: Portion, side: str | None, pairs: Pairs) -> Costs:
        edges, degrees = portion.natural_layout(side).by_size, portion.node_layout(side).sizes[0]
        walked = int(degrees[pairs.nodes[pairs.runs[:, OWN_LINE]]].sum())
        share = walked / max(edges.n_slots, 1)
        by_bits, by_lists = _costs(portion, side, pairs.size, len(pairs.nodes), edges, share)
        return Costs(by_bits, by_lists + _PER_PAIR * pairs.size)

    def count(self, runs: Array, size: int, unit: int = 1) -> Any:
        """The `size` counts of some consecutive runs, in a row of whole units for each sample."""
        portion, pairs, device = self._portion, self._pairs, self._portion.device
        rows = allocating_on(device)((len(portion), unit * ceil_div(size, unit)), np.int32)
        counts = PairCounts(rows, int(runs[0, FIRST_PAIR]) if size else 0)
        if self._bits is not None:
            self._bits.count(runs, size, counts)
        else:
            own, crossing = self._lists
            work = int(self._costs.by_lists * size / max(pairs.size, 1))
            others, names = device.table(pairs.others), device.table(pairs.nodes)
            space = (own.layout.n_lines + 1, np.uint32)
            arguments = (*space, own.lines, crossing.lines, others, names, counts)
            launch_in_waves(device, overlaps.count_by_lists, len(portion), runs, work, *arguments)
        return rows


def _layouts(portion: Portion, side: str | None, of_nodes: bool) -> tuple[Layout, Layout]:
    """Of the lines by their numbers, and of the crossing lines."""
    nodes, edges = portion.node_layout(side), portion.natural_layout(side)
    return (nodes, edges) if of_nodes else (edges, nodes)


def profile_costs(portion: Portion, side: str | None, of_nodes: bool) -> Costs:
    lines, crossing = _layouts(portion, side, of_nodes)
    return _costs(portion, side, math.comb(len(lines.not_empty), 2), lines.n_lines, crossing)


def _all_pairs_by_bits(portion: Portion, side: str | None, of_nodes: bool) -> PairedBits:
    """Of the lines that are not empty."""
    used = _layouts(portion, side, of_nodes)[0].not_empty
    pairs = portion.plan(("used pairs", side, of_nodes), lambda: Pairs.among(used))
    if of_nodes:
        lines = node_bits(portion, side, 2, may_fold=True)
    else:
        lines = edge_bits(portion, side, may_fold=True)
    return PairedBits(portion.device, lines, pairs)


def checkerboards_by_bits(portion: Portion, side: str | None, of_nodes: bool) -> Any:
    """Each sample's checkerboard units, if all have the same margins. Either axis has as many."""
    sizes, units = _layouts(portion, side, of_nodes)[0].sizes[0], portion.zeros(1)
    _all_pairs_by_bits(portion, side, of_nodes).add_checkerboards(sizes, units)
    return units[:, 0]


def _hub_among(lines: Layout) -> int:
    """The line that holds most of all pairs, if one does in every sample."""
    if (
        len(lines.sizes) > 1
        or 2 * math.comb(int(lines.sizes.max(initial=0)), 2) <= lines.n_pairs[0]
    ):
        return overlaps.NO_HUB
    return int(lines.sizes.argmax())


def overlap_profile(portion: Portion, side: str | None, of_nodes: bool) -> Any:
    """For each sample and each s, the pairs of nodes, or of edges, that share exactly s."""
    layout = portion.node_layout(side) if of_nodes else portion.natural_layout(side).by_size
    n_lines, costs = layout.n_lines, profile_costs(portion, side, of_nodes)
    profiles = portion.zeros(int(layout.by_size.sizes[:, 1:2].max(initial=0)) + 1)
    if costs.favours_bits:
        _all_pairs_by_bits(portion, side, of_nodes).add_to_profiles(profiles)
    else:
        lists = portion.nodes(side).lines, portion.edges(side).lines
        crossing = portion.edges(side).layout if of_nodes else portion.node_layout(side)
        if (hub := _hub_among(crossing)) != overlaps.NO_HUB:
            profiles[:, 1] = math.comb(int(crossing.sizes[0, hub]), 2)
        arguments = (n_lines + 1, np.uint32, *(lists if of_nodes else lists[::-1]), hub, profiles)
        kernel, work = overlaps.profile_by_lists, int(costs.by_lists)
        launch_in_waves(portion.device, kernel, len(portion), layout.pieces, work, *arguments)
    profiles[:, 0] = math.comb(n_lines, 2) - profiles.sum(axis=1)
    return profiles
