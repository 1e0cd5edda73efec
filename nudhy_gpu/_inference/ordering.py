"""Whether a statistic's entries have an order, and where they then lie along an axis."""

from collections.abc import Hashable, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._core.hypergraph import Hypergraph
from .._core.side import Array
from ..analysis._engine.declarations import Motif
from .labels import EntryNames


class Order(NamedTuple):
    """What a statistic declares of its ordered entries. Results are pickled with it."""

    entry: str = ""
    first_entry: int = 0
    is_census: bool = False
    pictures: tuple[Motif, ...] | None = None


class Along(NamedTuple):
    """The axis of a curve."""

    shown: Array  # the entries, in order
    places: Array
    word: str
    labels: Sequence[Hashable] | None = None
    pictures: Sequence[Motif] | None = None


def _are_numbers(names: Sequence[Any]) -> bool:
    return all(isinstance(each, Real) and not isinstance(each, bool) for each in names)


def are_amounts(labels: Sequence[Any], hypergraph: Hypergraph) -> bool:
    """Whether a user's labels are several numbers, other than the nodes' or the edges'."""
    if not _are_numbers(labels) or len(keys := set(labels)) <= 2 or keys == set(hypergraph.nodes):
        return False
    return len(keys) != hypergraph.n_edges or keys != set(hypergraph.edge_ids)


def along(entries: EntryNames, order: Order, is_absent: Array) -> Along:
    """Classes that have pictures are left out if they are absent, to make room."""
    names: list[Any] = [name for (name,) in entries.names()]
    if _are_numbers(names):
        shown = np.argsort(names, kind="stable")
        return Along(shown, np.array(names)[shown], entries.in_words or "entry")
    shown, pictures = np.arange(len(names)), None
    if order.pictures:
        shown = shown[:1] if is_absent.all() else shown[~is_absent]
        pictures = [order.pictures[k] for k in shown]
    word = "class" if order.is_census else order.entry
    return Along(shown, np.arange(len(shown)), word, [names[k] for k in shown], pictures)
