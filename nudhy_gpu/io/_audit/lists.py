"""Fields of a line that are not nodes, and a first line that is not an edge."""

import re
from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np

from ..._core.hypergraph import sides_of
from ..._core.side import Array
from .._formats.cells import list_among
from .._formats.text import NUMBER
from .._options import ReadOptions, option
from .._shapes import Lists
from .doubts import Doubt, missing_marks

_UNLIKELY = 1e-3
_PADDING = ("-", ".", "?", "--", "0", "-1", "NA", "na", "none")


class _Fields:
    """Each line's nodes, in the order in which they were written."""

    def __init__(self, lists: Lists) -> None:
        self.lists, self.labels = lists, lists.hypergraph.nodes
        self.sides = sides = sides_of(lists.hypergraph)
        self.sizes = np.sum([side.sizes for side in sides], axis=0)
        self.degrees = np.sum([side.degrees(len(self.labels)) for side in sides], axis=0)
        self.firsts = sides[0].listed[sides[0].offsets[:-1][sides[0].sizes > 0]]
        self.lasts = sides[-1].listed[sides[-1].offsets[1:][sides[-1].sizes > 0] - 1]

    def first_with(self, label: Hashable) -> str:
        node = self.labels.index(label)
        edges = np.concatenate([side.edge_of_slot[side.members == node] for side in self.sides])
        return self.lists.at(int(edges.min()))

    def are_too_rare(self, nodes: Array) -> bool:
        """Whether none occurs anywhere else, although the other fields recur."""
        if (self.degrees[nodes] > 1).any():
            return False
        lone, others = np.count_nonzero(self.degrees == 1), self.degrees.sum()
        chance = (lone - len(nodes) + 1) / (others - len(nodes) + 2)
        return bool(chance ** len(nodes) < _UNLIKELY)

    def others(self, nodes: Any) -> list[str]:
        """Some of the labels that occur only elsewhere."""
        rest = self.degrees > 0
        rest[nodes] = False
        return [str(self.labels[k]) for k in np.flatnonzero(rest)[:1000]]


def _header(fields: _Fields, options: ReadOptions) -> Iterator[Doubt]:
    top = np.concatenate([side.listed[: side.offsets[1]] for side in fields.sides])
    if options.header is not None or fields.lists.is_headed or len(fields.sizes) < 3:
        return
    if len(top) < max(fields.sizes.max(), 2) or (fields.degrees[top] > 1).any():
        return
    names, others = [str(fields.labels[k]) for k in top], fields.others(top)
    stem, *stems = (re.sub(r"(?<!\d)\d++\W*+$", "", name) for name in (names[0], *others))
    counting = [re.findall(r"\d+", name)[-1:] for name in names]
    is_numbered = any(counting == [[str(k + first)] for k in range(len(top))] for first in (0, 1))
    has_words = not any(map(NUMBER.fullmatch, names))
    if (is_numbered and stem not in stems) or (has_words and fields.are_too_rare(top)):
        cause = f"{', '.join(names)[:60]!r} is read as an edge, but may be a header"
        yield Doubt(f"{fields.lists.at(0)}: {cause}", {"header": True}, option("header", False))


def _ids(fields: _Fields, options: ReadOptions) -> Iterator[Doubt]:
    firsts, directed = fields.firsts, len(fields.sides) == 2
    if options.id_first is not None or not 3 < len(firsts) == len(fields.sizes):
        return
    if directed and (options.directed or fields.lists.is_headed or fields.sides[0].sizes.max() > 1):
        return
    if fields.sizes.max() > 2 and fields.are_too_rare(firsts):
        cure: dict[str, Any] = {"id_first": True} | ({"split": ","} if directed else {})
        cause = (
            f"each line starts with a label that occurs nowhere else, such as "
            f"{fields.labels[firsts[0]]!r}, which is read as a node but may be the edge's id"
        )
        yield Doubt(f"{fields.lists.at(0)}: {cause}", cure, option("id_first", False))


def _weights(fields: _Fields, options: ReadOptions) -> Iterator[Doubt]:
    """Fractions beside whole numbers, or numbers beside words."""
    if options.weight_column is not None or len(fields.sides) > 1 or fields.sizes.min() < 2:
        return
    for place, nodes in [(-1, fields.lasts), (0, fields.firsts)]:
        own = [str(fields.labels[k]) for k in np.unique(nodes[:1000])]
        if len(nodes) < 3 or not all(map(NUMBER.fullmatch, own)):
            continue
        others = fields.others(nodes)
        are_fractions = any("." in each for each in own) and not any("." in each for each in others)
        are_apart = fields.degrees[np.unique(nodes)].sum() == len(nodes)
        if others and (are_fractions or (are_apart and not any(map(NUMBER.fullmatch, others)))):
            cause = f"each line {'ends' if place else 'starts'} with a number, read as a node"
            cure = {"weight_column": place, "weights": "ignore"}
            yield Doubt(f"{fields.lists.at(0)}: {cause}, which may be its weight", cure)
            return


def _padding(fields: _Fields, options: ReadOptions) -> Iterator[Doubt]:
    ending = np.bincount(fields.lasts, minlength=len(fields.labels))
    for node in np.flatnonzero((ending == fields.degrees) & (ending > 1)).tolist():
        if options.absent is not None or (label := fields.labels[node]) not in _PADDING:
            continue
        if label in fields.lists.quoted:
            continue
        if label != "0" or not any(map(NUMBER.fullmatch, fields.others(node))):
            cause = f"{label!r} only ever ends a line, and may be padding for missing values"
            yield Doubt(f"{fields.first_with(label)}: {cause}", {"absent": label})


def _counts(fields: _Fields) -> Iterator[Doubt]:
    """Under a header, lines of numbers with zeros here and there."""
    if not fields.lists.is_headed or "0" not in fields.labels or fields.sizes.max() < 3:
        return
    side = fields.sides[0]
    slots = np.flatnonzero(side.listed == fields.labels.index("0"))
    is_common = (
        3 * len(slots) >= len(fields.sizes) and np.isin(slots, side.offsets, invert=True).sum() > 1
    )
    if is_common and all(NUMBER.fullmatch(str(label)) for label in fields.labels):
        cause = "the numbers are read as nodes, but may be the cells of a matrix"
        yield Doubt(f"{fields.lists.at(0)}: {cause}", {"format": "matrix", "threshold": "positive"})


def _lists_in_labels(fields: _Fields, labels: list[Any], options: ReadOptions) -> Iterator[Doubt]:
    packed = [x for x in labels if isinstance(x, str) and ", " not in x and not options.quotes]
    found = list_among(labels, ";|") or list_among(packed, ",")
    if options.split is None and found and found[2]:
        cause = f"the label {found[0][:50]!r} looks like a list"
        yield Doubt(f"{fields.first_with(found[0])}: {cause}", {"split": found[1]})


def doubts_of_lists(lists: Lists, options: ReadOptions) -> Iterator[Doubt]:
    if not lists.are_lines or not lists.hypergraph.n_incidences:
        return
    fields = _Fields(lists)
    labels = [fields.labels[k] for k in np.flatnonzero(fields.degrees).tolist()]
    marks = [*missing_marks(labels, lists.quoted, options, fields.first_with)]
    yield from marks or _padding(fields, options)
    yield from _lists_in_labels(fields, labels, options)
    yield from _header(fields, options)
    yield from [*_counts(fields)] or [*_ids(fields, options)] or _weights(fields, options)
