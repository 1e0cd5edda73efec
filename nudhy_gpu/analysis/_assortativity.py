"""Assortativity, and the sums of degrees over pairs of nodes that it is made of."""

from typing import Any

import numpy as np

from .._backends import tables_on
from .._chains.bitsets import SideBits
from .._core.forms import on_host
from .._core.side import Array, ceil_div
from .._core.tables import spans_between
from ..kernels.statistics.bit_sums import DegreePlanes, sum_extremes_by_bits, sum_moments_by_bits
from ..kernels.statistics.line_sums import (
    ALL_PAIRS,
    HIGH_SQUARES,
    LIMB,
    LOW_SQUARES,
    N_MOMENTS,
    TOP_AND_BOTTOM,
    TOP_TWO,
    sum_degree_moments,
)
from ._engine.common import Data
from ._engine.declarations import Declaration, Runs, declares, require_fit
from ._engine.portions import ByBits, Portion, evaluate, share_of
from ._engine.sample_bits import node_bits

_PAIRINGS = {"uniform": ALL_PAIRS, "top-2": TOP_TWO, "top-bottom": TOP_AND_BOTTOM}
_EDGES_PER_ITEM = {False: 64, True: 8}  # on a CPU, and where items run at once


def _pieces(portion: Portion, n_edges: int) -> Any:
    step = _EDGES_PER_ITEM[portion.device.runs_items_at_once]

    def make() -> Array:
        return spans_between(np.append(np.arange(0, n_edges, step), n_edges))

    return portion.device.table(portion.plan(("even pieces", n_edges, step), make))


def _planes(values: Array) -> Array:
    """A bitset for each binary digit, from the highest."""
    digits = np.arange(int(values.max()).bit_length())[::-1, None]
    cells = np.zeros((len(digits), 32 * ceil_div(len(values), 32)), np.uint8)
    cells[:, : len(values)] = values >> digits & 1
    return np.packbits(cells, axis=1, bitorder="little").view("<u4")


def _add_all_pairs(portion: Portion, side: str | None, held: SideBits, sums: Any) -> None:
    def make() -> tuple[Array, Array, DegreePlanes]:
        degrees = portion.observed.degrees(side)[held.layout.places.node_numbers].astype(np.int64)
        sizes = np.diff(held.layout.places.edge_places)
        lines = held.layout.every_line[sizes > 1]
        return lines, sizes[lines], DegreePlanes(_planes(degrees), _planes(degrees**2))

    device, bits = portion.device, held.edges
    lines, sizes, planes = portion.plan(("moments", side), make)
    pieces = _pieces(portion, len(lines))
    tables = (pieces, device.table(lines), device.table(sizes), tables_on(device, planes))
    shape, work = (bits.n_vectors(device), len(pieces)), bits.blocks.shape[1]
    device.launch(sum_moments_by_bits, shape, work, bits.on(device), *tables, sums)


def _add_extremes(portion: Portion, side: str | None, pairing: int, sums: Any) -> None:
    """Transposing there and back puts each edge's nodes in the order of their degrees."""
    device, nodes, layout = portion.device, node_bits(portion, side, 2), portion.node_layout(side)
    order = layout.order[0, : len(layout.not_empty)]
    bits = nodes.bits.transposed(device, nodes.places[order])
    pieces = _pieces(portion, portion.natural_layout(side).with_pairs.n_lines)
    shape, work = (bits.n_vectors(device), len(pieces)), bits.blocks.shape[1]
    degrees = device.table(layout.sizes[0, order])
    device.launch(
        sum_extremes_by_bits, shape, work, bits.on(device), pieces, degrees, pairing, sums
    )


def degree_moments(portion: Portion, side: str | None, pairing: int = ALL_PAIRS) -> Array:
    """Lists are read only once, so making bitsets of them never pays."""
    sums, held = portion.zeros(N_MOMENTS), portion.held_bits(side)
    if held is None:
        edges, degrees = portion.edges(side), portion.device.table(portion.node_layout(side).sizes)
        edges.laid_out(edges.layout.with_pairs).launch(sum_degree_moments, degrees, pairing, sums)
    elif pairing == ALL_PAIRS:
        _add_all_pairs(portion, side, held, sums)
    else:
        _add_extremes(portion, side, pairing, sums)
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
        moments = degree_moments(portion, side, pairing)
        # The terms nearly cancel, so they must be exact: if need be, in Python's integers.
        largest = (int(moments[:, HIGH_SQUARES].max()) << LIMB) + int(moments[:, LOW_SQUARES].max())
        total, *limbs = moments.astype(np.int64 if count * largest < 2**62 else object).T
        variance, covariance = (
            (count * ((high << LIMB) + low) - total * total).astype(float)
            for high, low in (limbs[:2], limbs[2:])
        )
        return share_of(covariance, variance)

    return evaluate(data, measure, portable=True, by_bits=ByBits(side))
