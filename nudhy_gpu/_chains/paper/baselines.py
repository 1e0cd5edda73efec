"""The baselines: the paper's Null (`sizes`), Base (`redi`) and BaseD (`redi-degree`)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core.errors import InputError
from ..._core.hypergraph import Hypergraph, sides_of
from ..._core.side import Side, offsets_from
from ...kernels.paper.baselines import LARGEST_REDI_SIDE, draw_quotas, fill_edges, grow_redi
from ..plans import ChainBlock, Plan


def _require_directed(hypergraph: Hypergraph, model: str) -> None:
    if not hypergraph.directed:
        raise InputError(f"model {model!r} needs a directed hypergraph")


class SizesPlan(Plan):
    def __init__(self, hypergraph: Hypergraph, model: str) -> None:
        self.hypergraph, self.disjoint = hypergraph, model == "sizes-disjoint"
        sides = sides_of(hypergraph)
        if self.disjoint:
            _require_directed(hypergraph, model)
            too_large = np.flatnonzero(sides[0].sizes + sides[1].sizes > hypergraph.n_nodes)
            if len(too_large):
                raise InputError(
                    f"the sides of edge {too_large[0]} cannot be disjoint: together they are "
                    f"larger than the {hypergraph.n_nodes} nodes"
                )
        self.offsets = np.array(
            [s.offsets + k * len(sides[0].members) for k, s in enumerate(sides)]
        )
        self.state_bytes, self.scratch_bytes = 12 * hypergraph.n_incidences, 0
        super().__init__(hypergraph)
        self.work_per_step = hypergraph.n_incidences

    def start(self, block: ChainBlock) -> "_SizesDraw":
        return _SizesDraw(self, block)


@dataclass
class _SizesDraw:
    plan: SizesPlan
    block: ChainBlock
    accepted: int = 0
    proposed: int = 0

    def advance(self, steps: int) -> None:
        """There is no chain to advance: `pack` draws the samples."""

    def pack(self, members: Sequence[Any], ordered: bool = True) -> None:
        plan, block, hypergraph = self.plan, self.block, self.plan.hypergraph
        drawn = np.empty((block.count, hypergraph.n_incidences), np.uint32)
        urn = np.arange(hypergraph.n_nodes, dtype=np.uint32)
        arguments = (block.key(0, 0), drawn, plan.offsets, int(plan.disjoint), urn)
        block.device.launch(fill_edges, (block.count, 1), plan.work_per_step, *arguments)
        for side, offsets, output in zip(sides_of(hypergraph), plan.offsets, members, strict=True):
            keys = side.edge_of_slot.astype(np.int64) << 32 | drawn[:, offsets[0] : offsets[-1]]
            output[...] = np.sort(keys, axis=1) & 0xFFFFFFFF


class RediPlan:
    def __init__(self, hypergraph: Hypergraph, model: str) -> None:
        _require_directed(hypergraph, model)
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

    def grow(self, block: ChainBlock) -> tuple[Side, ...]:
        """The block's first sample."""
        quotas = np.empty((2, len(self._weights)), np.int64)
        arguments = (self._weights.copy(), self._extra, int(not self._by_group), quotas)
        block.device.launch(draw_quotas, (1, 1), 1, block.key(0, 0), *arguments)
        n_edges, width = self._largest + int(quotas[0].sum()), LARGEST_REDI_SIDE
        shapes = [(n_edges, width), n_edges, n_edges * width, (width + 1, n_edges), width + 1]
        growing = tuple(tuple(np.zeros(shape, np.int64) for shape in shapes) for _ in range(2))
        rules = (self._largest, int(self._by_group))
        block.device.launch(
            grow_redi, (1, 1), 1, block.key(1, 0), self._pool, quotas[0], rules, growing
        )
        sides = []
        for members, sizes, *_ in growing:
            used = np.arange(width) < sizes[:, None]
            members = np.sort(np.where(used, members, len(self._weights)), axis=1)
            sides.append(Side(offsets_from(sizes), members[used].astype(np.int32)))
        return tuple(sides)
