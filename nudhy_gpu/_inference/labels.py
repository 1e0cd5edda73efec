"""Naming a statistic's entries by its shape, where that can be read in only one way."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from .._core.hypergraph import Hypergraph, annotations_of
from .._core.models import Kept, keeps

Name = tuple[Hashable, ...]  # with a part for each heading


class EntryNames(NamedTuple):
    headings: list[str]
    names: Callable[[], Iterable[Name]]  # made when asked, since there may be millions
    in_words: str = ""  # what an entry is
    doubt: str | None = None  # why they are only numbered


class _Lines(NamedTuple):
    """The nodes, the edges, or a table's rows or columns."""

    word: str
    length: int
    labels: Callable[[], Sequence[Hashable]]
    spelt: str  # how a user gets those


class _Reading(NamedTuple):
    axis: str
    in_words: str
    shape: tuple[int, ...]
    headings: list[str]
    names: Callable[[], Iterable[Name]] | None  # None where it only casts doubt on other readings
    spelt: str


def _within(lines: _Lines) -> Iterator[_Reading]:
    word, n, labels, spelt = lines
    yield _Reading(word, word, (n,), [word], lambda: zip(labels()), spelt)
    axis, headings = "pair" if word == "node" else f"{word} pair", [word, "other"]
    each_once = f"list(itertools.combinations({spelt}, 2))"
    square = f"list(itertools.product({spelt}, repeat=2))"
    for shape, names, listed in [
        ((math.comb(n, 2),), lambda: combinations(labels(), 2), each_once),
        ((n, n), lambda: product(labels(), repeat=2), square),
    ]:
        yield _Reading(axis, f"pair of {word}s", shape, headings, names, listed)


def _cells(down: _Lines, across: _Lines) -> Iterator[_Reading]:
    """As a matrix, and flattened."""
    shapes: list[tuple[int, ...]] = [(down.length, across.length)]
    if min(shapes[0]) > 1:
        shapes.append((down.length * across.length,))
    for shape in shapes:
        yield _Reading(
            "cell",
            f"cell ({down.word} by {across.word})",
            shape,
            [down.word, across.word],
            lambda: product(down.labels(), across.labels()),
            f"list(itertools.product({down.spelt}, {across.spelt}))",
        )


def _readings(hypergraph: Hypergraph, model: str) -> Iterator[_Reading]:
    nodes = _Lines("node", hypergraph.n_nodes, lambda: hypergraph.nodes, "H.nodes")
    edges = _Lines("edge", hypergraph.n_edges, lambda: hypergraph.edge_ids, "H.edge_ids")
    yield from _within(nodes)
    for reading in _within(edges):
        yield reading if keeps(model, Kept.EDGES) else reading._replace(names=None)
    if labels := annotations_of(hypergraph).table_labels:
        frame = "H.to_counts(labelled=True)"
        rows = _Lines("row", len(labels[0]), lambda: labels[0], f"{frame}.index")
        columns = _Lines("column", len(labels[1]), lambda: labels[1], f"{frame}.columns")
        yield from (*_within(rows), *_within(columns))
        yield from (*_cells(rows, columns), *_cells(columns, rows))
    else:
        yield from (reading._replace(names=None) for reading in _cells(nodes, edges))


def names_by_shape(
    hypergraph: Hypergraph, model: str, shape: tuple[int, ...], axis: str | None
) -> EntryNames:
    """`axis` is what a built-in statistic declares, and None for a user's."""
    readings = _readings(hypergraph, model)
    fitting = [each for each in readings if each.shape == shape and axis in (None, each.axis)]
    if len(fitting) == 1 and (only := fitting[0]).names is not None:
        return EntryNames(only.headings, only.names, only.in_words)
    numbered = EntryNames([f"axis{k}" for k in range(len(shape))], lambda: np.ndindex(shape))
    if len(fitting) < 2 or not math.prod(shape):
        return numbered
    ways = ", or ".join(f"labels={each.spelt} for each {each.in_words}" for each in fitting)
    return numbered._replace(
        doubt="the values are numbered, because their shape can be read in several ways. To name "
        f"them, give null_test {ways}"
    )
