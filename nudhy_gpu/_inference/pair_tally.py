"""Counting pairs of nodes and tallying the counts, where the samples lie and in whole numbers."""

import functools
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._backends.cpu import CpuDevice
from .._backends.cuda import Gpu
from .._backends.threads import allowing_threads
from .._core.ensemble import Ensemble, recipe_of
from .._core.forms import on_host
from .._core.hypergraph import Hypergraph
from .._core.memory import require_memory
from .._core.models import MARGINS
from .._core.side import Array, ceil_div, run_starts
from ..analysis._engine.pair_counts import PairCounter, Pairs
from ..analysis._engine.portions import ByBits, Portion, Workplace, workplace
from ..kernels.base.primitives import BLOCK
from ..kernels.statistics import tallies
from ..kernels.statistics.lines import LineLists
from ..kernels.statistics.overlaps import FIRST_OTHER, FIRST_PAIR, PairCounts
from ..kernels.statistics.tallies import (
    AT_LEAST,
    AT_MOST,
    FAR,
    HIGH,
    LOW,
    N_SUMS,
    SQUARES,
    SUM,
    Stopping,
)
from .residence import agrees_on
from .tally import Tally

_TILE_VALUES = {False: 2**21, True: 2**26}  # what stays in a CPU's cache, and what fills a GPU
_MOST_ROW_BYTES = 2**15  # of a sample's counts in a tile, which shorten its portion
_PER_MEETING = 8  # in the units of `PairCounter.costs`


@dataclass
class PairSums:
    """The tallies of some samples. The kernels say what the table and the rings hold."""

    n: int
    table: Array
    rings: Array
    counts: list[Array]  # if they are kept

    def __add__(self, other: "PairSums") -> "PairSums":
        table = self.table + other.table
        table[HIGH:] = np.maximum(self.table[HIGH:], other.table[HIGH:])
        return PairSums(self.n + other.n, table, other.rings, self.counts + other.counts)

    def with_constants(self, count: int) -> "PairSums":
        """With so many more entries, that were as observed in every sample."""
        table = np.zeros((N_SUMS, count), np.int64)
        table[[AT_LEAST, AT_MOST]], table[[HIGH, LOW]] = self.n, FAR
        return replace(self, table=np.c_[self.table, table])

    def tally(self, observed: Array) -> Tally:
        table, n = self.table, self.n
        mean, squares = moments(table[SUM], table[SQUARES], n, observed)
        low, high = observed + (FAR - table[LOW]), observed + (table[HIGH] - FAR)
        count, infinite, whole = (np.broadcast_to(each, mean.shape) for each in (n, 0.0, True))
        tails = table[AT_LEAST], table[AT_MOST]
        return Tally(count, *tails, infinite, count, mean, squares, 1.0 * low, 1.0 * high, whole)


def moments(sums: Array, squares: Array, n: Any, observed: Array) -> tuple[Array, Array]:
    """The mean and the squared deviations from it, from sums of differences from the observed."""
    shift = sums // n  # keeps the large terms in whole numbers, where they cancel exactly
    rest = sums - n * shift
    return (sums + n * observed.astype(np.int64)) / n, squares - shift * (sums + rest) - rest**2 / n


def observed_counts(hypergraph: Hypergraph, side: str | None, pairs: Pairs) -> Array:
    return PairCounter(Portion(CpuDevice(), hypergraph), side, pairs).count(pairs.runs, pairs.size)[
        0
    ]


@dataclass(frozen=True, eq=False)
class PairTallier:
    """Reduces batches to their `PairSums`."""

    hypergraph: Hypergraph
    side: str | None
    pairs: Pairs
    observed: Array
    threads: int | None
    kept_type: Any = None
    wanted: Array | None = None  # hits, for each tail and pair, whose samples are to be noted
    ring_length: int = 1
    first_number: int = 0  # of the sample that the rings call 1

    def reads_on(self, gpu: Gpu, example: Ensemble) -> bool:
        return agrees_on(gpu, example, lambda batch: self([batch]).table, "pair counts")

    def __call__(self, batches: Iterable[Ensemble]) -> PairSums:
        running = RunningPairs(self)
        deque(map(running.add, batches), maxlen=0)  # which keeps no batch while the next is drawn
        return running.sums()


class _Tile(NamedTuple):
    """Consecutive runs, whose counts are made and tallied in one go."""

    runs: Array
    first_pair: int
    size: int


class RunningPairs:
    """A tallier's sums so far, where the batches lie."""

    def __init__(self, tallier: PairTallier) -> None:
        self._tallier, self._pairs, self._side = tallier, tallier.pairs, tallier.side
        size, self._n, self._kept = tallier.pairs.size, 0, list[Array]()
        self._wanted = np.zeros((0, size), np.int64) if tallier.wanted is None else tallier.wanted
        self._what = f"the tallies of {size:,} pairs"
        require_memory(size * (64 + 8 * tallier.ring_length), self._what, "test fewer pairs")
        self._tiles = functools.cache(self._cut_into_tiles)

    def add(self, batch: Ensemble) -> None:
        by_bits, row_bytes = ByBits(self._side), min(4 * self._pairs.size, _MOST_ROW_BYTES)
        with (
            allowing_threads(self._tallier.threads),
            workplace(batch, True, row_bytes, True, by_bits) as place,
        ):
            if not self._n:
                self._make_room(place, recipe_of(batch).keeps(MARGINS))
            if self._meetings is not None:
                self._add_meetings(place, self._meetings)
            else:
                for first in range(0, len(place.portions), place.threads):
                    self._add_counts(place, place.portions[first : first + place.threads])
        self._n += len(batch)

    def sums(self) -> PairSums:
        if self._meetings is not None:
            arguments = (self._n, self._meetings, self._tallier.observed, self._table)
            size = self._pairs.size
            CpuDevice().launch(tallies.tally_the_rest, (1, size), size, *arguments)
        return PairSums(self._n, on_host(self._table[:N_SUMS]), on_host(self._rings), self._kept)

    def _make_room(self, place: Workplace, is_alike: bool) -> None:
        size, n_rings = self._pairs.size, len(self._wanted) * self._tallier.ring_length
        self._table = place.zeros((N_SUMS + 1, size), np.int64, self._what)
        self._rings = place.zeros((n_rings, size), np.int64, self._what)
        self._meetings = self._room_for_meetings(place) if is_alike else None

    def _cut_into_tiles(self, width: int) -> list[_Tile]:
        runs, size = self._pairs.runs, self._pairs.size
        starts = run_starts(runs[:, FIRST_PAIR] // width)
        cuts, firsts = [*starts.tolist(), len(runs)], [*runs[starts, FIRST_PAIR].tolist(), size]
        spans = zip(pairwise(cuts), pairwise(firsts), strict=True)
        return [_Tile(runs[a:b], first, end - first) for (a, b), (first, end) in spans]

    def _add_counts(self, place: Workplace, portions: list[Portion]) -> None:
        """Each thread prepares a portion, and then takes some pairs through them all in order."""
        device, pairs, tallier = place.device, self._pairs, self._tallier
        counters = place.map(lambda each: PairCounter(each.fresh(), self._side, pairs), portions)
        keeps, width = tallier.kept_type is not None, device.width(BLOCK)
        kept = [np.empty((len(each), pairs.size), tallier.kept_type) for each in portions if keeps]
        wanted, observed = device.table(self._wanted), device.table(tallier.observed)

        def add(tile: _Tile) -> None:
            runs, first, size = tile
            for number, (portion, counter) in enumerate(zip(portions, counters, strict=True)):
                rows = counter.count(runs, size, width)
                counts = PairCounts(rows.view(device.lanes("u4", width)), first)
                stopping = Stopping(
                    wanted, self._rings, portion.first_number - tallier.first_number
                )
                shape, arguments = (
                    (ceil_div(size, width), 1),
                    (size, observed, self._table, stopping),
                )
                device.launch(tallies.tally_counts, shape, len(portion), counts, *arguments)
                if keeps:
                    kept[number][:, first : first + size] = on_host(rows)[:, :size]

        most = _TILE_VALUES[device.runs_items_at_once] // max(map(len, portions))
        place.map(add, self._tiles(max(min(most, ceil_div(pairs.size, place.threads)), 1)))
        self._kept += kept

    def _room_for_meetings(self, place: Workplace) -> Array | None:
        """Where nearly all pairs share nothing, a CPU visits only those that do. The first
        sample stands for all, so they must have its margins."""
        portion, pairs, tallier = place.portions[0], self._pairs, self._tallier
        plain = tallier.kept_type is None and tallier.wanted is None and place.gpu is None
        if not plain or not pairs.are_all_of(tallier.hypergraph.n_nodes):
            return None
        cost = _PER_MEETING * int(portion.natural_layout(self._side).n_pairs[0])
        cheaper = cost < min(PairCounter.costs(portion, self._side, pairs))
        return np.zeros((pairs.size, 2), np.uint32) if cheaper else None

    def _add_meetings(self, place: Workplace, recent: Array) -> None:
        runs, layout = self._pairs.runs, place.portions[0].natural_layout(self._side).by_size
        entries, n_meetings = runs[:, FIRST_PAIR] - runs[:, FIRST_OTHER], int(layout.n_pairs[0])
        firsts = run_starts(runs[:, FIRST_PAIR] * place.threads // self._pairs.size).tolist()

        def lists_of(portion: Portion) -> LineLists:
            return portion.fresh().edges(self._side).laid_out(layout.with_pairs).lines

        def add(edges: list[LineLists], nodes: tuple[int, int]) -> None:
            met, observed = np.empty(n_meetings + 1, np.int64), self._tallier.observed
            for lines in edges:
                arguments = (lines, entries, *nodes, recent, met, observed, self._table)
                place.device.launch(tallies.tally_meetings, (len(lines.members), 1), 1, *arguments)

        for first in range(0, len(place.portions), place.threads):
            edges = place.map(lists_of, place.portions[first : first + place.threads])
            place.map(functools.partial(add, edges), list(pairwise([*firsts, len(runs)])))
