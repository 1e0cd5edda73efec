"""How many edges pairs of nodes share, and how many nodes pairs of edges do."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._core.memory import require_memory
from ..._core.side import Array, Side, offsets_from, ranges, run_starts, words_for
from ...kernels.statistics import overlaps
from .lines import Layout, Lists
from .portions import Block

# Costs, in units of two words' AND and population count.
_PER_PAIR, _PER_INCIDENCE, _PER_MEETING, _PER_TRANSPOSED = 3, 30, 6, 10
_PAIRS_AT_ONCE = 2**22


@dataclass(frozen=True, eq=False)
class Pairs:
    """Pairs of nodes, ordered by their first and then by their second, which is the later."""

    nodes: Array  # those that are in any, in order; the rest counts places in this
    runs: Array  # (first node, first place in `others`, end place, first pair's number)
    others: Array

    @classmethod
    def among(cls, nodes: Array) -> "Pairs":
        n, firsts = len(nodes), np.arange(max(len(nodes) - 1, 0))
        runs = np.c_[firsts, firsts + 1, np.full_like(firsts, n), offsets_from(n - 1 - firsts)[:-1]]
        return cls(nodes.astype(np.uint32), runs, np.arange(n, dtype=np.uint32))

    @classmethod
    def listed(cls, ones: Array, others: Array) -> "Pairs":
        used = np.bincount(np.r_[ones, others]) > 0
        places, firsts = np.cumsum(used) - 1, run_starts(ones)
        ends = np.r_[firsts[1:], len(ones)][: len(firsts)]
        runs = np.c_[places[ones[firsts]], firsts, ends, firsts]
        return cls(np.flatnonzero(used).astype(np.uint32), runs, places[others].astype(np.uint32))

    @classmethod
    def that_meet(cls, side: Side, n_nodes: int) -> "Pairs":
        """Those that share an edge."""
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
        return self.runs[:, 2] - self.runs[:, 1]

    @cached_property
    def size(self) -> int:
        return int(self.lengths.sum())

    def ends(self) -> tuple[Array, Array]:
        """Each pair's two node numbers."""
        others = self.others[ranges(self.runs[:, 1], self.lengths)]
        return np.repeat(self.nodes[self.runs[:, 0]], self.lengths), self.nodes[others]

    def are_all_of(self, n_nodes: int) -> bool:
        return self.size == math.comb(n_nodes, 2)


def _cost_by_bits(n_pairs: int, n_rows: int, columns: Layout) -> int:
    return (n_pairs + n_rows) * ((words_for(columns.with_pairs.n_rows) + 1) // 2 + _PER_PAIR)


def _cost_by_lists(columns: Layout, share_of_rows: float = 1) -> float:
    n_slots, n_meetings = int(columns.sizes[0].sum()), int(columns.n_pairs[0])
    walking = _PER_INCIDENCE * n_slots + _PER_MEETING * n_meetings
    return _PER_TRANSPOSED * n_slots + share_of_rows * walking


def _bits(columns: Lists, numbers: Array, n_rows: int) -> tuple[Any, int]:
    """Columns of one row add to no pair, and are left out."""
    device, layout = columns.device, columns.layout.with_pairs
    n_words, n_slots = words_for(layout.n_rows), columns.members.shape[1]
    words = device.empty(len(columns), n_rows * n_words + overlaps.SPARE_WORDS, np.uint64)
    words.fill(0)
    arguments = (columns.laid_out(layout).rows, (device.table(numbers), layout.n_rows))
    device.launch(overlaps.set_bits, (len(columns), n_words), n_slots, *arguments, (words, n_words))
    return words, n_words


class PairCounter:
    """Counts these pairs in the samples of a block, in the cheaper way."""

    def __init__(self, block: Block, side: str | None, pairs: Pairs) -> None:
        self._block, self._pairs, edges = block, pairs, block.edges(side)
        self._bits: tuple[Any, int] | None = None
        by_bits, by_lists = self.costs(block, side, pairs)
        self._cost = int(min(by_bits, by_lists))
        if by_bits <= by_lists:
            numbers = np.full(block.observed.n_nodes, len(pairs.nodes), np.uint32)  # a spare row
            numbers[pairs.nodes] = np.arange(len(pairs.nodes))
            self._bits = _bits(edges, numbers, len(pairs.nodes) + 1)
        else:
            self._lists = block.nodes(side), edges

    @staticmethod
    def costs(block: Block, side: str | None, pairs: Pairs) -> tuple[float, float]:
        """For one sample, by bits and by lists."""
        edges, degrees = block.natural_layout(side).by_size, block.node_layout(side).sizes[0]
        share = int(degrees[pairs.nodes[pairs.runs[:, 0]]].sum()) / max(int(degrees.sum()), 1)
        by_lists = _cost_by_lists(edges, share) + _PER_PAIR * pairs.size
        return _cost_by_bits(pairs.size, len(pairs.nodes), edges), by_lists

    def count(self, runs: Array) -> Any:
        """(samples, pairs), for some consecutive runs."""
        block, pairs, table = self._block, self._pairs, self._block.device.table
        first, size = int(runs[:1, 3].sum()), int((runs[:, 2] - runs[:, 1]).sum())
        counts, work = block.zeros(size, np.int32), self._cost * size // max(pairs.size, 1)
        if self._bits is not None:
            arguments = (table(runs), self._bits, table(pairs.others), (counts, first))
            block.device.launch(overlaps.count_by_bits, (len(block), len(runs)), work, *arguments)
        else:
            nodes, edges = self._lists
            nodes.launch_with_space(
                overlaps.count_by_lists,
                runs,
                work,
                (nodes.layout.n_rows + 1, np.uint32),
                (nodes.rows, edges.rows),
                (table(pairs.others), table(pairs.nodes)),
                (counts, first),
            )
        return counts


def profile_costs(block: Block, side: str | None, of_nodes: bool) -> tuple[float, float]:
    def compute() -> tuple[float, float]:
        layouts = block.node_layout(side), block.natural_layout(side).by_size
        rows, columns = layouts if of_nodes else layouts[::-1]
        by_bits = _cost_by_bits(math.comb(rows.n_rows, 2), rows.n_rows, columns)
        return by_bits, _cost_by_lists(columns)

    return block.plan(("costs", side, of_nodes), compute)


def overlap_profile(block: Block, side: str | None, of_nodes: bool) -> Any:
    """For each sample and each s, the pairs of nodes, or of edges, that share exactly s."""
    layout = block.node_layout(side) if of_nodes else block.edges(side).layout
    n_rows, (by_bits, by_lists) = layout.n_rows, profile_costs(block, side, of_nodes)
    profiles = block.zeros(int(layout.by_size.sizes[:, 1:2].max(initial=0)) + 1)
    columns = block.edges(side) if of_nodes else block.nodes(side)
    if by_bits <= by_lists:
        bits = _bits(columns, np.arange(n_rows, dtype=np.uint32), n_rows)
        shape = (len(block), n_rows)
        block.device.launch(overlaps.profile_by_bits, shape, int(by_bits), bits, n_rows, profiles)
    else:
        rows = block.nodes(side) if of_nodes else block.edges(side)
        rows.launch_with_space(
            overlaps.profile_by_lists,
            layout.pieces,
            int(by_lists),
            (n_rows + 1, np.uint32),
            (rows.rows, columns.rows),
            profiles,
        )
    profiles[:, 0] = math.comb(n_rows, 2) - profiles.sum(axis=1)
    return profiles
