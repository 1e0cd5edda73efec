"""`shuffle` with `distinct` on a graph, whose every edge links two nodes.

The moves never break a constraint, and edges are numbered only when a sample is packed.
"""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from functools import cached_property, partial
from itertools import count, pairwise
from typing import Any, NamedTuple

import numpy as np

from ..._backends import tables_on
from ..._core.annotations import Annotations
from ..._core.constraints import is_made_of_links
from ..._core.hypergraph import Hypergraph, sides_of
from ..._core.side import Array, Side, offsets_from, run_starts, stable_order
from ..._core.tables import cuts_by_work, table_of
from ...kernels.base.random import Key
from ...kernels.constrained.graphs import (
    FIRST_PAIR,
    GUEST,
    HUB,
    LISTED_AT,
    ColouredGraph,
    GraphSpace,
    LinePieces,
    LinkOutput,
    PairItems,
    U,
    count_links,
    pack_links,
    pack_neighbours,
    reverse_triangles,
    swap_with_hubs,
    trade_neighbours,
)
from ..axes import SideAxes
from ..plans import Bundle, PilotView, Plan, SweptChains, Terms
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
from ..streams import LINK_NUMBERING_PASS

GRAPHS = "graphs"  # a kernel set

_COLOURS, _NO_COLOUR = 8, 255  # so that a trade leaves an eighth of the links alone
_STUBS_PER_ITEM, _MOST_PIECES = 256, 256

RoundKernel = Callable[[Any, Any, Key, Any, ColouredGraph, PairItems, GraphSpace], Any]


class _GraphRound(NamedTuple):
    """The pairs of one round, colour after colour."""

    colours: Array  # of each line
    items: Array
    pairs: Array
    colour_starts: Array  # each colour's first item, and the end of the last


class _Triangles(NamedTuple):
    """The triples of one launch of `reverse_triangles`, which share no node."""

    items: Array
    triples: Array


def like_triples(groups: Array, nodes: Array, degrees: Sequence[Array]) -> Array:
    """Each three nodes of a group that are neighbours by (out, in) degree. The nodes of a cycle
    that no swap can turn have the same two degrees, which no other node has (LaMar, 2009)."""
    order = np.lexsort((*degrees, groups))
    order = order[np.minimum(*degrees)[order] > 0]
    firsts, middles, lasts = order[:-2], order[1:-1], order[2:]
    triples = np.column_stack([firsts, middles, lasts])[groups[firsts] == groups[lasts]]
    return nodes[triples].astype(np.uint32)


class GraphPlan(Plan):
    """Each node's neighbours, and the rounds in which nodes trade them."""

    name, honours = "graph", frozenset({"disjoint", "distinct"})
    kernel_sets = frozenset({GRAPHS})
    pilot_unit, keeps_edge_numbers = 8, False

    @classmethod
    def suits(cls, terms: Terms) -> bool:
        hypergraph = terms.hypergraph
        return (
            terms.constraints.distinct and hypergraph.n_edges > 0 and is_made_of_links(hypergraph)
        )

    def __init__(self, terms: Terms) -> None:
        super().__init__(terms)
        hypergraph, n = terms.hypergraph, terms.hypergraph.n_nodes
        self._nodes = hypergraph.nodes
        self.first_target = n if hypergraph.directed else 0  # the line of node 0's arcs in
        self._first_lines = [0, n] if hypergraph.directed else [0]  # of the arcs out, and in
        self._is_loopless = terms.constraints.disjoint or not hypergraph.directed
        ends = [side.members + k * n for k, side in enumerate(sides_of(hypergraph))]
        lines = np.column_stack(ends).ravel().astype(np.int64)  # of each link's two stubs
        far_lines = lines.reshape(-1, 2)[:, ::-1].ravel()
        order, stubs = np.argsort(lines << 32 | far_lines), np.empty(len(lines), np.int64)
        stubs[order] = np.arange(len(lines))
        self.template = np.c_[far_lines[order], stubs[order ^ 1]].astype(np.uint32).ravel()
        self.numbers = (order[order % 2 == 0] // 2).astype(np.uint32)  # each link's edge
        self.permutation = Permutation(np.array([0]), np.array([len(self.numbers)]), terms.rules)
        self._degrees = np.bincount(lines, minlength=n + self.first_target)
        self.offsets = offsets_from(self._degrees).astype(np.uint32)
        cuts = cuts_by_work(self._degrees[:n], max(len(lines) // _MOST_PIECES, _STUBS_PER_ITEM))
        self.pieces = LinePieces(cuts.astype(np.uint32), self.offsets)
        self.triangles = self._triangles() if terms.constraints.disjoint else []
        self.packs_adjacency, self._remembered = False, TableCache()
        # Each item has a mark for every line, which on a GPU must not outgrow the states.
        self.most_items = 8 * len(lines) // len(self._degrees) + 1
        self._item_stubs = max(_STUBS_PER_ITEM, len(lines) // (_COLOURS * self.most_items))
        self.most_listed = len(lines) + self.most_items
        self.state_bytes, self.scratch_bytes = self.template.nbytes, 16 * len(lines)
        self.work_per_step = 3 * len(lines)

    def _triangles(self) -> list[_Triangles]:
        n, launches = self.first_target, []
        every = like_triples(np.zeros(n, int), np.arange(n), [*self._degrees.reshape(2, n)])
        for first in range(min(len(every), 3)):
            triples = every[first::3].copy()
            items = cuts_by_work(self._degrees[triples[:, U]], _STUBS_PER_ITEM)
            launches.append(_Triangles(items.astype(np.uint32), triples))
        return launches

    def rounds(self, sweep: int) -> Iterator[tuple[RoundKernel, _GraphRound]]:
        """Each round of a sweep, with its kernel.

        Lines trade at random, and by degree, since a hub has little to trade with any but its
        likes. That would hardly change how often hubs link to hubs, so they first swap with many
        others.
        """
        n, salts = len(self._nodes), count(16 * sweep, 2)
        for reach in (None, 0, wider_reach(n, sweep), NEIGHBOURS):
            kernel = swap_with_hubs if reach is None else trade_neighbours
            for first in self._first_lines:
                key = (first, reach, next(salts))
                yield kernel, self._remembered(key, partial(self._round, *key))

    def _hubs_and_guests(self, lines: Array, salt: int) -> Array:
        """Of lines in rising order of degree, those with the last half of the stubs are hubs. Each
        gets guests with about as many stubs as its own."""
        before = offsets_from(self._degrees[lines])
        n_guests = min(int(np.searchsorted(2 * before, before[-1])), len(lines) - 1)
        guests, shares = lines[shuffled(n_guests, salt)], before[n_guests + 1 :] - before[n_guests]
        places = offsets_from(self._degrees[guests])[:-1] * shares[-1] // max(before[n_guests], 1)
        hubs = lines[n_guests + np.searchsorted(shares, places, "right")]
        return table_of({HUB: hubs, GUEST: guests}, np.int64)

    def _round(self, first: int, reach: int | None, salt: int) -> _GraphRound:
        """A round of the nodes' lines from `first` on. Without a reach, hubs meet their guests;
        with a reach of 0, lines pair at random."""
        n, degrees = len(self._nodes), self._degrees
        lines = first + np.flatnonzero(degrees[first : first + n])
        lines = lines[stable_order(degrees[lines] << 16 | scrambled(len(lines), salt + 1) >> 16)]
        if reach is None:
            pairs = self._hubs_and_guests(lines, salt)
        else:
            keys = nearby_keys(len(lines), reach, salt) if reach else scrambled(len(lines), salt)
            pairs = lines[np.sort(pairs_within(np.zeros_like(lines), keys, salt))]
        hubs = pairs[:, HUB]
        pair_colours = np.cumsum(np.diff(hubs, prepend=hubs[:1]) != 0) % _COLOURS
        colours = np.full(len(degrees), _NO_COLOUR, np.uint8)
        # Where loops are ruled out, a node's two lines must have one colour.
        for start in self._first_lines if self._is_loopless else [first]:
            colours[pairs - first + start] = pair_colours[:, None]
        order = stable_order(pair_colours << 32 | degrees[hubs])  # like loops are predictable
        pairs, hubs, pair_colours = pairs.take(order, 0), hubs[order], pair_colours[order]
        new_hubs, stubs = run_starts(hubs), degrees[pairs[:, GUEST]]
        stubs[new_hubs] += degrees[hubs[new_hubs]]
        item_of_pair = pair_colours << 32 | offsets_from(stubs)[:-1] // self._item_stubs
        first_pairs = new_hubs[run_starts(item_of_pair[new_hubs])]
        room = offsets_from(np.maximum.reduceat(stubs, first_pairs) + 1)
        return _GraphRound(
            colours,
            items=table_of({FIRST_PAIR: np.append(first_pairs, len(pairs)), LISTED_AT: room}),
            pairs=pairs.astype(np.uint32),
            colour_starts=np.append(run_starts(pair_colours[first_pairs]), len(first_pairs)),
        )

    @cached_property
    def _adjacency(self) -> Hypergraph:
        """A hypergraph with an edge for each node, of its neighbours or targets."""
        nodes = self._nodes
        offsets = self.offsets[: len(nodes) + 1].astype(np.int64)
        members = self.template[: 2 * offsets[-1] : 2].astype(np.int32) - self.first_target
        return Hypergraph(nodes, (Side(offsets, members),), Annotations(nodes))

    @property
    def is_exact(self) -> bool:
        """If no other graph has these degrees, only the edges' numbers are left to draw. In such a
        graph, each node's neighbours are those of highest degree."""
        side = sides_of(self._adjacency)[0]
        degrees = self._degrees.reshape(-1, len(self._nodes))
        ranks = np.argsort(np.lexsort((-degrees[0], -degrees[-1])))
        own, theirs = ranks[side.edge_of_slot], ranks[side.members]
        if self._is_loopless:
            theirs -= theirs > own
        return bool((theirs < side.sizes[side.edge_of_slot]).all())

    def pilot_views(self) -> list[PilotView]:
        """The adjacency matrix, which has no edge numbers that a stuck chain could hide behind."""
        adjacency, plan = self._adjacency, copy(self)
        plan.packs_adjacency, plan.widths = True, [adjacency.n_incidences]
        degrees = self._degrees.reshape(-1, adjacency.n_nodes)
        view = PilotView(
            adjacency,
            plan,
            SideAxes.of(adjacency, 0, "degs"),
            is_rigid=False,
            node_classes=np.unique(degrees[0] << 32 | degrees[-1], return_inverse=True)[1],
            is_hollow=self._is_loopless,
        )
        return [view]

    def start(self, bundle: Bundle) -> "GraphChains":
        return GraphChains(self, bundle)


class GraphChains(SweptChains):
    """The stubs of each chain's lines."""

    def __init__(self, plan: GraphPlan, bundle: Bundle) -> None:
        super().__init__(bundle)
        self._plan, device, n_lines = plan, bundle.device, len(plan.offsets) - 1
        self._states = device.states(bundle.count, plan.template)
        self._work = len(plan.template) // _COLOURS  # of one launch
        self._space = GraphSpace(
            marks=device.scratch(bundle.count, n_lines * plan.most_items, n_lines, "u1"),
            n_lines=n_lines,
            listed=device.scratch(bundle.count, plan.most_listed, plan.most_listed, "u4"),
        )
        self._space.marks.fill(0)

    def _waves(self, colour_starts: list[int]) -> Iterator[tuple[int, int]]:
        """The first item of each launch, and how many it has. A GPU takes one colour at a time."""
        if not self._device.runs_items_at_once:
            yield 0, colour_starts[-1]
            return
        for start, end in pairwise(colour_starts):
            for first in range(start, end, self._plan.most_items):
                yield first, min(self._plan.most_items, end - first)

    def _sweep(self, sweep: int) -> None:
        table, states, work = self._device.table, self._states, self._work
        keys = (self._bundle.key(number, sweep) for number in count())
        offsets = table(self._plan.offsets)
        for kernel, tables in self._plan.rounds(sweep):
            key, graph = next(keys), ColouredGraph(offsets, table(tables.colours))
            for first, n_items in self._waves(tables.colour_starts.tolist()):
                chosen = PairItems(table(tables.items), first, table(tables.pairs))
                self._launch(kernel, n_items, work, key, states, graph, chosen, self._space)
        for launch in self._plan.triangles:
            key, items, triples = next(keys), table(launch.items), table(launch.triples)
            n_items = len(items) - 1
            self._launch(reverse_triangles, n_items, work, key, states, offsets, items, triples)

    def pack(self, members: Sequence[Any], ordered: bool = True) -> None:
        plan, bundle, states, work = self._plan, self._bundle, self._states, self._work
        n_pieces, pieces = len(plan.pieces.first_lines) - 1, tables_on(self._device, plan.pieces)
        if plan.packs_adjacency:
            rows = members[0]
            self._launch(pack_neighbours, n_pieces, work, states, pieces, rows, plan.first_target)
            return
        numbers = self._device.states(bundle.count, plan.numbers)
        if self._sweeps_done:
            plan.permutation.apply(bundle, numbers, LINK_NUMBERING_PASS, self._sweeps_done)
        counts = self._device.empty(bundle.count, n_pieces, np.uint32)
        self._launch(count_links, n_pieces, work, states, pieces, counts)
        output = LinkOutput(members[0], members[-1], plan.first_target)
        self._launch(pack_links, n_pieces, work, states, pieces, counts, numbers, output)
