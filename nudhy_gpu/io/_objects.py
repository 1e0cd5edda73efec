"""Other libraries' objects, both ways. Each library is imported only when it is used."""

import copy
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

from .._core.annotations import Annotations
from .._core.building import sides_from_lists, split_edges
from .._core.errors import InputError, optional, warn
from .._core.hypergraph import Hypergraph, annotations_of, require_hypergraph
from ._audit import audited
from ._formats.tables import table_of
from ._formats.text import without_repeats_of
from ._options import Column, ReadOptions
from ._shapes import Lists
from ._writing.cells import table_rows

Attributes = Mapping[Any, Mapping[str, Any]]
_ORDINARY = "For an ordinary graph, use Hypergraph.from_graph, which keeps its links distinct"


def _require(value: Any, kinds: Any, name: str) -> None:
    if not isinstance(value, kinds):
        raise InputError(f"expected {name}, not a {type(value).__name__}")


def _assemble(
    edges: Iterable[Any],
    directed: bool,
    attributes: tuple[Attributes, Attributes, Mapping[str, Any]],
    weights: str | None,
) -> Hypergraph:
    """The attributes are of every node, of every edge, and of the whole, each in order."""
    nodes, edge_attributes, metadata = copy.deepcopy(attributes)
    labels, sides = sides_from_lists(split_edges(edges, directed), list(nodes))
    node_records, edge_records = (
        {k: {"attrs": dict(attrs)} for k, attrs in enumerate(table.values()) if attrs}
        for table in (nodes, edge_attributes)
    )
    ids = tuple(edge_attributes)
    notes = Annotations(ids, node_records, edge_records, metadata=dict(metadata))
    lists = Lists(Hypergraph(labels, sides, notes), lambda k: f"edge {ids[k]!r}")
    return audited(lists, ReadOptions.checked({"weights": weights}), "the nodes", ["weights"])


def _warn_of_incidence_attributes(hypergraph: Hypergraph, library: str) -> None:
    if annotations_of(require_hypergraph(hypergraph)).incidences:
        warn(f"the attributes of incidences are not passed to {library}")


def from_xgi(network: Any, *, weights: str | None = None) -> Hypergraph:
    """From an `xgi.Hypergraph` or `xgi.DiHypergraph`, whose tail is our source.

    Parameters
    ----------
    network
        The XGI object.
    weights
        "repeat" turns whole-number edge weights into repeated edges, and "ignore" silences the
        warning about them.

    Returns
    -------
    Hypergraph

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> import xgi
    >>> nd.from_xgi(xgi.DiHypergraph([([1], [2])])).edges()
    [((1,), (2,))]
    """
    xgi = optional("xgi", "xgi")
    _require(network, (xgi.Hypergraph, xgi.DiHypergraph), "an XGI Hypergraph or DiHypergraph")
    directed = isinstance(network, xgi.DiHypergraph)
    edges = network.edges.dimembers() if directed else network.edges.members()
    nodes, ids = ({name: view[name] for name in view} for view in (network.nodes, network.edges))
    metadata = xgi.to_hif_dict(_without_members(network)).get("metadata", {})
    return _assemble(edges, directed, (nodes, ids, metadata), weights)


def _without_members(network: Any) -> Any:
    """XGI's only public way to list a network's own attributes is to export it."""
    emptied = network.copy()
    emptied.clear(remove_net_attr=False)
    return emptied


def to_xgi(hypergraph: Hypergraph) -> Any:
    """As an `xgi.Hypergraph` or `xgi.DiHypergraph`, with ids and attributes.

    Parameters
    ----------
    hypergraph
        The Hypergraph.

    Returns
    -------
    xgi.Hypergraph or xgi.DiHypergraph

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> nd.to_xgi(H).num_edges
    4
    """
    xgi = optional("xgi", "xgi")
    _warn_of_incidence_attributes(hypergraph, "XGI")
    network = xgi.DiHypergraph() if hypergraph.directed else xgi.Hypergraph()
    for node in hypergraph.nodes:
        network.add_node(node)
    for name, edge in zip(hypergraph.edge_ids, hypergraph.edges(), strict=True):
        network.add_edge(edge, idx=name)
    network.set_node_attributes(hypergraph.node_attrs)
    network.set_edge_attributes(hypergraph.edge_attrs)
    for key, value in hypergraph.metadata.items():
        network[key] = value
    return network


def _have_sides(edges: list[Any], nodes: Iterable[Hashable]) -> bool:
    """Hypergraphx's temporal and multiplex classes take a pair of tuples as sources and targets."""
    labels = set(nodes)
    found = {not labels.issuperset(edge) for edge in edges}
    if len(found) > 1:
        raise InputError("some of the edges are directed, and some are not")
    return True in found


def from_hypergraphx(network: Any, *, weights: str | None = None) -> Hypergraph:
    """From a Hypergraphx hypergraph: plain, directed, temporal or multiplex.

    An edge's time or layer becomes its attribute "time" or "layer", which `edge_strata` can name.

    Parameters
    ----------
    network
        The Hypergraphx object.
    weights
        "repeat" turns whole-number edge weights into repeated edges, and "ignore" silences the
        warning about them.

    Returns
    -------
    Hypergraph

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> import hypergraphx
    >>> nd.from_hypergraphx(hypergraphx.Hypergraph([(1, 2), (2, 3, 4)])).edges()
    [(1, 2), (2, 3, 4)]
    """
    hgx = optional("hypergraphx", "hypergraphx")
    keyed = {"time": hgx.TemporalHypergraph, "layer": hgx.MultiplexHypergraph}
    kinds = (hgx.Hypergraph, hgx.DirectedHypergraph, *keyed.values())
    _require(network, kinds, "a Hypergraphx hypergraph")
    edges = network.get_edges(metadata=True)
    attributes = {
        k: {**attrs, **({"weight": weight} if (weight := network.get_weight(edge)) != 1 else {})}
        for k, (edge, attrs) in enumerate(edges.items())
    }
    directed = isinstance(network, hgx.DirectedHypergraph)
    for name in (name for name, kind in keyed.items() if isinstance(network, kind)):
        for attrs, (key, edge) in zip(attributes.values(), edges, strict=True):
            if attrs.setdefault(name, key) != key:
                raise InputError(
                    f"edge {edge!r} has the {name} {key!r}, and another in its metadata"
                )
        edges = [edge for _, edge in edges]
        directed = _have_sides(edges, network.get_nodes())
    own = {
        k: v for k, v in network.get_hypergraph_metadata().items() if k not in ("weighted", "type")
    }
    return _assemble(
        list(edges), directed, (network.get_nodes(metadata=True), attributes, own), weights
    )


def to_hypergraphx(hypergraph: Hypergraph) -> Any:
    """As a weighted Hypergraphx hypergraph, in which repeated edges are one edge's weight.

    Parameters
    ----------
    hypergraph
        The Hypergraph.

    Returns
    -------
    hypergraphx.Hypergraph or hypergraphx.DirectedHypergraph

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> nd.to_hypergraphx(H).num_edges()
    4
    """
    hgx = optional("hypergraphx", "hypergraphx")
    _warn_of_incidence_attributes(hypergraph, "Hypergraphx")
    kind = hgx.DirectedHypergraph if hypergraph.directed else hgx.Hypergraph
    network = kind(weighted=True, hypergraph_metadata=hypergraph.metadata)
    node_attrs, edge_attrs = hypergraph.node_attrs, hypergraph.edge_attrs
    for node in hypergraph.nodes:
        network.add_node(node, node_attrs.get(node))
    totals: Counter[Any] = Counter()
    kept: dict[Any, dict[str, Any]] = {}
    differing = 0
    for name, edge in zip(hypergraph.edge_ids, hypergraph.edges(), strict=True):
        try:
            key = (
                tuple(tuple(sorted(s)) for s in edge)
                if hypergraph.directed
                else tuple(sorted(edge))
            )
        except TypeError:
            raise InputError(
                f"Hypergraphx sorts an edge's nodes, and cannot sort {edge!r}"
            ) from None
        attrs = edge_attrs.get(name, {})
        totals[key] += attrs.pop("weight", 1)
        differing += kept.setdefault(key, attrs) != attrs
    if differing:
        warn(f"Hypergraphx merges repeated edges, so {differing} of them lose their own attributes")
    for key, weight in totals.items():
        network.add_edge(key, weight=weight, metadata=kept[key])
    return network


def from_networkx(graph: Any, nodes: Iterable[Hashable] | None = None) -> Hypergraph:
    """From a bipartite NetworkX graph. In a DiGraph, arcs run source -> edge -> target.

    Parameters
    ----------
    graph
        The NetworkX graph.
    nodes
        The vertices that are our nodes: by default, those whose "bipartite" is 0.

    Returns
    -------
    Hypergraph

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> import networkx
    >>> nd.from_networkx(networkx.Graph([("a", 1), ("b", 1)]), nodes=["a", "b"]).edges()
    [('a', 'b')]
    """
    _require(graph, optional("networkx", "networkx").Graph, "a NetworkX graph")
    if nodes is None:
        if unmarked := [v for v, part in graph.nodes(data="bipartite") if part not in (0, 1)]:
            raise InputError(
                f'vertex {unmarked[0]!r} has no "bipartite" of 0 or 1; or give nodes=. {_ORDINARY}'
            )
        nodes = (vertex for vertex, part in graph.nodes(data="bipartite") if part == 0)
    ours = set(nodes)
    if strangers := ours - set(graph):
        raise InputError(f"{min(map(repr, strangers))} is in nodes but not in the graph")
    for one, other in graph.edges():
        if (one in ours) == (other in ours):
            raise InputError(
                f"the graph is not bipartite: {one!r} and {other!r} are in one part. {_ORDINARY}"
            )
    if any(attrs for *_, attrs in graph.edges(data=True)):
        warn("the weights and attributes of the graph's links are ignored")
    if graph.is_multigraph() and any(graph.number_of_edges(u, v) > 1 for u, v in graph.edges()):
        warn("parallel links are counted once")

    # Names that to_networkx wrapped, to keep the two parts apart, are unwrapped.
    wrapped = bool(graph.graph.get("nudhy_wrapped_edges"))
    parts: list[dict[Hashable, Any]] = [{}, {}]
    for vertex, attrs in graph.nodes(data=True):
        name = vertex[1] if wrapped and vertex not in ours else vertex
        parts[vertex not in ours][name] = {k: v for k, v in attrs.items() if k != "bipartite"}
    directed = graph.is_directed()
    edges = [
        (list(graph.pred[v]), list(graph.succ[v])) if directed else list(graph[v])
        for v in graph
        if v not in ours
    ]
    metadata = {k: v for k, v in graph.graph.items() if k != "nudhy_wrapped_edges"}
    return _assemble(edges, directed, (parts[0], parts[1], metadata), None)


def to_networkx(hypergraph: Hypergraph) -> Any:
    """As a bipartite graph: nodes have "bipartite" 0, and edges, named ("edge", id), have 1.

    Parameters
    ----------
    hypergraph
        The Hypergraph.

    Returns
    -------
    networkx.Graph or networkx.DiGraph

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> sorted(nd.to_networkx(H)["edge", 0])
    [0, 1, 2]
    """
    networkx = optional("networkx", "networkx")
    _warn_of_incidence_attributes(hypergraph, "NetworkX")
    graph = networkx.DiGraph() if hypergraph.directed else networkx.Graph()
    graph.graph.update(hypergraph.metadata, nudhy_wrapped_edges=True)
    node_attrs, edge_attrs = hypergraph.node_attrs, hypergraph.edge_attrs
    graph.add_nodes_from((v, {**node_attrs.get(v, {}), "bipartite": 0}) for v in hypergraph.nodes)
    for name, edge in zip(hypergraph.edge_ids, hypergraph.edges(), strict=True):
        if (vertex := ("edge", name)) in graph:
            raise InputError(f"the node {vertex!r} has the name that an edge needs")
        graph.add_nodes_from([(vertex, {**edge_attrs.get(name, {}), "bipartite": 1})])
        sources, targets = edge if hypergraph.directed else (edge, ())
        graph.add_edges_from([*((v, vertex) for v in sources), *((vertex, v) for v in targets)])
    return graph


def from_frame(
    frame: Any,
    *,
    directed: bool | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    skip_rows: int | None = None,
    comments: bool | None = None,
    quotes: str | None = None,
    threshold: float | str | None = None,
    weights: str | None = None,
    nodes_in: str | None = None,
    edge_column: Column | None = None,
    node_column: Column | None = None,
    role_column: Column | None = None,
    weight_column: Column | None = None,
    source_role: str | None = None,
    sheet: str | None = None,
    source_column: Column | None = None,
    target_column: Column | None = None,
    split: str | bool | None = None,
    where: Mapping[Any, Any] | None = None,
    decimal: str | None = None,
    absent: str | Sequence[str] | None = None,
    fill_down: bool | None = None,
) -> Hypergraph:
    """From a pandas frame with a row for each membership, and the options of a table file.

    The options about a file's text have no effect here. For a frame that is a 0/1 matrix, use
    `Hypergraph.from_incidence`.

    Parameters
    ----------
    frame
        A pandas frame.
    directed, encoding, delimiter, header, skip_rows, comments, quotes, threshold, weights
        As in `read`.
    nodes_in, edge_column, node_column, role_column, weight_column, source_role, sheet
        As in `read`.
    source_column, target_column, split, where, decimal, absent, fill_down
        As in `read`.

    Returns
    -------
    Hypergraph

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> import pandas
    >>> frame = pandas.DataFrame({"bill": [1, 1, 2], "member": ["Ada", "Ben", "Ben"]})
    >>> nd.from_frame(frame, edge_column="bill", node_column="member").edges()
    [('Ada', 'Ben'), ('Ben',)]
    """
    _require(frame, optional("pandas", "pandas").DataFrame, "a pandas DataFrame")
    options = ReadOptions.checked(locals())

    def column(position: int) -> list[Any]:
        cells = frame.iloc[:, position]
        return [None if gap else x for x, gap in zip(cells.tolist(), cells.isna(), strict=True)]

    def at(row: int) -> str:
        return f"row {frame.index[row]}"

    header = frame.columns.tolist()
    if header and isinstance(header[0], str) and header[0] in column(0):
        frame = frame.iloc[list(without_repeats_of(header, frame.astype(str).values.tolist(), at))]
    return audited(table_of(header, column, options, "the frame", at), options, "the frame")


def to_frame(hypergraph: Hypergraph) -> Any:
    """As a pandas frame with the columns edge, node and, if directed, role.

    An empty edge has a row with no node, and an isolated node a row with no edge.

    Parameters
    ----------
    hypergraph
        The Hypergraph.

    Returns
    -------
    pandas.DataFrame

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1, 2]), ([1], [0]), ([2], [0, 3]), ([3], [1])])
    >>> nd.to_frame(H).head(2).values.tolist()
    [[0, 0, 'source'], [0, 1, 'target']]
    """
    if annotations_of(require_hypergraph(hypergraph)).has_attributes:
        warn("a frame leaves out attributes and metadata")
    header, *rows = table_rows(hypergraph, hypergraph.nodes, hypergraph.edge_ids, None)
    # Integer labels beside a blank would otherwise turn into floats.
    frame = optional("pandas", "pandas").DataFrame(rows, columns=header, dtype=object)
    return frame if any(None in row for row in rows) else frame.infer_objects()
