"""How the entries of a test's result are shown: by name, in a table of text, and in a plot."""

import functools
import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from .._core.errors import warn
from .._core.hypergraph import Hypergraph
from .._core.side import Array
from .._core.text import format_table
from .entry_figures import plot_curve, plot_overview, plot_rows
from .labels import EntryNames, Name, names_by_shape
from .ordering import Order, along, are_amounts

_MOST_WITHOUT_OVERVIEW = 100  # entries


class Naming(NamedTuple):
    name: str
    title: str | None = None
    # A declared axis; "frame" or "keys" if the labels are the statistic's own; None if unknown.
    axis: str | None = None
    labels: list[Any] | None = None
    order: Order | None = None


@dataclass(frozen=True)
class Entries:
    """The entries of a statistic. Their `columns` of numbers are given to what shows them."""

    naming: Naming
    shape: tuple[int, ...]
    hypergraph: Hypergraph
    model: str

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @functools.cached_property
    def named(self) -> EntryNames:
        labels, axis, order = self.naming.labels, self.naming.axis, self.naming.order
        if labels is None:
            if order is not None and order.entry:
                numbers = range(order.first_entry, order.first_entry + self.shape[0])
                return EntryNames([order.entry], lambda: zip(numbers), order.entry)
            return names_by_shape(self.hypergraph, self.model, self.shape, axis)
        if axis == "frame":
            return EntryNames(["row", "column"], lambda: labels)
        if axis != "keys":
            return EntryNames(["label"], lambda: zip(labels))
        under_each = names_by_shape(self.hypergraph, self.model, self.shape[1:], None)
        return EntryNames(
            ["label", *under_each.headings],
            lambda: ((key, *name) for key in labels for name in under_each.names()),
        )

    def table(self, columns: dict[str, Array], rows: int, advice: list[str | None]) -> str:
        """The most significant entries, and below them the advice and what else needs saying."""
        headings, shown = self.named.headings, self._most_significant(columns, rows)
        columns = dict(columns)
        approximate = columns.pop("range_is_approximate", None)
        if self.naming.order is None:  # to keep the table narrow
            del columns["ratio"]
        named = zip(_names_at(self.named.names(), shown), shown, strict=True)
        body = [[*name, *(column[k] for column in columns.values())] for name, k in named]
        table = format_table([*headings, *columns], body)
        if len(shown) < self.size:
            table += f"\n(the {rows} most significant of {self.size:,})"
        notes = [*advice, self.named.doubt]
        if approximate is not None:
            notes.append("Only summaries were kept, so low and high are a normal approximation")
        if headings and "pvalue_max" not in columns:
            asking = 'adjusted_pvalue("max"), or --pvalue-max'
            notes.append(f"pvalue_max takes a second pass through the samples: ask with {asking}")
        return "\n".join([table, *(f"{note}." for note in notes if note)])

    def plot(
        self,
        columns: dict[str, Array],
        is_absent: Array,
        ax: Any,
        *,
        top: int,
        show: str | None,
        name: str,
        title: str,
    ) -> Any:
        named, size = self.named, self.size
        if named.doubt:
            warn(named.doubt, RuntimeWarning)
        if self._has_an_order(top):
            axis = along(named, self.naming.order or Order(), is_absent)
            if len(axis.shown) < size:
                title += (
                    f"\nthe {len(axis.shown)} of {size} classes that occur, in the data or a sample"
                )
            show = show or ("profile" if "profile" in columns else "values")
            return plot_curve(ax, axis, columns, show, name, title)
        shown, above = self._most_significant(columns, top), None
        part = f"the {len(shown)} most significant of {size:,}"
        if ax is None and size > max(top, _MOST_WITHOUT_OVERVIEW):
            above = functools.partial(plot_overview, columns=columns, name=name, title=title)
            title = part
        elif len(shown) < size:
            title += f"\n{part}"
        names = _names_at(named.names(), shown)
        return plot_rows(ax, names, columns, shown, show, (name, named.in_words), title, above)

    def _most_significant(self, columns: dict[str, Array], count: int) -> Array:
        """Their positions. They keep their own order if it has a meaning, or if they are all."""
        if self.size <= count:
            return np.arange(self.size)
        chosen = np.lexsort((-np.abs(columns["zscore"]), columns["pvalue"]))[:count]
        return chosen if self.naming.order is None else np.sort(chosen)

    def _has_an_order(self, top: int) -> bool:
        """A user's entries have one if their labels are amounts, or they are many and have none."""
        if len(self.shape) != 1 or not self.size:
            return False
        if self.naming.order is not None:
            return True
        if self.naming.labels is not None:
            return are_amounts(self.naming.labels, self.hypergraph)
        return self.named.headings == ["axis0"] and not self.named.doubt and self.size > top


def _names_at(names: Iterable[Name], places: Array) -> list[Name]:
    remaining, found, passed = iter(names), {}, 0
    for place in sorted(places.tolist()):
        found[place], passed = next(islice(remaining, place - passed, None)), place + 1
    return [found[place] for place in places.tolist()]
