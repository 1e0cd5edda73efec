"""Telling a header, and a title above it, from the first edge of a list."""

import re
from collections.abc import Callable, Sequence
from itertools import chain

from ..._core.errors import InputError, warn
from .._options import ReadOptions, option

Texts = Sequence[str]
MOST_TITLE_LINES = 10
_SOURCES = {"source", "from", "sender", "src", "head", "reactant", "substrate"}
_TARGETS = {"target", "to", "recipient", "receiver", "dst", "tail", "product"}
_LISTS = {"node", "member", "edge", "hyperedge", "vertice"}


def _stem(label: str) -> str:
    return label.strip().lower().removesuffix("s")


def names_sides(labels: Texts) -> bool:
    """Whether these are the names of a source and a target column, in either order."""
    stems = {*map(_stem, labels)}
    return len(labels) == 2 and bool(stems & _SOURCES) and bool(stems & _TARGETS)


def side_columns(header: Texts) -> tuple[int, int] | None:
    """The places of the one source column and the one target column, in the header's order."""
    sources, targets = (
        [k for k, label in enumerate(header) if _stem(label) in names]
        for names in (_SOURCES, _TARGETS)
    )
    return (
        (min(sources + targets), max(sources + targets))
        if len(sources) == len(targets) == 1
        else None
    )


def puts_targets_first(header: Texts, where: str) -> bool:
    if not names_sides(header) or _stem(header[0]) in _SOURCES:
        return False
    if _stem(header[0]) == "tail":
        warn(f"{where}: the first column, 'tail', is taken as the sources, as in XGI and HIF")
        return False
    return True


def is_header(labels: Texts) -> bool:
    if len(labels) == 1:
        return _stem(labels[0]) in _LISTS
    return names_sides(labels)


def _odd_one_out(first: Texts, others: Texts) -> bool:
    """Words above nothing but numbers, or a phrase above nothing but words."""
    if not first or not others or not set(first).isdisjoint(others):
        return False
    if not any(re.search("[^0-9]", label) for label in others):
        return all(re.search(r"[^\W\d]", label) for label in first)
    return len(first) == 1 and " " in first[0] and not any(" " in label for label in others)


def could_be_mistaken(first: Texts, nodes: Texts) -> bool:
    """For writers: whether a reader could take this first edge for a header or a title."""
    own = set(first)
    return _odd_one_out(first, [node for node in nodes[: len(own) + 50] if node not in own])


def leading_rows(rows: Sequence[Texts], at: Callable[[int], str], options: ReadOptions) -> int:
    """How many of the first rows are title and header. `rows` may be just the first thousands."""
    if options.header is not None:
        return int(options.header and bool(rows))
    for index, labels in enumerate(rows[:MOST_TITLE_LINES]):
        if is_header(labels) and not set(labels) & set(chain.from_iterable(rows[index + 1 :])):
            if index:
                warn(f"{at(0)}: {' '.join(rows[0])!r} is above the header, and taken as a title")
            return index + 1
        if len(labels) > 1:
            break
    if len(rows) > 2 and _odd_one_out(rows[0], [*chain.from_iterable(rows[1:])]):
        raise InputError(
            f"{at(0)}: {', '.join(rows[0])[:60]!r} is unlike the lines below, and may be a header "
            f"or a title; give {option('header', True)} or {option('header', False)}"
        )
    return 0
