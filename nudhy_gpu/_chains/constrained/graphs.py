"""`shuffle` with `distinct` on a graph, whose every edge links two nodes. kernels/graphs.py has
the moves. They never break a constraint, and edges are numbered only when a sample is packed."""

from collections.abc import Iterator, Sequence
from copy import copy
from functools import cached_property, partial
from itertools import count, pairwise
from typing import Any

import numpy as np

from ..._core.annotations import Annotations
from ..._core.constraints import Constraints, is_made_of_links
from ..._core.hypergraph import Hypergraph, sides_of
from ..._core.side import Array, Side, offsets_from, run_starts, stable_order
from ...kernels.constrained import graphs
from ..plans import ChainBlock, Plan, SweptChains
from ..schedules import (
    NEIGHBOURS,
    TableCache,
    nearby_keys,
    pairs_within,
    scrambled,
    shuffled,
    wider_reach,
)
from ..shuffle.exact import Permutation

_COLOURS, _NO_COLOUR = 8, 255  # so that a trade leaves an eighth of the links alone
_STUBS_PER_ITEM, _MOST_PIECES = 256, 256


def is_graph(hypergraph: Hypergraph, constraints: Constraints) -> bool:
    """Whether this chain reaches every state. With strata, that is not known."""
    is_simple = constraints.distinct and not constraints.stratified
    return is_simple and hypergraph.n_edges > 0 and is_made_of_links(hypergraph)


def like_triples(groups: Array, nodes: Array, degrees: Sequence[Array]) -> Array:
    """Each three nodes of a group that are neighbours by (out, in) degree. The nodes of a cycle
    that no swap can turn have the same two degrees, which no other node has (LaMar, 2009)."""
    order = np.lexsort((*degrees, groups))
    order = order[np.minimum(*degrees)[order] > 0]
    triples = np.c_[order[:-2], order[1:-1], order[2:]]
    return nodes[triples[groups[triples[:, 0]] == groups[triples[:, 2]]]].astype(np.uint32)


def _pieces(work: Array, each: int) -> Array:
    return np.r_[run_starts(offsets_from(work)[:-1] // each), len(work)].astype(np.uint32)


class GraphPlan(Plan):
    def __init__(self, hypergraph: Hypergraph, constraints: Constraints) -> None:
        super().__init__(hypergraph)
        self._hypergraph, n, sides = hypergraph, hypergraph.n_nodes, sides_of(hypergraph)
        self.first_target = n * hypergraph.directed  # the row of node 0's arcs in
        self.is_loopless = constraints.disjoint or not hypergraph.directed
        ends = np.column_stack([side.members + k * n for k, side in enumerate(sides)])
        rows = ends.ravel().astype(np.int64)
        far_rows = rows.reshape(-1, 2)[:, ::-1].ravel()
        order, stubs = np.argsort(rows << 32 | far_rows), np.empty(len(rows), np.int64)
        stubs[order] = np.arange(len(rows))
        self.template = np.c_[far_rows[order], stubs[order ^ 1]].astype(np.uint32).ravel()
        self.numbers = (order[order % 2 == 0] // 2).astype(np.uint32)
        self.permutation = Permutation(np.array([[0, len(self.numbers)]]))
        self._degrees = np.bincount(rows, minlength=n + self.first_target)
        self.offsets = offsets_from(self._degrees).astype(np.uint32)
        self.pieces = _pieces(self._degrees[:n], max(len(rows) // _MOST_PIECES, _STUBS_PER_ITEM))
        self.triples = self._triples() if constraints.disjoint else []
        self.packs_adjacency, self._remembered = False, TableCache()
        # Each item has a mark for every row, which on a GPU must not outgrow the states.
        self.most_items = 8 * len(rows) // len(self._degrees) + 1
        self._item_stubs = max(_STUBS_PER_ITEM, len(rows) // (_COLOURS * self.most_items))
        self.most_listed = len(rows) + self.most_items
        self.state_bytes, self.scratch_bytes = self.template.nbytes, 16 * len(rows)
        self.work_per_step = 3 * len(rows)

    def _triples(self) -> list[tuple[Array, Array]]:
        """The tables of `reverse_triangles`, for three launches of triples that share no node."""
        n = self.first_target
        every = like_triples(np.zeros(n, int), np.arange(n), [*self._degrees.reshape(2, n)])
        launches = [every[first::3].copy() for first in range(min(len(every), 3))]
        return [(_pieces(self._degrees[each[:, 0]], _STUBS_PER_ITEM), each) for each in launches]

    def rounds(self, sweep: int) -> Iterator[tuple[Any, tuple[Array, ...]]]:
        """For each: its kernel; the colours, items and pairs, and each colour's first item.

        Rows trade at random, and by degree, since a hub has little to trade with any but its likes.
        That would hardly change how often hubs link to hubs, so they also swap with many others.
        """
        n, salts = self._hypergraph.n_nodes, count(16 * sweep, 2)
        for reach in (None, 0, wider_reach(n, sweep), NEIGHBOURS):
            kernel = graphs.swap_with_hubs if reach is None else graphs.trade_neighbours
            for first in {0: None, self.first_target: None}:
                key = (first, reach, next(salts))
                yield kernel, self._remembered(key, partial(self._round, *key))

    def _hubs_and_guests(self, rows: Array, salt: int) -> Array:
        """Of rows in rising order of degree, those with the last half of the stubs are hubs. Each
        gets guests with about as many stubs as its own."""
        before = offsets_from(self._degrees[rows])
        n_guests = min(int(np.searchsorted(2 * before, before[-1])), len(rows) - 1)
        guests, shares = rows[shuffled(n_guests, salt)], before[n_guests + 1 :] - before[n_guests]
        places = offsets_from(self._degrees[guests])[:-1] * shares[-1] // max(before[n_guests], 1)
        return np.c_[rows[n_guests + np.searchsorted(shares, places, "right")], guests]

    def _round(self, first: int, reach: int | None, salt: int) -> tuple[Array, ...]:
        n, degrees = self._hypergraph.n_nodes, self._degrees
        rows = first + np.flatnonzero(degrees[first : first + n])
        rows = rows[stable_order(degrees[rows] << 16 | scrambled(len(rows), salt + 1) >> 16)]
        if reach is None:
            pairs = self._hubs_and_guests(rows, salt)
        else:
            keys = nearby_keys(len(rows), reach, salt) if reach else scrambled(len(rows), salt)
            pairs = rows[np.sort(pairs_within(np.zeros_like(rows), keys, salt))]
        own = np.cumsum(np.diff(pairs[:, 0], prepend=pairs[:1, 0]) != 0) % _COLOURS
        colours = np.full(len(degrees), _NO_COLOUR, np.uint8)
        for start in {0, self.first_target} if self.is_loopless else {first}:
            colours[pairs - first + start] = own[:, None]
        order = stable_order(own << 32 | degrees[pairs[:, 0]])  # like loops are predictable
        pairs, own = pairs.take(order, 0), own[order]
        firsts, stubs = run_starts(pairs[:, 0]), degrees[pairs[:, 1]]
        stubs[firsts] += degrees[pairs[firsts, 0]]
        items = firsts[
            run_starts((own << 32 | offsets_from(stubs)[:-1] // self._item_stubs)[firsts])
        ]
        room = offsets_from(np.maximum.reduceat(stubs, items) + 1)
        tables = (
            np.c_[np.r_[items, len(pairs)], room],
            pairs,
            np.r_[run_starts(own[items]), len(items)],
        )
        return colours, *(table.astype(np.uint32) for table in tables)

    @cached_property
    def adjacency(self) -> Hypergraph:
        """Each node's neighbours, or targets, as an edge. That has no numbers to hide behind."""
        nodes = self._hypergraph.nodes
        offsets = self.offsets[: len(nodes) + 1].astype(np.int64)
        members = self.template[: 2 * offsets[-1] : 2].astype(np.int32) - self.first_target
        return Hypergraph(nodes, (Side(offsets, members),), Annotations(nodes))

    def on_the_adjacency(self) -> "GraphPlan":
        """The same chains, giving samples of that."""
        plan = copy(self)
        plan.packs_adjacency, plan.widths = True, [self.adjacency.n_incidences]
        return plan

    def likeness(self) -> Array:
        """A number that exchangeable nodes share."""
        degrees = self._degrees.reshape(-1, self._hypergraph.n_nodes)
        return np.unique(degrees[0] << 32 | degrees[-1], return_inverse=True)[1]

    def is_rigid(self) -> bool:
        """Whether no other graph has these degrees. Then each node's neighbours are the first."""
        side, n = sides_of(self.adjacency)[0], self._hypergraph.n_nodes
        degrees = self._degrees.reshape(-1, n)
        ranks = np.argsort(np.lexsort((-degrees[0], -degrees[-1])))
        own, theirs = ranks[side.edge_of_slot], ranks[side.members]
        return bool(
            (theirs - self.is_loopless * (theirs > own) < side.sizes[side.edge_of_slot]).all()
        )

    def start(self, block: ChainBlock) -> "GraphChains":
        return GraphChains(self, block)


class GraphChains(SweptChains):
    def __init__(self, plan: GraphPlan, block: ChainBlock) -> None:
        super().__init__()
        self._plan, self._block = plan, block
        self._states = block.device.states(block.count, plan.template)
        device, n_rows = block.device, len(plan.offsets) - 1
        self._scratch = (
            device.scratch(block.count, n_rows * plan.most_items, n_rows, "u1"),
            n_rows,
            device.scratch(block.count, plan.most_listed, plan.most_listed, "u4"),
        )
        self._scratch[0].fill(0)

    def _launch(self, kernel: Any, items: int, *arguments: Any) -> None:
        work = len(self._plan.template) // _COLOURS
        self._block.device.launch(kernel, (self._block.count, items), work, *arguments)

    def _sweep(self, sweep: int) -> None:
        plan, device, states, passes = self._plan, self._block.device, self._states, count()
        table, offsets = device.table, device.table(plan.offsets)
        for kernel, (colours, items, pairs, bounds) in plan.rounds(sweep):
            key, graph = self._block.key(next(passes), sweep), (offsets, table(colours))
            for start, stop in pairwise(
                (bounds if device.runs_items_at_once else bounds[[0, -1]]).tolist()
            ):
                wave = plan.most_items if device.runs_items_at_once else stop + 1
                for first in range(start, stop, wave):
                    arguments = (
                        key,
                        states,
                        graph,
                        (table(items), first, table(pairs)),
                        self._scratch,
                    )
                    self._launch(kernel, min(wave, stop - first), *arguments)
        for items, triples in plan.triples:
            key, schedule = self._block.key(next(passes), sweep), (table(items), table(triples))
            self._launch(graphs.reverse_triangles, len(items) - 1, key, states, offsets, schedule)

    def pack(self, members: Sequence[Any], ordered: bool = True) -> None:
        plan, block, device = self._plan, self._block, self._block.device
        n_pieces, rows = (
            len(plan.pieces) - 1,
            (device.table(plan.pieces), device.table(plan.offsets)),
        )
        if plan.packs_adjacency:
            output = (members[0], plan.first_target)
            self._launch(graphs.pack_neighbours, n_pieces, self._states, rows, *output)
            return
        numbers = device.states(block.count, plan.numbers)
        if self._sweeps_done:
            plan.permutation.apply(block, numbers, 2**8, self._sweeps_done)
        counts = device.empty(block.count, n_pieces, np.uint32)
        self._launch(graphs.count_links, n_pieces, self._states, rows, counts)
        arguments = (counts, numbers, (members[0], members[-1], plan.first_target))
        self._launch(graphs.pack_links, n_pieces, self._states, rows, *arguments)
