"""Turning users' edge lists and matrices into sides."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence, Set
from itertools import chain
from typing import Any

import numpy as np

from .errors import InputError, warn
from .side import Array, Side

Labels = tuple[Hashable, ...]


def in_fixed_order(members: Any, where: str) -> list[Hashable]:
    """Members as a list. Sets are sorted, so that nothing depends on the hash seed."""
    if isinstance(members, str | bytes) or not isinstance(members, Iterable):
        raise InputError(f"{where} must be a collection of nodes, not {members!r}")
    if isinstance(members, np.ndarray):
        return list(members.tolist())
    if isinstance(members, set | frozenset):
        return sorted(members, key=_sort_key)
    return list(members)


def _sort_key(label: Any) -> tuple[int, Any]:
    if isinstance(label, int | float | np.number):
        return 0, label
    if isinstance(label, str):
        return 1, label
    if isinstance(label, frozenset):
        return 2, sorted(map(_sort_key, label))
    return (3, [*map(_sort_key, label)]) if isinstance(label, tuple) else (4, repr(label))


def split_edges(edges: Any, directed: bool) -> list[list[list[Hashable]]]:
    """For each side, each edge's members."""
    if isinstance(edges, str | bytes | Mapping) or not isinstance(edges, Iterable):
        raise InputError(f"edges must be a list of edges, not a {type(edges).__name__}")
    if isinstance(edges, set | frozenset):
        edges = sorted(edges, key=_sort_key)
    if not directed:
        return [[in_fixed_order(edge, f"edge {k}") for k, edge in enumerate(edges)]]
    sides: list[list[list[Hashable]]] = [[], []]
    for number, edge in enumerate(edges):
        pair = [] if isinstance(edge, str | Set) or not isinstance(edge, Iterable) else list(edge)
        if len(pair) != 2 or any(isinstance(s, str) or not isinstance(s, Iterable) for s in pair):
            raise InputError(
                f"edge {number} must be a pair of collections (sources, targets), not {edge!r}; "
                "for an undirected hypergraph pass directed=False"
            )
        for side, members in zip(sides, pair, strict=True):
            side.append(in_fixed_order(members, f"each side of edge {number}"))
    return sides


def distinct_labels(labels: Any, what: str) -> Labels:
    listed = in_fixed_order(labels, what)
    seen: set[Hashable] = set()
    for label in listed:
        if not isinstance(label, Hashable):
            raise InputError(f"{what} must be hashable, but one is {label!r}")
        if label in seen:
            raise InputError(f"{what} lists {label!r} twice")
        seen.add(label)
    return tuple(listed)


def sides_from_lists(
    lists: Sequence[Sequence[Sequence[Hashable]]],
    nodes: Any = None,
    place: Callable[[int], str] = "edge {}".format,
) -> tuple[Labels, tuple[Side, ...]]:
    """Number the nodes, and build each side. `place` names an edge in messages."""
    in_reading_order = chain.from_iterable(chain.from_iterable(zip(*lists, strict=True)))
    try:
        appearing = tuple(dict.fromkeys(in_reading_order))
    except TypeError as error:
        raise InputError(
            f"nodes must be hashable ({error}); are these directed edges given as undirected?"
        ) from None
    if any(isinstance(label, float) and math.isnan(label) for label in appearing):
        raise InputError("a node is NaN; drop missing values first")
    labels = appearing if nodes is None else distinct_labels(nodes, "nodes")
    number = {label: k for k, label in enumerate(labels)}
    sides = []
    for edges in lists:
        sizes = np.fromiter(map(len, edges), np.int64, len(edges))
        try:
            members = np.fromiter(map(number.__getitem__, chain.from_iterable(edges)), np.int64)
        except KeyError as error:
            edge = next(k for k, listed in enumerate(edges) if error.args[0] in listed)
            raise InputError(f"{place(edge)}: node {error.args[0]!r} is not in nodes") from None
        sides.append(side_from_runs(sizes, members, labels, place))
    return labels, tuple(sides)


def side_from_runs(
    sizes: Array, members: Array, labels: Labels, place: Callable[[int], str]
) -> Side:
    edge_of_slot = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
    side, repeats = Side.from_pairs(edge_of_slot, members, len(sizes))
    if len(repeats):
        first = repeats[0]
        warn_of_repeats(place(int(edge_of_slot[first])), labels[members[first]], len(repeats))
    return side


def warn_of_repeats(place: str, label: Hashable, count: int) -> None:
    others = f" ({count - 1} more repeats follow)" if count > 1 else ""
    warn(f"{place}: node {label!r} is repeated within a side, and is counted once{others}")


def _cell_name(row: int, column: int) -> str:
    return f"row {row}, column {column}"


def comparative_advantage(values: Array) -> Array:
    expected = np.outer(values.sum(1), values.sum(0))
    return np.divide(values * values.sum(), expected, out=np.zeros_like(values), where=expected > 0)


def sides_from_matrix(
    matrix: Any,
    threshold: float | None,
    signed: bool = False,
    place: Callable[[int, int], str] = _cell_name,
) -> tuple[tuple[Side, ...], tuple[int, int]]:
    """A dense or sparse nodes x edges matrix as a side, or if `signed` as two; and its shape."""
    if threshold is not None and not (isinstance(threshold, int | float) and threshold > 0):
        raise InputError(f"threshold must be a number above 0, not {threshold!r}")
    rows, columns, values, shape = _nonzero_cells(matrix)
    negative = values < 0

    def named(cells: Array) -> str:
        at = int(cells.argmax())
        return f"{place(int(rows[at]), int(columns[at]))}: {values[at]:g}"

    as_sources = "signed=True (--signed) reads negative entries as sources"
    if (missing := ~np.isfinite(values)).any():
        raise InputError(f"{named(missing)} is not 0 or 1; fill in missing values first")
    if threshold is None and not signed and (values != 1).any():
        cure = "give threshold= (--threshold), the least value that counts as 1"
        raise InputError(
            f"{named(values != 1)} is not 0 or 1; "
            + f"{as_sources}, or else " * bool(negative.any())
            + cure
        )
    if negative.any() and not signed:
        warn(
            f"{named(negative)} and {negative.sum() - 1:,} more negative entries are dropped; "
            f"{as_sources}"
        )
    kept = np.abs(values) >= (threshold or 0)
    chosen = [kept & negative, kept & ~negative][not signed :]
    sides = (Side.from_pairs(columns[each], rows[each], shape[1])[0] for each in chosen)
    return tuple(Side(side.offsets, side.members) for side in sides), shape


def _nonzero_cells(matrix: Any) -> tuple[Array, Array, Array, tuple[int, int]]:
    sparse = hasattr(matrix, "tocoo")
    try:
        cells: Any = matrix.astype(float, copy=True) if sparse else np.asarray(matrix)
        if not sparse and cells.dtype.kind not in "biuf":
            cells = cells.astype(float, casting="unsafe" if cells.dtype == object else "safe")
    except (TypeError, ValueError):
        raise InputError("an incidence matrix must be a rectangle of real numbers") from None
    if cells.ndim != 2:
        raise InputError(f"an incidence matrix has two axes (nodes x edges), not {cells.ndim}")
    if sparse:
        cells = cells.tocsc()
        cells.sum_duplicates()
        cells.eliminate_zeros()
        cells = cells.tocoo()
        return cells.row, cells.col, cells.data, cells.shape
    rows, columns = np.nonzero(cells)
    return rows, columns, cells[rows, columns].astype(float), cells.shape
