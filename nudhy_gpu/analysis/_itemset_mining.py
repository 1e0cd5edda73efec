"""Finding the groups of nodes that most edges hold. An *item* is a node's place in the order of the
labels, which breaks ties."""

import heapq
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._core.hypergraph import Hypergraph
from .._core.side import Array, Side, ranges, run_starts

Itemset = tuple[tuple[int, ...], int]  # node numbers, and support
_LONGEST_READ_AGAIN = 64  # longer edges are counted once for all groups that just those hold


class _Supports(NamedTuple):
    """Of the items that some edges hold."""

    items: Array  # rising
    counts: Array

    def of(self, items: Array) -> Array:
        places = self.items.searchsorted(items) % len(self.items)
        return self.counts[places] * (self.items[places] == items)

    def levels(self) -> list[tuple[int, Array]]:
        """Each support, from the highest, with its items."""
        order = np.argsort(-self.counts, kind="stable")
        starts = run_starts(counts := self.counts[order])
        return [
            *zip(counts[starts].tolist(), np.split(self.items[order], starts[1:]), strict=False)
        ]


def _label_order(hypergraph: Hypergraph) -> Array:
    texts = [*map(str, hypergraph.nodes)]
    numeric = all(re.fullmatch("-?[0-9]{1,18}", text) for text in texts)
    keys: list[Any] = [*map(int, texts)] if numeric else texts
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), np.int64)


class _Edges:
    def __init__(self, by_edge: Side, n_items: int) -> None:
        self._by_edge, self._by_item = by_edge, by_edge.transposed(n_items)
        self._sizes = by_edge.sizes
        self._of_long: dict[bytes, tuple[_Supports, list[tuple[int, Array]]]] = {}

    def holding(self, item: int, among: Array) -> Array:
        first, end = self._by_item.offsets[item : item + 2]
        fewer, more = sorted([among, self._by_item.members[first:end]], key=len)
        return fewer[more[more.searchsorted(fewer) % len(more)] == fewer]

    def _supports(self, edges: Array, after: int = -1) -> _Supports:
        held = self._by_edge.members[ranges(self._by_edge.offsets[edges], self._sizes[edges])]
        return _Supports(*np.unique(held[held > after], return_counts=True))

    def ranked_items(self, edges: Array, after: int) -> Iterator[tuple[int, int]]:
        """The later items that these edges hold, as (-support, item), rising."""
        is_long = self._sizes[edges] > _LONGEST_READ_AGAIN
        items, counts = self._supports(edges[~is_long], after)
        levels: list[tuple[int, Array]] = []
        if key := edges[is_long].tobytes():
            if key not in self._of_long:
                self._of_long[key] = (found := self._supports(edges[is_long])), found.levels()
            of_long, levels = self._of_long[key]
            counts = counts + of_long.of(items)
        order = np.argsort(-counts, kind="stable")
        in_short = zip(map(int, -counts[order]), map(int, items[order]), strict=True)
        only_in_long = (
            (-support, int(item))
            for support, level in levels
            for item in level[level.searchsorted(np.int32(after), "right") :]
            if item not in items[items.searchsorted(item) :][:1]
        )
        return heapq.merge(in_short, only_in_long) if levels else in_short


def mine(hypergraph: Hypergraph, side: Side, top: int, least: int) -> list[Itemset]:
    """Best first: no extension of an itemset ranks before it, so they leave the heap in order."""
    order = _label_order(hypergraph)
    items = np.argsort(order)[side.members].astype(np.int32)
    all_edges = _Edges(Side(side.offsets, items), hypergraph.n_nodes)
    heap: list[Any] = []

    def push_next(prefix: tuple[int, ...], edges: Array, ranked: Iterator[tuple[int, int]]) -> None:
        if following := next(ranked, None):
            negated_support, item = following
            rank = (negated_support, max(len(prefix) + 1, least), (*prefix, item))
            heapq.heappush(heap, (rank, edges, ranked))

    result: list[Itemset] = []
    edges = np.flatnonzero(side.sizes >= least).astype(np.int32)
    push_next((), edges, all_edges.ranked_items(edges, -1))
    while heap and len(result) < top:
        (negated_support, _, itemset), edges, siblings = heapq.heappop(heap)
        if len(itemset) >= least:
            result.append((tuple(order[list(itemset)].tolist()), -negated_support))
        push_next(itemset[:-1], edges, siblings)
        edges = all_edges.holding(itemset[-1], edges)
        push_next(itemset, edges, all_edges.ranked_items(edges, itemset[-1]))
    return result
