"""What links mean: a simple graph, with no loop, no repeat and no weights."""

from dataclasses import replace
from numbers import Real

import numpy as np

from ..._core.errors import InputError, warn
from ..._core.hypergraph import Hypergraph
from ..._core.side import Array, Side
from .._formats.numbered_nodes import counting_labels
from .._options import ABOVE_ZERO, ReadOptions, option
from .._shapes import Links, Matrix
from .matrices import require_no_gaps


def links_of(matrix: Matrix, options: ReadOptions) -> Links:
    """Of an adjacency matrix."""
    (nodes, others), rows, columns = matrix.labels, matrix.rows, matrix.columns
    if len(nodes) != len(others):
        raise InputError(f"{matrix.where}: an adjacency matrix is square, not {matrix.shape}")
    unlabelled = (counting_labels(len(nodes)), tuple(range(len(nodes))))
    if set(nodes) == set(others):
        number = {label: k for k, label in enumerate(nodes)}
        columns = np.array([number[label] for label in others], np.int64)[columns]
    elif nodes in unlabelled:
        nodes = others
    elif others not in unlabelled:
        raise InputError(f"{matrix.where}: an adjacency matrix has the same labels on both axes")
    require_no_gaps(matrix)
    symmetric = is_symmetric(replace(matrix, columns=columns))
    directed = not symmetric if options.directed is None else options.directed
    kept = np.flatnonzero((rows <= columns) | directed | (not symmetric))
    kept = kept[np.lexsort((columns[kept], rows[kept]))]

    def at(link: int) -> str:
        return matrix.name_of_cell(int(rows[kept[link]]), int(matrix.columns[kept[link]]))

    return Links(nodes, np.c_[rows[kept], columns[kept]], directed, at, matrix.values[kept])


def is_symmetric(matrix: Matrix) -> bool:
    rows, columns = matrix.rows.astype(np.int64), matrix.columns.astype(np.int64)
    if 2 * np.count_nonzero(rows < columns) != np.count_nonzero(rows != columns):
        return False
    one, other = np.argsort(rows << 32 | columns), np.argsort(columns << 32 | rows)
    pairs = [(rows, columns), (columns, rows), (matrix.values, matrix.values)]
    return all(np.array_equal(a[one], b[other]) for a, b in pairs)


def _heavy_enough(links: Links, options: ReadOptions) -> Array:
    weights = [] if links.weights is None else list(links.weights)
    if options.weights not in (None, "ignore"):
        raise InputError(f"a graph's weights can only be {option('weights', 'ignore')}")
    if options.threshold is not None:
        if links.weights is None or not all(isinstance(x, Real) and x == x for x in weights):
            raise InputError("a threshold needs a number as the weight of every link")
        return np.flatnonzero(np.array(weights, float) >= (options.threshold or ABOVE_ZERO))
    heavy = next((k for k, each in enumerate(weights) if each != 1), None)
    if heavy is not None and options.weights is None:
        warn(
            f"{links.at(heavy)}: the links' weights are dropped, and every link counts; give "
            f"{option('weights', 'ignore')} if that is meant, or {option('threshold')}"
        )
    return np.arange(len(links.ends))


def from_links(links: Links, options: ReadOptions) -> Hypergraph:
    directed = links.directed if options.directed is None else options.directed
    if directed and not links.directed:
        raise InputError("this graph has no directions")
    kept = _heavy_enough(links, options)
    ends = (links.ends if directed else np.sort(links.ends, axis=1))[kept].astype(np.int64)
    is_new, is_loop = np.zeros(len(ends), bool), ends[:, 0] == ends[:, 1]
    is_new[np.unique(ends[:, 0] << 32 | ends[:, 1], return_index=True)[1]] = True
    for wrong, what in [(is_loop, "loops"), (~is_new, "repeated links")]:
        if wrong.any() and not options.simplify:
            first, turned = int(wrong.argmax()), ""
            if links.are_lines and not directed and what != "loops":
                turned = f", or {option('directed', True)} if a link has a direction"
            raise InputError(
                f"{links.at(int(kept[first]))}: a simple graph has no {what}, and this has "
                f"{wrong.sum():,}, such as {tuple(links.nodes[k] for k in ends[first])}; give "
                f"{option('simplify', True)} to drop them{turned}"
            )
    kept = kept[is_new & ~is_loop]
    ends, numbers = links.ends[kept], np.arange(len(kept))
    parts = [(numbers, k) for k in ends.T] if directed else [(numbers.repeat(2), ends.ravel())]
    sides = tuple(Side.from_pairs(edges, nodes, len(kept))[0] for edges, nodes in parts)
    records = links.notes.edges
    records = {k: records[old] for k, old in enumerate(kept.tolist()) if old in records}
    return Hypergraph(links.nodes, sides, replace(links.notes, edges=records, is_graph=True))
