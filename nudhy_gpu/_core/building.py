"""Turning users' edge lists into sides."""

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
    is_mapping = isinstance(edges, Mapping) and not isinstance(
        edges, Set
    )  # a graph's edges are both
    if is_mapping or isinstance(edges, str | bytes) or not isinstance(edges, Iterable):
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
                "for an undirected hypergraph pass directed=False, and for a graph use from_graph"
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


def is_missing(value: Any) -> bool:
    try:
        return value is None or bool(value != value) or value is np.ma.masked
    except TypeError:  # pandas.NA is neither equal nor unequal
        return True


def examples_of(names: Iterable[Any]) -> str:
    return ", ".join(str(name) for name, _ in zip(names, range(3), strict=False))


def refuse_missing(missing: Sequence[Any], kind: str, what: str) -> None:
    if missing:
        raise InputError(
            f"{len(missing):,} {kind}s have no {what}, among them {examples_of(map(repr, missing))}"
        )


def value_of_each(
    labels: Sequence[Hashable], given: Any, name: str, kind: str, what: str
) -> list[Any]:
    """From a sequence in order, or a mapping by label."""
    if isinstance(given, str | bytes | set | frozenset) or not isinstance(given, Iterable):
        raise InputError(
            f"{name} must give each {kind}'s {what}; read_classes reads them from a file"
        )
    if not hasattr(given, "items"):
        if len(listed := list(given)) != len(labels):
            raise InputError(f"{name} has {len(listed)} entries for {len(labels)} {kind}s")
        return listed
    exact: dict[Any, Any] = {}
    for label, value in given.items():
        if label in exact and str(exact[label]) != str(value):  # a pandas index may repeat
            raise InputError(f"{name} gives {kind} {label!r} both {exact[label]!r} and {value!r}")
        exact[label] = value
    as_text = {str(label): value for label, value in exact.items()}  # files give 7 as "7"
    refuse_missing([x for x in labels if x not in exact and str(x) not in as_text], kind, what)
    return [exact[label] if label in exact else as_text[str(label)] for label in labels]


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
    for label in appearing:
        if type(label) not in (str, int) and is_missing(label):
            raise InputError(f"a node is {label!r}, like NaN a missing value; drop those first")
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


def comparative_advantage(values: Array) -> Array:
    expected = np.outer(values.sum(1), values.sum(0))
    return np.divide(values * values.sum(), expected, out=np.zeros_like(values), where=expected > 0)
