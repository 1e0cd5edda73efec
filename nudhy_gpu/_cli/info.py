"""`nudhy info`."""

from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._core.constraints import on_both_sides, repeated_edges, spelt_out
from .._core.ensemble import Ensemble, recipe_of
from .._core.hypergraph import Hypergraph, annotations_of, isolated_nodes, side_names, sides_of
from .._core.side import Array
from .._core.text import printable
from .._storage.folder import WithoutObserved
from .._storage.opening import count_intact
from .inputs import is_store, open_stored, read_input


def _spread(values: Array) -> str:
    return (
        f"{values.min():,} to {values.max():,}, mean {values.mean():.2f}" if len(values) else "none"
    )


def _facts(hypergraph: Hypergraph) -> Iterator[tuple[str, Any]]:
    names, edges = side_names(hypergraph), hypergraph.n_edges
    if labels := annotations_of(hypergraph).table_labels:
        yield "kind", f"a table of counts, {len(labels[0]):,} x {len(labels[1]):,}"
        yield "individuals", edges
        return
    graph = " simple graph" if annotations_of(hypergraph).is_graph else ""
    yield "kind", ("directed" if hypergraph.directed else "undirected") + graph
    yield "nodes", hypergraph.n_nodes
    yield "edges", edges
    yield "incidences", hypergraph.n_incidences
    for name in names:
        yield f"{name or 'edge'} sizes", _spread(hypergraph.sizes(name))
        yield f"{name or 'node'} degrees", _spread(hypergraph.degrees(name))
    yield "isolated nodes", len(isolated_nodes(hypergraph))
    yield "repeated edges", (repeats := len(repeated_edges(hypergraph)))
    advice = [] if repeats else ["--distinct allows no repeated edge"]
    if hypergraph.directed:
        count = len(np.unique(on_both_sides(hypergraph)[0]))
        yield "edges with a node on both sides", count
        if not count:
            advice.append("--disjoint allows no node on both sides")
    yield from (
        ("" if k else "for samples like that", each) for k, each in enumerate(advice) if not graph
    )


def _first_edges(hypergraph: Hypergraph) -> Iterator[tuple[str, str]]:
    if annotations_of(hypergraph).table_labels:
        return

    def spelt(members: Array) -> str:
        labels = [repr(hypergraph.nodes[node]) for node in members[:8]]
        more = f" and {len(members) - 8:,} more" if len(members) > 8 else ""
        return ", ".join(labels) + more or "(none)"

    for edge, name in enumerate(hypergraph.edge_ids[:3]):
        sides = (
            side.listed[side.offsets[edge] : side.offsets[edge + 1]]
            for side in sides_of(hypergraph)
        )
        yield "" if edge else "first edges", printable(f"{name}: {' -> '.join(map(spelt, sides))}")


def _store_facts(ensemble: Ensemble) -> Iterator[tuple[str, Any]]:
    lacking = len(ensemble) - count_intact(ensemble)
    rest = f" ({lacking:,} unfinished or damaged)" if lacking else ""
    yield "samples", f"{len(ensemble):,}{rest}"
    yield "start", str(ensemble.start)
    for name, value in recipe_of(ensemble).settings().items():
        yield name, spelt_out(value) if name == "constraints" else str(value)


def run(arguments: Namespace) -> None:
    if is_store(arguments):
        facts = [*_store_facts(ensemble := open_stored(arguments))]
        if not isinstance(ensemble, WithoutObserved):
            facts += _facts(ensemble.observed)
    else:
        hypergraph, format, details = read_input(arguments)
        facts = [
            ("format", format),
            *details.items(),
            *_facts(hypergraph),
            *_first_edges(hypergraph),
        ]
    width = max(len(name) for name, _ in facts)
    for name, value in facts:
        print(f"{name:<{width}}  {value}")
