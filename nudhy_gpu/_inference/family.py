"""The family of a backbone: the pairs of nodes that it tests, and that its correction counts."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._core.errors import InputError, whole_number
from .._core.hypergraph import Hypergraph, side_of
from .._core.memory import require_memory
from .._core.side import Array, Side
from ..analysis._engine.pair_counts import BYTES_PER_TESTED_PAIR, Pairs


@dataclass(frozen=True, eq=False)
class Family:
    """All pairs of some nodes, or a list."""

    nodes: Array
    listed: tuple[Array, Array] | None = None

    @property
    def size(self) -> int:
        return math.comb(len(self.nodes), 2) if self.listed is None else len(self.listed[0])

    def pairs(self) -> Pairs:
        advice = "choose fewer with nodes=, pairs= or min_degree="
        require_memory(BYTES_PER_TESTED_PAIR * self.size, f"{self.size:,} pairs", advice)
        return Pairs.among(self.nodes) if self.listed is None else Pairs.listed(*self.listed)

    def pairs_that_meet(self, hypergraph: Hypergraph, side: str | None) -> Pairs:
        """Of a list, the others too."""
        if self.listed is not None:
            return self.pairs()
        own = side_of(hypergraph, side)
        kept = np.isin(own.members, self.nodes)
        within = Side.from_pairs(own.edge_of_slot[kept], own.members[kept], hypergraph.n_edges)[0]
        return Pairs.that_meet(within, hypergraph.n_nodes)


def _listed(name: str, values: Any) -> list[Any]:
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list, not {values!r}")
    return list(values)


def _numbers(hypergraph: Hypergraph, labels: list[Any]) -> Array:
    number = {label: k for k, label in enumerate(hypergraph.nodes)}
    for label in labels:
        if not isinstance(label, Hashable) or label not in number:
            raise InputError(f"{label!r} is not a node; the first are {list(hypergraph.nodes[:5])}")
    return np.array([number[label] for label in labels], np.int64)


def _of_pairs(hypergraph: Hypergraph, pairs: Any) -> Family:
    labels: list[Any] = []
    for pair in _listed("pairs", pairs.to_numpy() if hasattr(pairs, "columns") else pairs):
        two = _listed("each of pairs", pair)
        if len(two) != 2 or two[0] == two[1]:
            raise InputError(f"a pair needs two different nodes, not {pair!r}")
        labels += two
    ends = np.unique(np.sort(_numbers(hypergraph, labels).reshape(-1, 2), axis=1), axis=0)
    return Family(np.unique(ends), (ends[:, 0], ends[:, 1]))


def chosen_family(
    hypergraph: Hypergraph, side: str | None, nodes: Any, pairs: Any, min_degree: int | None
) -> Family:
    """A pair or a node that is given twice counts once."""
    degrees, chosen = hypergraph.degrees(side), np.arange(hypergraph.n_nodes)
    if pairs is not None and (nodes is not None or min_degree is not None):
        raise InputError("pairs names the whole family, so it cannot go with nodes or min_degree")
    if nodes is not None:
        chosen = np.unique(_numbers(hypergraph, _listed("nodes", nodes)))
    if min_degree is not None:
        chosen = chosen[degrees[chosen] >= whole_number("min_degree", min_degree)]
    family = Family(chosen) if pairs is None else _of_pairs(hypergraph, pairs)
    if not family.size and any(each is not None for each in (nodes, pairs, min_degree)):
        why = f"{len(chosen)} of the nodes are chosen" if pairs is None else "pairs is empty"
        if min_degree is not None:
            why += f", and the largest degree is {degrees.max(initial=0)}"
        raise InputError(f"the family has no pair to test: {why}")
    return family
