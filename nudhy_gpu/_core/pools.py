"""The nodes that an edge may draw under the models that keep only sizes: its stratum's *pool*."""

from typing import NamedTuple

import numpy as np

from .constraints import Constraints
from .hypergraph import Hypergraph, sides_of
from .side import Array, offsets_from


class Pools(NamedTuple):
    of_edges: Array  # the number of each edge's pool
    offsets: Array  # of each pool among the nodes
    nodes: Array

    @classmethod
    def of(cls, hypergraph: Hypergraph, constraints: Constraints) -> "Pools":
        """The nodes that are seen in each stratum, on either side. Without strata, all nodes."""
        strata, n_nodes = constraints.strata(hypergraph)[0], hypergraph.n_nodes
        if constraints.edge_strata is None:
            return cls(strata, np.array([0, n_nodes]), np.arange(n_nodes))
        keys = [strata[side.edge_of_slot] << 32 | side.members for side in sides_of(hypergraph)]
        pools, nodes = np.divmod(np.unique(np.concatenate(keys)), 2**32)
        sizes = np.bincount(pools, minlength=strata.max(initial=0) + 1)
        return cls(strata, offsets_from(sizes).astype(np.int64), nodes)

    @property
    def sizes(self) -> Array:
        """Of each edge's pool."""
        return np.diff(self.offsets)[self.of_edges]

    def shares_left_out(self, edge_sizes: list[Array]) -> Array:
        """For each pool, the chance that a node of it is on no side of any edge of a sample."""
        shares = (np.diff(self.offsets) > 0).astype(float)
        for sizes in edge_sizes:
            np.multiply.at(shares, self.of_edges, 1 - sizes / np.maximum(self.sizes, 1))
        return shares
