"""Edge weights: repeated edges on request, and otherwise never ignored silently."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..._core.annotations import flat_attributes
from ..._core.errors import InputError, warn
from ..._core.hypergraph import Hypergraph, annotations_of, sides_of
from ..._core.memory import require_memory
from ..._core.side import MAX_COUNT, Side, offsets_from
from .._options import ReadOptions, check_declared, option
from .._shapes import Lists


def apply_weights(lists: Lists, options: ReadOptions) -> Hypergraph:
    """Act on the weights among the edges' attributes."""
    hypergraph, at, choice = lists.hypergraph, lists.at, options.weights
    weights = {
        edge: weight
        for edge, record in annotations_of(hypergraph).edges.items()
        if (weight := flat_attributes(record).get("weight", 1)) != 1
    }
    if options.threshold is not None:
        if not annotations_of(hypergraph).edges:
            raise InputError(f"in an edge list, a threshold needs {option('weight_column', -1)}")
        copies = (int(weights.get(k, 1) >= options.threshold) for k in range(hypergraph.n_edges))
        return repeat_edges(hypergraph, dict(enumerate(copies)), at)
    if choice in ("rca", "counts"):
        raise InputError(f"{option('weights', choice)} needs a table or a matrix of values")
    if choice == "repeat":
        return repeat_edges(hypergraph, weights, at)
    if weights and choice is None:
        warn(
            f"{at(next(iter(weights)))}: edge weights are kept as attributes, but sampling ignores "
            f"them; give {option('weights', 'repeat')} to repeat each edge by its weight, or "
            f"{option('weights', 'ignore')}"
        )
    return hypergraph


def repeat_edges(
    hypergraph: Hypergraph, weights: dict[int, Any], at: Callable[[int], str]
) -> Hypergraph:
    counts = np.ones(hypergraph.n_edges, np.int64)
    for edge, weight in weights.items():
        if (
            isinstance(weight, bool)
            or not isinstance(weight, int | float)
            or weight < 0
            or weight % 1 != 0
        ):
            raise InputError(f"{at(edge)}: an edge cannot be repeated {weight!r} times")
        counts[edge] = check_declared(int(weight), "copies of an edge", at(edge))
    if (counts == 1).all():
        return hypergraph
    where = at(max(weights, key=weights.__getitem__))
    check_declared(int(counts.sum()), "edges", where)
    total = sum(int(counts @ side.sizes) for side in sides_of(hypergraph))
    if total > MAX_COUNT:
        raise InputError(
            f"{where}: repeating gives {total:,} incidences; the limit is {MAX_COUNT:,}"
        )
    require_memory(24 * total, f"{where}: the repeated edges", "use smaller weights")

    originals = np.repeat(np.arange(len(counts)), counts)
    sides = (Side(side.offsets, side.members).taken(originals) for side in sides_of(hypergraph))
    return Hypergraph(hypergraph.nodes, tuple(sides), _for_copies(hypergraph, counts.tolist()))


def _for_copies(hypergraph: Hypergraph, counts: list[int]) -> Any:
    """Copies take the edge's attributes, less its weight, and its id with #2, #3 and so on."""
    old, firsts = annotations_of(hypergraph), offsets_from(counts).tolist()
    ids = None
    if old.edge_ids:
        pairs = zip(old.edge_ids, counts, strict=True)
        ids = tuple(f"{name}#{k + 1}" if k else name for name, count in pairs for k in range(count))
        if len(set(ids)) < len(ids):
            warn(
                "the ids of repeated edges would collide with others, so edges are numbered instead"
            )
            ids = None
    edges, incidences = {}, {}
    for edge, record in old.edges.items():
        if attrs := {k: v for k, v in record.get("attrs", {}).items() if k != "weight"}:
            edges.update({copy: {"attrs": attrs} for copy in range(firsts[edge], firsts[edge + 1])})
    for (side, edge, node), record in old.incidences.items():
        incidences.update({(side, k, node): record for k in range(firsts[edge], firsts[edge + 1])})
    return replace(old, edge_ids=ids, edges=edges, incidences=incidences, is_graph=False)
