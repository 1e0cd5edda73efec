"""From what a user gives as strata to a number for each edge, or each node."""

import math
from collections.abc import Hashable, Iterable, Sequence, Set, Sized
from numbers import Real
from typing import Any

import numpy as np

from .annotations import flat_attributes
from .building import is_missing, refuse_missing, value_of_each
from .counts import TableLabels
from .errors import InputError, warn
from .hypergraph import Hypergraph, annotations_of, sides_of


def _over_rows_and_columns(hypergraph: Hypergraph, labels: TableLabels, given: Any) -> list[Any]:
    """Strata of a table's rows, of its columns or of both, as one for each node."""
    n_rows, n_nodes = len(labels[0]), hypergraph.n_nodes
    nodes = (hypergraph.nodes[:n_rows], hypergraph.nodes[n_rows:])
    by_nodes = f"a mapping whose keys are nodes, such as {hypergraph.nodes[0]!r}"
    if hasattr(given, "items"):
        keys = {str(key) for key, _ in given.items()}
        names = nodes if keys & {*hypergraph.nodes} else labels
        known = [keys & {*map(str, each)} for each in names]
        # A label that both axes have belongs to the only one that the keys cover.
        is_whole = [len(own) == len(each) for own, each in zip(known, names, strict=True)]
        axes = [k for k in (0, 1) if known[k] and (is_whole[k] or known[k] - known[1 - k])]
        if len(axes) == 2 and known[0] & known[1]:
            raise InputError(f"node_strata has keys that are rows and columns too; give {by_nodes}")
        strata = {
            k: value_of_each(names[k], given, "node_strata", ("row", "column")[k], "stratum")
            for k in axes or [0]
        }
    else:
        listed = list(given)
        axes = [k for k in (0, 1) if len(labels[k]) == len(listed)]
        if len(listed) == n_nodes:
            return listed
        if len(axes) != 1:
            raise InputError(
                f"node_strata has {len(listed)} entries for a table of {n_rows} rows and "
                f"{n_nodes - n_rows} columns; give one for each row and then each column, or "
                + by_nodes
            )
        strata = {axes[0]: listed}
    any_one = next(iter(strata.values()))[:1]
    return [*strata.get(0, any_one * n_rows), *strata.get(1, any_one * (n_nodes - n_rows))]


def window_in(key: str) -> tuple[str, float] | None:
    """The attribute and the width, of a key such as "time/3600"."""
    attribute, _, width = key.rpartition("/")
    try:
        number = int(width) if width.isdecimal() else float(width)
    except ValueError:
        return None
    return (attribute, number) if attribute and 0 < number < math.inf else None


class _Lines:
    """The edges or the nodes, and the keys that give each a value."""

    def __init__(self, hypergraph: Hypergraph, kind: str) -> None:
        self._hypergraph, self._kind, self._name = hypergraph, kind, f"{kind}_strata"
        self._labels = hypergraph.edge_ids if kind == "edge" else hypergraph.nodes
        records = getattr(annotations_of(hypergraph), f"{kind}s")
        self._attributes = {line: flat_attributes(each) for line, each in records.items()}
        self._known = [*dict.fromkeys(key for each in self._attributes.values() for key in each)]

    def _is_named(self, key: Any) -> bool:
        if not isinstance(key, str):
            return False
        attribute, _ = window_in(key) or (key, 1)
        return (
            key in self._known or attribute in self._known or (self._kind, key) == ("edge", "size")
        )

    def keys_in(self, given: Any) -> Sequence[Any]:
        """A list is several keys, unless it may be a stratum for each line."""
        if not isinstance(given, list | tuple) or not given:
            return [given]
        if len(given) == len(self._labels):
            are_keys = all(map(self._is_named, given)) and len(set(given)) == len(given)
        else:
            are_keys = all(isinstance(each, Sized) for each in given) and any(
                self._is_named(each) if isinstance(each, str) else self._is_whole(each)
                for each in given
            )
        return given if are_keys else [given]

    def _is_whole(self, values: Sized) -> bool:
        return hasattr(values, "items") or len(values) == len(self._labels)

    def _named(self, key: str) -> Iterable[Any]:
        if (self._kind, key) == ("edge", "size"):
            if key in self._known:
                warn('edge_strata="size" counts the nodes; for the attribute, give its values')
            return zip(*(side.sizes.tolist() for side in sides_of(self._hypergraph)), strict=True)
        if key in self._known:
            return [self._attributes.get(line, {}).get(key) for line in range(len(self._labels))]
        if (window := window_in(key)) is None or window[0] not in self._known:
            raise InputError(
                f"{self._name}: no {self._kind} has the attribute {key!r}; they have "
                f"{self._known[:9]}"
            )
        attribute, width = window
        values = [*self._named(attribute)]
        for label, value in zip(self._labels, values, strict=True):
            if not isinstance(value, Real) and not is_missing(value):
                raise InputError(
                    f"{self._name}: {key!r} needs numbers, but {self._kind} {label!r} has {value!r}"
                )
        return [None if is_missing(value) else value // width for value in values]

    def codes(self, key: Any) -> list[int]:
        given = self._named(key) if isinstance(key, str) else key
        try:
            codes, numbers = _numbered(
                value_of_each(self._labels, given, self._name, self._kind, "stratum")
            )
        except TypeError as error:
            raise InputError(
                f"{self._name}: a stratum must be a number, a text or a tuple ({error})"
            ) from None
        blank = {number for value, number in numbers.items() if is_missing(value) or value == ""}
        lacking = [x for x, code in zip(self._labels, codes, strict=True) if code in blank]
        refuse_missing(lacking, self._kind, "stratum")
        return codes


def _numbered(values: Iterable[Hashable]) -> tuple[list[int], dict[Hashable, int]]:
    """As they first appear; and the number of each value."""
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(value, len(numbers)) for value in values], numbers


def strata_of(hypergraph: Hypergraph, given: Any, kind: str) -> bytes | None:
    """An int32 for each "edge" or "node"."""
    if given is None:
        return None
    lines, table = _Lines(hypergraph, kind), annotations_of(hypergraph).table_labels
    is_listed = isinstance(given, Iterable) and not isinstance(given, str | bytes | Set)
    if table and hypergraph.nodes and is_listed:
        given = _over_rows_and_columns(hypergraph, table, given)
    codes, _ = _numbered(zip(*map(lines.codes, lines.keys_in(given)), strict=True))
    return np.array(codes, "<i4").tobytes()
