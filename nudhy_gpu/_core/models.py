"""The kinds of input, and what each null model takes and keeps. This imports nothing heavy."""

from dataclasses import dataclass
from enum import Flag, auto


class Kind(Flag):
    """What an input is. A *graph* is any hypergraph whose edges each link two nodes."""

    UNDIRECTED = auto()
    DIRECTED = auto()
    GRAPH = auto()
    DIGRAPH = auto()
    COUNTS = auto()


ANY_UNDIRECTED, ANY_DIRECTED = Kind.UNDIRECTED | Kind.GRAPH, Kind.DIRECTED | Kind.DIGRAPH
ANY_GRAPH, PRESENCES = Kind.GRAPH | Kind.DIGRAPH, ANY_UNDIRECTED | ANY_DIRECTED

_AS_GRAPH = "as from Hypergraph.from_graph or format='graph' (--format graph)"
_KINDS_IN_WORDS = {
    ANY_UNDIRECTED: "an undirected hypergraph",
    ANY_DIRECTED: "a directed hypergraph",
    ANY_GRAPH: f"a graph, {_AS_GRAPH}",
    Kind.DIGRAPH: f"a directed graph, {_AS_GRAPH}",
    Kind.COUNTS: "a table of counts, from Hypergraph.from_counts or weights='counts' "
    "(--weights counts)",
}


def kinds_in_words(kinds: Kind) -> str:
    listed = " or ".join(str(kind.name).lower() for kind in kinds)
    return _KINDS_IN_WORDS.get(kinds, f"an input of the kind {listed}")


class Kept(Flag):
    """What every sample has in common with the input, beside its nodes."""

    NOTHING = 0
    EDGES = auto()  # their number, and so their ids and attributes
    SIZES = auto()
    DEGREES = auto()


MARGINS = Kept.EDGES | Kept.SIZES | Kept.DEGREES
KEPT_IN_WORDS = {
    Kept.EDGES: "the edges",
    Kept.SIZES: "each edge's sizes",
    Kept.DEGREES: "each node's degrees",
}


@dataclass(frozen=True)
class Model:
    summary: str  # of what it keeps, for the command's help
    keeps: Kept
    takes: Kind
    constraints: tuple[str, ...] = ()  # that can go with it
    has_chain: bool = False  # and otherwise it is drawn directly
    parts_repeats: bool = True  # whether the copies of a repeated edge come to differ
    # Whether a sample would have the same samples as the input has, on which p-values rest.
    is_exact: bool = True


MODELS = {
    "degs": Model(
        "each node's degrees and each edge's sizes (the default)",
        MARGINS,
        PRESENCES | Kind.COUNTS,
        ("edge_strata", "node_strata", "disjoint", "distinct"),
        has_chain=True,
    ),
    "joint": Model(
        "those, and which degrees go with which sizes",
        MARGINS,
        PRESENCES | Kind.COUNTS,
        ("disjoint", "distinct"),
        has_chain=True,
    ),
    "labels": Model(
        "everything but which node is which",
        Kept.EDGES | Kept.SIZES,
        PRESENCES,
        ("node_strata", "disjoint", "distinct"),
        parts_repeats=False,
    ),
    "sizes": Model("only each edge's sizes", Kept.EDGES | Kept.SIZES, PRESENCES, ("edge_strata",)),
    "sizes-disjoint": Model(
        "the same, with no node on both sides of an edge",
        Kept.EDGES | Kept.SIZES,
        ANY_DIRECTED,
        ("edge_strata",),
    ),
    "redi": Model(
        "only the nodes; edges are grown by attachment to groups",
        Kept.NOTHING,
        ANY_DIRECTED,
        is_exact=False,
    ),
    "redi-degree": Model(
        "only the nodes; edges are grown by attachment to nodes",
        Kept.NOTHING,
        ANY_DIRECTED,
        is_exact=False,
    ),
}
CHAIN_MODELS = tuple(name for name, model in MODELS.items() if model.has_chain)
OBSERVED = "observed"  # the model of a batch that holds the input itself


def keeps(model: str, margins: Kept) -> bool:
    return model == OBSERVED or margins in MODELS[model].keeps
