"""Counting pairs of nodes and tallying the counts, where the samples lie and in whole numbers."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from .._backends.cpu import CpuDevice
from .._backends.cuda import Gpu
from .._backends.threads import allowing_threads
from .._core.ensemble import Ensemble, on_host, recipe_of
from .._core.hypergraph import Hypergraph
from .._core.memory import require_memory
from .._core.models import MARGINS
from .._core.side import Array, ceil_div, run_starts
from ..analysis._engine.pair_counts import PairCounter, Pairs
from ..analysis._engine.portions import Portion, Workplace, workplace
from ..kernels.statistics import tallies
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

_TILE_VALUES = {False: 2**18, True: 2**26}  # what stays in a CPU's cache, and what fills a GPU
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
    return PairCounter(Portion(CpuDevice(), hypergraph), side, pairs).count(pairs.runs)[0]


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

    def reads_on(self, gpu: Gpu) -> bool:
        return agrees_on(gpu, self.hypergraph, lambda batch: self([batch]).table, "pair counts")

    def __call__(self, batches: Iterable[Ensemble]) -> PairSums:
        n, size, kept, state = 0, self.pairs.size, [], None
        wanted = np.zeros((0, size), np.int64) if self.wanted is None else self.wanted
        what = f"the tallies of {size:,} pairs"
        require_memory(size * (64 + 8 * self.ring_length), what, "test fewer pairs")
        for batch in batches:
            with allowing_threads(self.threads), workplace(batch, True, 0) as place:
                if state is None:
                    shape = (len(wanted) * self.ring_length, size)
                    state = (
                        place.zeros((N_SUMS + 1, size), np.int64, what),
                        place.zeros(shape, np.int64, what),
                    )
                    is_alike = recipe_of(batch).keeps(MARGINS)
                    meetings = self._room_for_meetings(place) if is_alike else None
                if meetings is not None:
                    self._add_meetings(place, meetings, state[0])
                else:
                    for first in range(0, len(place.portions), place.threads):
                        portions = place.portions[first : first + place.threads]
                        kept += self._add_counts(place, portions, wanted, *state)
            n += len(batch)
        assert state is not None
        if meetings is not None:
            arguments = (n, meetings, self.observed, state[0])
            CpuDevice().launch(tallies.tally_the_rest, (1, size), size, *arguments)
        return PairSums(n, on_host(state[0][:N_SUMS]), on_host(state[1]), kept)

    def _add_counts(
        self, place: Workplace, portions: list[Portion], wanted: Array, table: Any, rings: Any
    ) -> list[Array]:
        """Each thread prepares a portion, and then takes some pairs through them all in order."""
        device, pairs = place.device, self.pairs
        counters = place.map(
            lambda portion: PairCounter(portion.fresh(), self.side, pairs), portions
        )
        keeps = self.kept_type is not None
        kept = [
            np.empty((len(portion), pairs.size), self.kept_type) for portion in portions if keeps
        ]

        def add(runs: Array) -> None:
            first = int(runs[0, FIRST_PAIR])
            for number, (portion, counter) in enumerate(zip(portions, counters, strict=True)):
                counts, sample = counter.count(runs), portion.first_number - self.first_number
                stopping = Stopping(device.table(wanted), rings, sample)
                arguments = (
                    PairCounts(counts, first),
                    device.table(self.observed),
                    table,
                    stopping,
                )
                device.launch(tallies.tally_counts, (counts.shape[1], 1), len(portion), *arguments)
                if keeps:
                    kept[number][:, first : first + counts.shape[1]] = on_host(counts)

        width = _TILE_VALUES[device.runs_items_at_once] // len(portions[0])
        width = max(min(width, ceil_div(pairs.size, place.threads)), 1)
        tiles = np.split(pairs.runs, run_starts(pairs.runs[:, FIRST_PAIR] // width)[1:])
        place.map(add, tiles if pairs.size else [])
        return kept

    def _room_for_meetings(self, place: Workplace) -> Array | None:
        """Where nearly all pairs share nothing, a CPU visits only those that do. The first
        sample stands for all, so they must have its margins."""
        portion, pairs = place.portions[0], self.pairs
        plain = self.kept_type is None and self.wanted is None and place.gpu is None
        if not plain or not pairs.are_all_of(self.hypergraph.n_nodes):
            return None
        cost = _PER_MEETING * int(portion.natural_layout(self.side).n_pairs[0])
        cheaper = cost < min(PairCounter.costs(portion, self.side, pairs))
        return np.zeros((pairs.size, 2), np.uint32) if cheaper else None

    def _add_meetings(self, place: Workplace, recent: Array, table: Array) -> None:
        runs, layout = self.pairs.runs, place.portions[0].natural_layout(self.side).by_size
        edges = [each.edges(self.side).laid_out(layout.with_pairs).lines for each in place.portions]
        entries, n_meetings = runs[:, FIRST_PAIR] - runs[:, FIRST_OTHER], int(layout.n_pairs[0])

        def add(nodes: tuple[int, int]) -> None:
            met = np.empty(n_meetings + 1, np.int64)
            for lines in edges:
                arguments = (lines, entries, *nodes, recent, met, self.observed, table)
                place.device.launch(tallies.tally_meetings, (len(lines.members), 1), 1, *arguments)

        firsts = run_starts(runs[:, FIRST_PAIR] * place.threads // self.pairs.size).tolist()
        place.map(add, list(pairwise([*firsts, len(runs)])))
