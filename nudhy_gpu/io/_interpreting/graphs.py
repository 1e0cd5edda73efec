"""What links mean: a simple graph, with no loop, no repeat and no weights."""

import re
from dataclasses import replace

import numpy as np

from ..._core.errors import InputError
from ..._core.hypergraph import Hypergraph
from ..._core.side import Array, Side
from .._formats.numbered_nodes import counting_labels
from .._options import ABOVE_ZERO, ReadOptions, option, require_room
from .._shapes import Basis, Labels, Links, Matrix
from .matrices import require_no_gaps

_ROUNDING = 1e-6  # of a value; enough for single precision


def are_positions(labels: Labels) -> bool:
    """Whether these only count, as the labels that a matrix without any is given."""
    return labels in (counting_labels(len(labels)), tuple(range(len(labels))))


def are_the_same(rows: Labels, columns: Labels) -> bool:
    """R's read.csv turns the heading "1 a" into "X1.a", but leaves the rows' labels."""

    def bare(labels: Labels) -> list[str]:
        return [re.sub(r"\W", "", str(each)).lower().removeprefix("x") for each in labels]

    return len(rows) == len(columns) and ({*rows} == {*columns} or bare(rows) == bare(columns))


def _links_of(matrix: Matrix) -> Links:
    """Each cell of an adjacency matrix as an arc."""
    (nodes, others), rows, columns = matrix.labels, matrix.rows, matrix.columns
    if len(nodes) != len(others):
        raise InputError(
            f"{matrix.where}: an adjacency matrix is square, not {matrix.shape}; with two kinds of "
            "thing on its axes, it is not an ordinary graph but a matrix"
        )
    if set(nodes) == set(others):
        number = {label: k for k, label in enumerate(nodes)}
        columns = np.array([number[label] for label in others], np.int64)[columns]
    elif are_positions(nodes):
        nodes = others
    elif not are_positions(others) and not are_the_same(nodes, others):
        stranger = min(map(repr, {*others} - {*nodes}))
        raise InputError(
            f"{matrix.where}: an adjacency matrix has the same labels on both axes, but no row is "
            f"called {stranger}"
        )
    require_no_gaps(matrix)
    require_room(130 * len(rows), matrix.where, f"{len(rows):,} links")
    order = np.lexsort((columns, rows))

    def at(link: int) -> str:
        return matrix.name_of_cell(int(rows[order[link]]), int(matrix.columns[order[link]]))

    ends, weights = np.c_[rows[order], columns[order]].astype(np.int64), matrix.values[order]
    return Links(nodes, ends, True, at, matrix.where, weights, basis=Basis.SYMMETRY)


def codes_of(ends: Array) -> Array:
    """One number for each pair."""
    return ends[:, 0].astype(np.int64) << 32 | ends[:, 1]


def is_symmetric(ends: Array, values: Array) -> bool:
    """Up to rounding, as between the halves of `numpy.corrcoef`. Whole numbers are not rounded."""
    pairs, pair_of = np.unique(codes_of(np.sort(ends, axis=1)), return_inverse=True)
    upper, lower = (
        np.bincount(pair_of, np.where(half, values, 0), len(pairs))
        for half in (ends[:, 0] <= ends[:, 1], ends[:, 0] >= ends[:, 1])
    )
    if not (values % 1).any():
        return np.array_equal(upper, lower)
    return np.allclose(upper, lower, _ROUNDING, _ROUNDING**2 * np.abs(values).max())


def weights_of(links: Links) -> Array:
    """A link that has none weighs 1."""
    return (
        np.ones(len(links.ends)) if links.weights is None else np.nan_to_num(links.weights, nan=1)
    )


def oriented(shape: Matrix | Links, options: ReadOptions) -> Links:
    """With each link of a symmetric matrix once, and one without direction, among arcs, twice."""
    links = _links_of(shape) if isinstance(shape, Matrix) else shape
    ends = links.ends
    if links.basis is Basis.SYMMETRY:
        if options.directed or not is_symmetric(ends, weights_of(links)):
            return replace(links, directed=True)
        is_upper = ends[:, 0] <= ends[:, 1]
        is_alone = ~np.isin(codes_of(ends[:, ::-1]), codes_of(ends[is_upper]))  # beside a rounded 0
        return replace(links.taken(np.flatnonzero(is_upper | is_alone)), directed=False)
    if links.both_ways is None or options.directed is False:
        return links
    doubled = links.taken(kept := np.repeat(np.arange(len(ends)), 1 + links.both_ways))
    is_copy = np.diff(kept, prepend=-1) == 0
    return replace(doubled, ends=np.where(is_copy[:, None], doubled.ends[:, ::-1], doubled.ends))


def heavy_enough(links: Links, options: ReadOptions) -> Array:
    """A mask of the links."""
    if options.threshold is None:
        return np.ones(len(links.ends), bool)
    return weights_of(links) >= (options.threshold or ABOVE_ZERO)


def _require_fit_weights(links: Links, options: ReadOptions) -> None:
    if options.weights not in (None, "ignore"):
        raise InputError(f"a graph's weights can only be {option('weights', 'ignore')}")
    if options.threshold is not None and links.unread_weight:
        raise InputError(f"{links.unread_weight}, as a threshold needs")
    if options.threshold is not None and options.threshold > 1 and links.weights is None:
        raise InputError(f"{links.where}: without weights, the threshold leaves no link")


def from_links(links: Links, options: ReadOptions) -> Hypergraph:
    directed = links.directed if options.directed is None else options.directed
    if directed and not links.directed and links.basis is Basis.STATED and links.table is None:
        raise InputError(f"{links.where}: this graph has no directions")
    _require_fit_weights(links, options)
    kept = np.flatnonzero(heavy_enough(links, options))
    ends = (links.ends if directed else np.sort(links.ends, axis=1))[kept]
    is_new, is_loop = np.zeros(len(ends), bool), ends[:, 0] == ends[:, 1]
    is_new[np.unique(codes_of(ends), return_index=True)[1]] = True
    for wrong, what in [(is_loop, "loops"), (~is_new, "repeated links")]:
        if wrong.any() and not options.simplify:
            first = int(wrong.argmax())
            raise InputError(
                f"{links.at(int(kept[first]))}: a simple graph has no {what}, and this has "
                f"{wrong.sum():,}, such as {tuple(links.nodes[k] for k in ends[first])}; give "
                f"{option('simplify', True)} to drop them"
            )
    links = links.taken(kept[is_new & ~is_loop])
    ends, numbers = links.ends, np.arange(len(links.ends))
    parts = [(numbers, k) for k in ends.T] if directed else [(numbers.repeat(2), ends.ravel())]
    sides = tuple(Side.from_pairs(edges, nodes, len(ends))[0] for edges, nodes in parts)
    return Hypergraph(links.nodes, sides, replace(links.notes, is_graph=True))
