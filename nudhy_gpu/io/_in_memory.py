"""What `Hypergraph`'s own methods make of lists, arrays and graphs. They are read as files are."""

from collections.abc import Iterator, Sequence, Set
from dataclasses import replace
from typing import Any

import numpy as np

from .._core.annotations import flat_attributes
from .._core.building import distinct_labels, is_missing, sides_from_lists, split_edges
from .._core.constraints import ends_of_links, is_made_of_links
from .._core.errors import InputError, optional
from .._core.hypergraph import Hypergraph, annotations_of, library_of, sides_of
from ._audit import audited
from ._formats.graphs import links_of_object
from ._formats.matrices import matrix_of
from ._options import ReadOptions
from ._shapes import Labels, Links, Lists, Matrix


def _as(cls: Any, hypergraph: Hypergraph) -> Any:
    return cls(hypergraph.nodes, sides_of(hypergraph), annotations_of(hypergraph))


def from_edges(cls: Any, edges: Any, nodes: Any, directed: bool) -> Any:
    if library_of(type(edges)) == "networkx" and hasattr(edges, "edges"):
        raise InputError("this is a whole graph, for Hypergraph.from_graph")
    edges = list(edges) if isinstance(edges, Iterator) else edges
    hypergraph = cls(*sides_from_lists(split_edges(edges, directed), nodes))
    are_lines = not directed and nodes is None and not any(isinstance(each, Set) for each in edges)
    audited(Lists(hypergraph, "edge {}".format, are_lines), ReadOptions(), "the edges", ())
    return hypergraph


def _numbers(given: Any) -> Any:
    """What is masked or missing is NaN."""
    if hasattr(given, "tocsc"):
        return given
    if isinstance(given, np.ma.MaskedArray | list | tuple):
        given = np.ma.array(given)
        given = given.astype(float).filled(np.nan) if np.ma.is_masked(given) else given.data
    if (cells := np.asarray(given)).dtype == object:
        gaps = np.array([*map(is_missing, cells.ravel())], bool).reshape(cells.shape)
        return np.where(gaps, np.nan, cells).astype(float)
    return cells if cells.dtype.kind in "biuf" else cells.astype(float, casting="safe")


def _matrix(given: Any, what: str = "an incidence matrix") -> Matrix:
    try:
        cells = _numbers(given)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be a rectangle of real numbers") from None
    if cells.ndim != 2:
        raise InputError(f"{what} has two axes (nodes x edges), not {cells.ndim}")
    labels: Any = tuple(tuple(range(length)) for length in cells.shape)
    if is_frame := hasattr(given, "columns") and hasattr(given, "index"):
        labels = tuple(given.index.tolist()), tuple(given.columns.tolist())

    def name(row: int, column: int) -> str:
        return f"row {labels[0][row]!r}, column {labels[1][column]!r}"

    return replace(matrix_of(cells, labels, "the matrix", name), has_ids=is_frame)


def _labelled(matrix: Matrix, labels: Sequence[Labels]) -> Matrix:
    rows, columns = distinct_labels(labels[0], "nodes"), distinct_labels(labels[1], "the columns")
    return replace(matrix, labels=(rows, columns))


def from_incidence(cls: Any, matrix: Any, targets: Any, nodes: Any, given: dict[str, Any]) -> Any:
    options = ReadOptions.checked(given)
    if options.signed and targets is not None:
        raise InputError("a signed matrix holds the targets too, so give no second one")
    matrices = [_matrix(each) for each in ([matrix] if targets is None else [matrix, targets])]
    first, last, axis = matrices[0], matrices[-1], int(options.nodes_in == "columns")
    if first.has_ids and last.has_ids and first.labels != last.labels:
        raise InputError("the two frames must have the same labels in the same order")
    if first.shape != last.shape:
        raise InputError(f"sources and targets differ in shape: {first.shape} and {last.shape}")
    labels = [*first.labels]
    if nodes is not None:
        labels[axis] = distinct_labels(nodes, "nodes")
        if len(labels[axis]) != first.shape[axis]:
            kind = options.nodes_in or "rows"
            raise InputError(f"nodes has {len(labels[axis])} labels for {first.shape[axis]} {kind}")
    found = [audited(_labelled(each, labels), options, "the matrix", given) for each in matrices]
    sides = tuple(side for each in found for side in sides_of(each))
    return cls(found[0].nodes, sides, annotations_of(found[0]))


def from_counts(cls: Any, table: Any) -> Any:
    matrix, options = _matrix(table, "a table of counts"), ReadOptions(weights="counts")
    return _as(cls, audited(_labelled(matrix, matrix.labels), options, "the table", ()))


def _links_of_networkx(graph: Any) -> Links:
    links, number = list(graph.edges(data=True)), {node: k for k, node in enumerate(graph)}
    ends = np.array([(number[one], number[other]) for one, other, _ in links], np.int64)
    attributes = graph.nodes.values(), [each for *_, each in links], graph.graph
    return links_of_object(tuple(number), ends.reshape(-1, 2), graph.is_directed(), attributes)


def _links_of_igraph(graph: Any) -> Links:
    names = graph.vs["name"] if "name" in graph.vs.attributes() else range(graph.vcount())
    attributes = (
        ({key: x for key, x in each.attributes().items() if key != "name"} for each in graph.vs),
        [each.attributes() for each in graph.es],
        {key: graph[key] for key in graph.attributes()},
    )
    ends = np.array(graph.get_edgelist(), np.int64).reshape(-1, 2)
    nodes = distinct_labels(names, "the vertices' names")
    return links_of_object(nodes, ends, graph.is_directed(), attributes)


def from_graph(cls: Any, graph: Any, given: dict[str, Any]) -> Any:
    options = ReadOptions.checked(given)
    links: Links | Matrix
    if library_of(type(graph)) == "networkx" and hasattr(graph, "edges"):
        links = _links_of_networkx(graph)
    elif hasattr(graph, "get_edgelist"):
        links = _links_of_igraph(graph)
    else:
        matrix = _matrix(graph, "unless a graph is NetworkX's or igraph's, its adjacency matrix")
        links = replace(_labelled(matrix, matrix.labels), is_adjacency=True)
    return _as(cls, audited(links, options, "the graph", given))


def to_graph(hypergraph: Hypergraph) -> Any:
    networkx, notes = optional("networkx", "networkx"), annotations_of(hypergraph)
    if not is_made_of_links(hypergraph) or notes.table_labels:
        raise InputError("this is not a graph; nudhy_gpu.to_networkx gives its bipartite one")
    nodes, ends = hypergraph.nodes, ends_of_links(hypergraph)
    repeats = len(np.unique(ends[:, 0].astype(np.int64) << 32 | ends[:, 1])) < len(ends)
    kind = "DiGraph" if hypergraph.directed else "Graph"
    graph = getattr(networkx, f"Multi{kind}" if repeats else kind)()
    graph.graph.update(hypergraph.metadata)
    graph.add_nodes_from((v, flat_attributes(notes.nodes.get(k, {}))) for k, v in enumerate(nodes))
    graph.add_edges_from(
        (nodes[a], nodes[b], flat_attributes(notes.edges.get(k, {})))
        for k, (a, b) in enumerate(ends.tolist())
    )
    return graph
