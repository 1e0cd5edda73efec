"""How many edges pairs of nodes share, and how many nodes pairs of edges do."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._backends import launch_in_waves
from ..._core.memory import require_memory
from ..._core.side import Array, Side, offsets_from, ranges, run_starts
from ..._core.tables import table_of
from ...kernels.base.bits import words_for
from ...kernels.statistics import overlaps
from ...kernels.statistics.overlaps import (
    END_OTHER,
    FIRST_OTHER,
    FIRST_PAIR,
    OWN_LINE,
    LineBits,
    PairCounts,
)
from .portions import Portion
from .sample_lines import Layout, SampleLines

# Costs, in units of two words' AND and population count.
_PER_PAIR, _PER_INCIDENCE, _PER_MEETING, _PER_TRANSPOSED = 3, 30, 6, 10
_PAIRS_AT_ONCE = 2**22


def _runs(own: Array, first_other: Array, end_other: Any, first_pair: Array) -> Array:
    others = {FIRST_OTHER: first_other, END_OTHER: end_other}
    return table_of({OWN_LINE: own, **others, FIRST_PAIR: first_pair}, np.int64)


@dataclass(frozen=True, eq=False)
class Pairs:
    """Pairs of nodes, ordered by their first and then by their second, which is the later."""

    nodes: Array  # those that are in any, in order; the rest counts places in this
    runs: Array  # each is one node's pairs with a span of `others`
    others: Array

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
        return cls(np.flatnonzero(used).astype(np.uint32), runs, places[others].astype(np.uint32))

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
                160 * count,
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


def _cost_by_bits(n_pairs: int, n_lines: int, crossing: Layout) -> int:
    return (n_pairs + n_lines) * ((words_for(crossing.with_pairs.n_lines) + 1) // 2 + _PER_PAIR)


def _cost_by_lists(crossing: Layout, share_of_lines: float = 1) -> float:
    n_slots, n_meetings = int(crossing.sizes[0].sum()), int(crossing.n_pairs[0])
    walking = _PER_INCIDENCE * n_slots + _PER_MEETING * n_meetings
    return _PER_TRANSPOSED * n_slots + share_of_lines * walking


def _bits(crossing: SampleLines, numbers: Array, n_lines: int) -> LineBits:
    """The lines as bitsets. Crossing lines of one member add to no pair, and are left out."""
    device, layout = crossing.device, crossing.layout.with_pairs
    n_words, n_slots = words_for(layout.n_lines), crossing.members.shape[1]
    words = device.empty(len(crossing), n_lines * n_words + overlaps.SPARE_WORDS, np.uint64)
    words.fill(0)
    bits, shape = LineBits(words, n_words), (len(crossing), n_words)
    arguments = (crossing.laid_out(layout).lines, layout.n_lines, device.table(numbers), bits)
    device.launch(overlaps.set_bits, shape, n_slots, *arguments)
    return bits


class PairCounter:
    """Counts these pairs in the samples of a portion, in the cheaper way."""

    def __init__(self, portion: Portion, side: str | None, pairs: Pairs) -> None:
        self._portion, self._pairs, edges = portion, pairs, portion.edges(side)
        self._bits: LineBits | None = None
        by_bits, by_lists = self.costs(portion, side, pairs)
        self._cost = int(min(by_bits, by_lists))
        if by_bits <= by_lists:
            numbers = np.full(portion.observed.n_nodes, len(pairs.nodes), np.uint32)  # a spare one
            numbers[pairs.nodes] = np.arange(len(pairs.nodes))
            self._bits = _bits(edges, numbers, len(pairs.nodes) + 1)
        else:
            self._lists = portion.nodes(side), edges

    @staticmethod
    def costs(portion: Portion, side: str | None, pairs: Pairs) -> tuple[float, float]:
        """What one sample costs by bits, and by lists."""
        edges, degrees = portion.natural_layout(side).by_size, portion.node_layout(side).sizes[0]
        share = int(degrees[pairs.nodes[pairs.runs[:, OWN_LINE]]].sum()) / max(
            int(degrees.sum()), 1
        )
        by_lists = _cost_by_lists(edges, share) + _PER_PAIR * pairs.size
        return _cost_by_bits(pairs.size, len(pairs.nodes), edges), by_lists

    def count(self, runs: Array) -> Any:
        """The counts of some consecutive runs, with a row for each sample."""
        portion, pairs, device = self._portion, self._pairs, self._portion.device
        size = int((runs[:, END_OTHER] - runs[:, FIRST_OTHER]).sum())
        counts = PairCounts(portion.zeros(size, np.int32), int(runs[:1, FIRST_PAIR].sum()))
        work, others = self._cost * size // max(pairs.size, 1), device.table(pairs.others)
        if self._bits is not None:
            shape, table = (len(portion), len(runs)), device.table(runs)
            device.launch(overlaps.count_by_bits, shape, work, table, self._bits, others, counts)
        else:
            nodes, edges = self._lists
            size, names = nodes.layout.n_lines + 1, device.table(pairs.nodes)
            arguments = (size, np.uint32, nodes.lines, edges.lines, others, names, counts)
            launch_in_waves(device, overlaps.count_by_lists, len(portion), runs, work, *arguments)
        return counts.rows


def profile_costs(portion: Portion, side: str | None, of_nodes: bool) -> tuple[float, float]:
    def compute() -> tuple[float, float]:
        layouts = portion.node_layout(side), portion.natural_layout(side).by_size
        lines, crossing = layouts if of_nodes else layouts[::-1]
        by_bits = _cost_by_bits(math.comb(lines.n_lines, 2), lines.n_lines, crossing)
        return by_bits, _cost_by_lists(crossing)

    return portion.plan(("costs", side, of_nodes), compute)


def overlap_profile(portion: Portion, side: str | None, of_nodes: bool) -> Any:
    """For each sample and each s, the pairs of nodes, or of edges, that share exactly s."""
    layout = portion.node_layout(side) if of_nodes else portion.edges(side).layout
    n_lines, (by_bits, by_lists) = layout.n_lines, profile_costs(portion, side, of_nodes)
    profiles = portion.zeros(int(layout.by_size.sizes[:, 1:2].max(initial=0)) + 1)
    crossing = portion.edges(side) if of_nodes else portion.nodes(side)
    if by_bits <= by_lists:
        bits = _bits(crossing, np.arange(n_lines, dtype=np.uint32), n_lines)
        shape = (len(portion), n_lines)
        portion.device.launch(
            overlaps.profile_by_bits, shape, int(by_bits), bits, n_lines, profiles
        )
    else:
        own = portion.nodes(side) if of_nodes else portion.edges(side)
        launch_in_waves(
            portion.device,
            overlaps.profile_by_lists,
            len(portion),
            layout.pieces,
            int(by_lists),
            n_lines + 1,
            np.uint32,
            own.lines,
            crossing.lines,
            profiles,
        )
    profiles[:, 0] = math.comb(n_lines, 2) - profiles.sum(axis=1)
    return profiles
