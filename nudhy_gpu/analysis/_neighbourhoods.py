"""Statistics of who is next to whom: motifs, clustering and assortativity."""

from typing import Any

import numpy as np

from .._backends import tables_on
from .._chains.bitsets import SideBits
from .._core.forms import on_host
from .._core.memory import require_memory
from .._core.side import Array, ceil_div
from .._core.tables import spans_between
from ..kernels.base.bits import words_for
from ..kernels.statistics import neighbourhoods
from ..kernels.statistics.bit_sums import DegreePlanes, sum_moments_by_bits
from ..kernels.statistics.line_sums import (
    ALL_PAIRS,
    LIMB,
    N_MOMENTS,
    TOP_AND_BOTTOM,
    TOP_TWO,
    sum_degree_moments,
)
from ._engine.common import Data, observed_of
from ._engine.declarations import Axis, Declaration, Runs, declares, require_fit
from ._engine.portions import ByBits, Portion, evaluate, share_of

MOTIFS = ("path", "triangle", "triple", "triple+1", "triple+2", "triple+3")


@declares(Declaration(title="motif count", labels=MOTIFS, is_ordered=True, merges_repeats=True))
def motifs(data: Data, side: str | None = None) -> Any:
    """How often each of the six ways to connect three nodes occurs.

    A count that is higher than in the samples marks a pattern that the system favours, and a lower
    one a pattern that it avoids.

    It equals Hypergraphx's `compute_motifs`. Only edges of two or three nodes count, repeats once.
    Isolated nodes play no part. Hypergraphx shuffles within edge sizes, which here is
    `edge_strata="size"`.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    side
        "source" or "target"; None if undirected.

    Returns
    -------
    numpy.ndarray
        The paths and triangles of pairs, and the triples with 0, 1, 2 and 3 of their pairs.

    References
    ----------
    Lotito, Musciotto, Montresor and Battiston (2022), Communications Physics 5, 79.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> nd.analysis.motifs(H).tolist()
    [2, 0, 0, 1, 0, 0]
    """
    require_fit(motifs, data)

    def measure(portion: Portion) -> Array:
        arguments = (portion.edges(side).lines, portion.observed.n_nodes)
        return portion.run_on_cpu(neighbourhoods.count_motifs, len(MOTIFS), np.int64, *arguments)

    return evaluate(data, measure)


@declares(
    Declaration(
        title="clustering",
        axis=Axis.NODE,
        merges_repeats=("projection",),
        kinds=("projection", "two_node"),
    )
)
def clustering(data: Data, side: str | None = None, *, kind: str = "projection") -> Any:
    """How tightly knit each node's neighbours are. Two nodes are neighbours if they share an edge.

    High, near 1, means that the node lies within one close circle, and low that its neighbours are
    strangers to each other.

    It equals XGI's. An isolated node gets 0. Repeated edges change nothing in the projection, and
    each count in the two-node kind.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    side
        "source" or "target"; None if undirected.
    kind
        "projection" for the share of a node's pairs of neighbours that are neighbours, or
        "two_node" for the mean Jaccard overlap of its edges with each neighbour's.

    Returns
    -------
    numpy.ndarray
        A value for each node.

    References
    ----------
    Watts and Strogatz (1998), Nature 393, 440-442.

    Latapy, Magnien and Del Vecchio (2008), Social Networks 30, 31-48.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> nd.analysis.clustering(H).round(2)
    array([0.67, 1.  , 0.67, 1.  ])
    """
    require_fit(clustering, data, kind)
    n_nodes = observed_of(data).n_nodes

    def measure(portion: Portion) -> Array:
        edges, meetings = portion.edges(side).lines, int(portion.edges(side).layout.n_pairs[0])
        links = min(meetings, n_nodes * (n_nodes - 1) // 2)
        if kind == "projection" and words_for(n_nodes) * n_nodes <= 2 * links:
            return portion.run_on_cpu(neighbourhoods.cluster_by_bits, n_nodes, float, edges)
        lists = (portion.nodes(side).lines, edges)
        if kind == "two_node":
            return portion.run_on_cpu(neighbourhoods.cluster_by_overlap, n_nodes, float, *lists)
        require_memory(16 * links, f"the projection's {links:,} links", 'use kind="two_node"')
        return portion.run_on_cpu(neighbourhoods.cluster_by_lists, n_nodes, float, *lists, links)

    return evaluate(data, measure, sample_bytes=8 * n_nodes)


_PAIRINGS = {"uniform": ALL_PAIRS, "top-2": TOP_TWO, "top-bottom": TOP_AND_BOTTOM}


_EDGES_PER_ITEM = {False: 256, True: 8}  # on a CPU, and where items run at once


def _planes(values: Array) -> Array:
    """A bitset for each binary digit, from the highest."""
    digits = np.arange(int(values.max()).bit_length())[::-1, None]
    cells = np.zeros((len(digits), 32 * ceil_div(len(values), 32)), np.uint8)
    cells[:, : len(values)] = values >> digits & 1
    return np.packbits(cells, axis=1, bitorder="little").view("<u4")


def _add_moments_by_bits(portion: Portion, side: str | None, held: SideBits, sums: Any) -> None:
    device, bits = portion.device, held.edges

    def make() -> tuple[Array, Array, Array, DegreePlanes]:
        degrees = portion.observed.degrees(side)[held.layout.places.node_numbers].astype(np.int64)
        sizes = np.diff(held.layout.places.edge_places)
        lines, step = held.layout.every_line[sizes > 1], _EDGES_PER_ITEM[device.runs_items_at_once]
        pieces = spans_between(np.append(np.arange(0, len(lines), step), len(lines)))
        return pieces, lines, sizes[lines], DegreePlanes(_planes(degrees), _planes(degrees**2))

    pieces, lines, sizes, planes = portion.plan(("moments", side, device.runs_items_at_once), make)
    tables = (
        device.table(pieces),
        device.table(lines),
        device.table(sizes),
        tables_on(device, planes),
    )
    shape, work = (bits.n_vectors(device), len(pieces)), bits.blocks.shape[1]
    device.launch(sum_moments_by_bits, shape, work, bits.on(device), *tables, sums)


def degree_moments(portion: Portion, side: str | None, pairing: int = ALL_PAIRS) -> Array:
    """Lists are read once, so making bitsets of them never pays."""
    sums = portion.zeros(N_MOMENTS)
    if pairing == ALL_PAIRS and (held := portion.held_bits(side)):
        _add_moments_by_bits(portion, side, held, sums)
        return on_host(sums)
    edges = portion.edges(side)
    degrees = portion.device.table(portion.node_layout(side).sizes)
    edges.laid_out(edges.layout.with_pairs).launch(sum_degree_moments, degrees, pairing, sums)
    return on_host(sums)


@declares(Declaration(title="assortativity", kinds=tuple(_PAIRINGS), runs=Runs.ON_GPU))
def assortativity(data: Data, side: str | None = None, *, kind: str = "uniform") -> Any:
    """Whether nodes that are in many edges meet each other, rather than nodes that are in few.

    This is the correlation of the degrees of nodes that share an edge. High, above 0, means that
    like meets like, and low, below 0, that busy nodes meet quiet ones.

    It equals XGI's with `exact=True`. Repeated edges each count. Isolated nodes and edges of one
    node play no part.

    Parameters
    ----------
    data
        A Hypergraph, or an Ensemble for a result for each sample.
    side
        "source" or "target"; None if undirected.
    kind
        Which two nodes of each edge are paired: "uniform" for any two, "top-2" for those of highest
        degree, or "top-bottom" for the highest and the lowest.

    Returns
    -------
    float
        From -1 to 1.

    References
    ----------
    Chodrow (2020), Journal of Complex Networks 8, cnaa018.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> round(nd.analysis.assortativity(H), 2)
    -0.5
    """
    require_fit(assortativity, data, kind)
    pairing = _PAIRINGS[kind]

    def measure(portion: Portion) -> Array:
        paired = portion.natural_layout(side).by_size.with_pairs
        count = 2 * (int(paired.n_pairs[0]) if pairing == ALL_PAIRS else paired.n_lines)
        # In Python's integers, which are exact, since the terms nearly cancel.
        total, *limbs = degree_moments(portion, side, pairing).astype(object).T
        variance, covariance = (
            (count * ((high << LIMB) + low) - total * total).astype(float)
            for high, low in (limbs[:2], limbs[2:])
        )
        return share_of(covariance, variance)

    by_bits = ByBits(side) if pairing == ALL_PAIRS else None
    return evaluate(data, measure, portable=True, by_bits=by_bits)
