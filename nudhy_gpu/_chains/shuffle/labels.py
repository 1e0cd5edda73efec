"""`model="labels"`: the hypergraph as it is, with its nodes' identities permuted."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core.hypergraph import sides_of
from ..._core.side import offsets_from
from ...kernels.shuffle.labels import deal_labels
from ..plans import Bundle, DirectDraw, Plan, Terms
from ..streams import ONLY_PASS
from .exact import Permutation


class LabelsPlan(Plan):
    """One permutation serves both sides, so edges that were disjoint or distinct stay so."""

    name, runs_on_gpu = "labels", False
    honours = frozenset({"node_strata", "disjoint", "distinct"})

    @classmethod
    def suits(cls, terms: Terms) -> bool:
        return terms.model == "labels"

    def __init__(self, terms: Terms) -> None:
        super().__init__(terms)
        hypergraph = terms.hypergraph
        strata = terms.constraints.strata_of_nodes(hypergraph)
        self._by_stratum = np.argsort(strata, kind="stable").astype(np.uint32)
        self._places = np.argsort(self._by_stratum).astype(np.uint32)
        cuts = offsets_from(np.bincount(strata)).astype(np.int64)
        self._permutation = Permutation(cuts[:-1], cuts[1:], terms.rules)
        self._sides = [
            (
                offsets_from(side.degrees(hypergraph.n_nodes)).astype(np.uint32),
                side.edge_of_slot[np.argsort(side.members, kind="stable")].astype(np.uint32),
                side.offsets[:-1].astype(np.uint32),
            )
            for side in sides_of(hypergraph)
        ]
        self.state_bytes, self.scratch_bytes = 8 * hypergraph.n_nodes + 4 * hypergraph.n_edges, 0
        self.work_per_step = hypergraph.n_incidences + hypergraph.n_nodes

    def start(self, bundle: Bundle) -> DirectDraw:
        return DirectDraw(bundle, self._draw)

    def _draw(self, bundle: Bundle, members: Sequence[Any]) -> None:
        device = bundle.device
        lenders = device.states(bundle.count, self._by_stratum)
        self._permutation.apply(bundle, lenders, ONLY_PASS, 0)
        for (offsets, edges, first_slots), output in zip(self._sides, members, strict=True):
            cursors = device.states(bundle.count, first_slots)
            arguments = (lenders, self._places, offsets, edges, cursors, output)
            device.launch(deal_labels, (bundle.count, 1), self.work_per_step, *arguments)
