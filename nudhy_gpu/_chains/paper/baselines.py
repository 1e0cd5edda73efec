"""The baselines: the paper's Null (`sizes`), Base (`redi`) and BaseD (`redi-degree`)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core.errors import InputError
from ..._core.hypergraph import sides_of
from ..._core.pools import Pools
from ..._core.side import Side, offsets_from
from ...kernels.paper.baselines import (
    LARGEST_REDI_SIDE,
    EdgePools,
    Growing,
    draw_quotas,
    fill_edges,
    grow_redi,
)
from ..plans import Bundle, DirectDraw, Plan, PlanBase, Terms
from ..streams import GROWTH_PASS, ONLY_PASS, QUOTAS_PASS


class SizesPlan(Plan):
    """Each edge keeps its sizes, and gets uniformly random nodes of its pool."""

    name, runs_on_gpu, honours = "sizes", False, frozenset({"edge_strata"})

    @classmethod
    def suits(cls, terms: Terms) -> bool:
        return terms.model in ("sizes", "sizes-disjoint")

    def __init__(self, terms: Terms) -> None:
        super().__init__(terms)
        hypergraph, model, sides = terms.hypergraph, terms.model, sides_of(terms.hypergraph)
        self.hypergraph, self.disjoint = hypergraph, model == "sizes-disjoint"
        self.pools = Pools.of(hypergraph, terms.constraints)
        if self.disjoint:
            too_large = np.flatnonzero(sides[0].sizes + sides[1].sizes > self.pools.sizes)
            if len(too_large):
                raise InputError(
                    f"the sides of edge {too_large[0]} cannot be disjoint: together they are "
                    f"larger than the {self.pools.sizes[too_large[0]]} nodes that it may hold"
                )
        self.offsets = np.array(
            [s.offsets + k * len(sides[0].members) for k, s in enumerate(sides)]
        )
        self.state_bytes, self.scratch_bytes = 12 * hypergraph.n_incidences, 0
        self.work_per_step = hypergraph.n_incidences

    def start(self, bundle: Bundle) -> DirectDraw:
        return DirectDraw(bundle, self._draw)

    def _draw(self, bundle: Bundle, members: Sequence[Any]) -> None:
        hypergraph, shape = self.hypergraph, (bundle.count, 1)
        drawn = np.empty((bundle.count, hypergraph.n_incidences), np.uint32)
        urn = np.arange(hypergraph.n_nodes, dtype=np.uint32)
        arguments = (drawn, self.offsets, int(self.disjoint), EdgePools(*self.pools), urn)
        key = bundle.key(ONLY_PASS, 0)
        bundle.device.launch(fill_edges, shape, self.work_per_step, key, *arguments)
        for side, offsets, output in zip(sides_of(hypergraph), self.offsets, members, strict=True):
            keys = side.edge_of_slot.astype(np.int64) << 32 | drawn[:, offsets[0] : offsets[-1]]
            output[...] = np.sort(keys, axis=1) & 0xFFFFFFFF


class RediPlan(PlanBase):
    """Grows each sample's own edges, so it has no chains that pack into a common shape."""

    name, runs_on_gpu = "redi", False

    def __init__(self, terms: Terms) -> None:
        super().__init__(terms)
        hypergraph, model = terms.hypergraph, terms.model
        self._by_group, n_nodes = model == "redi", hypergraph.n_nodes
        pool = np.column_stack([side.sizes for side in sides_of(hypergraph)])
        pool = pool[pool.min(axis=1) > 0]
        if self._by_group:
            pool = pool[pool.max(axis=1) <= LARGEST_REDI_SIDE]
        if not len(pool):
            limit = f" and at most {LARGEST_REDI_SIDE}" if self._by_group else ""
            raise InputError(
                f"model {model!r} needs an edge whose sides have at least 1{limit} nodes"
            )
        self._pool = np.minimum(pool, LARGEST_REDI_SIDE)
        self._largest = int(self._pool.max())
        if n_nodes < 2 * self._largest:
            raise InputError(
                f"model {model!r} needs twice as many nodes as the largest side "
                f"({self._largest}), but there are {n_nodes}"
            )
        highest = np.full(hypergraph.n_edges, -1)
        for side in sides_of(hypergraph):
            np.maximum.at(highest, side.edge_of_slot, side.members)
        self._weights = 1 + np.bincount(highest[highest >= 0], minlength=n_nodes)
        self._extra = max(hypergraph.n_edges - n_nodes, 0)

    def grow(self, bundle: Bundle) -> tuple[Side, ...]:
        """The sides of the bundle's first sample."""
        launch, n_nodes = bundle.device.launch, len(self._weights)
        dealt, quotas = np.empty((2, n_nodes), np.int64)
        key, weights = bundle.key(QUOTAS_PASS, 0), self._weights.copy()
        resample = int(not self._by_group)
        launch(draw_quotas, (1, 1), 1, key, weights, self._extra, resample, dealt, quotas)
        sources, targets = (_room_to_grow(self._largest + int(quotas.sum())) for _ in range(2))
        key, rules = bundle.key(GROWTH_PASS, 0), (self._largest, int(self._by_group))
        launch(grow_redi, (1, 1), 1, key, self._pool, quotas, *rules, sources, targets)
        sides = []
        for grown in (sources, targets):
            used = np.arange(LARGEST_REDI_SIDE) < grown.sizes[:, None]
            members = np.sort(np.where(used, grown.members, n_nodes), axis=1)
            sides.append(Side(offsets_from(grown.sizes), members[used].astype(np.int32)))
        return tuple(sides)


def _room_to_grow(n_edges: int) -> Growing:
    return Growing(
        members=np.zeros((n_edges, LARGEST_REDI_SIDE), np.int64),
        sizes=np.zeros(n_edges, np.int64),
        incidences=np.zeros(n_edges * LARGEST_REDI_SIDE, np.int64),
        edges_by_size=np.zeros((LARGEST_REDI_SIDE + 1, n_edges), np.int64),
        counts=np.zeros(LARGEST_REDI_SIDE + 1, np.int64),
    )
