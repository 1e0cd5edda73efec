"""A table of counts as a hypergraph: an edge for each individual, from its row to its column.

It is held as its filled cells. The individuals are listed only for whoever asks for them.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .annotations import Annotations
from .current_gpu import using_gpu
from .errors import InputError
from .forms import Compact, gpu_holding, on_host
from .memory import require_memory
from .models import Kind, kinds_in_words
from .side import MAX_COUNT, Array, Side

TableLabels = tuple[tuple[Hashable, ...], tuple[Hashable, ...]]
Shape = tuple[int, int]
KEY_WORDS = 4  # of the seed by which a sample's individuals are numbered
_USE_THE_TABLE = "use to_counts(), which needs none"


class FilledCells(NamedTuple):
    """The cells that are not 0, row after row; of several tables, one after another."""

    places: Array  # int64
    counts: Array

    @classmethod
    def in_tables(cls, tables: Array) -> "FilledCells":
        places = np.flatnonzero(flat := tables.ravel())
        return cls(places, flat[places].astype(np.int64))

    @classmethod
    def of_individuals(cls, sources: Array, targets: Array, shape: Shape) -> "FilledCells":
        """From both sides' members, with a row for each table."""
        n_cells = shape[0] * shape[1]
        places = sources.astype(np.int64) * shape[1] + (targets - shape[0])
        places += n_cells * np.arange(len(places))[:, None]
        if n_cells <= places.shape[1]:
            return cls.in_tables(np.bincount(places.ravel(), minlength=n_cells * len(places)))
        return cls(*np.unique(places, return_counts=True))


def empty_tables(count: int, shape: Shape) -> Array:
    require_memory(8 * count * shape[0] * shape[1], f"{count:,} tables", "use smaller batches")
    return np.zeros((count, *shape), np.int64)


@dataclass(frozen=True, eq=False)
class Table:
    """Without a key, its individuals are numbered cell after cell."""

    shape: Shape
    places: Array
    counts: Array
    key: Array  # uint32, or all zeros

    @cached_property
    def total(self) -> int:
        return int(self.counts.sum())

    def nodes_of_cells(self, side: int) -> Array:
        rows, columns = np.divmod(self.places, self.shape[1])
        return (columns + self.shape[0] if side else rows).astype(np.int32)

    def members(self, side: int) -> Array:
        members = np.repeat(self.nodes_of_cells(side), self.counts)
        if self.key.any():  # NumPy promises that this generator's shuffle never changes
            np.random.RandomState(self.key).shuffle(members)
        return members


class Individuals(Side):
    """One side of a table."""

    def __init__(self, table: Table, number: int) -> None:
        vars(self).update(table=table, number=number)

    table: Table
    number: int

    def require_room(self, bytes_each: int) -> None:
        require_memory(bytes_each * self.n_edges, f"{self.n_edges:,} individuals", _USE_THE_TABLE)

    @cached_property
    def offsets(self) -> Array:
        self.require_room(24)  # whoever wants these also wants both sides' members
        return np.arange(self.n_edges + 1)

    @cached_property
    def members(self) -> Array:
        self.require_room(8)
        return self.table.members(self.number)

    @property
    def n_edges(self) -> int:
        return self.table.total

    @property
    def n_slots(self) -> int:
        return self.table.total

    def degrees(self, n_nodes: int) -> Array:
        nodes = self.table.nodes_of_cells(self.number)
        return np.bincount(nodes, self.table.counts, n_nodes).astype(np.int64)


def sides_of_table(table: Table) -> tuple[Side, ...]:
    return Individuals(table, 0), Individuals(table, 1)


def table_behind(sides: Sequence[Side]) -> Table | None:
    """If they are a table's, and in their own order."""
    first = sides[0]
    return first.table if isinstance(first, Individuals) and first.number == 0 else None


@dataclass(frozen=True, eq=False)
class SideTables(Compact):
    """One side of some samples that were drawn as tables. Both sides share those, which count as
    the first's."""

    rows: Any  # int32, on any device: each sample's cells, and then its key
    shape: Shape
    total: int
    number: int

    @classmethod
    def both(cls, rows: Any, shape: Shape, total: int) -> list["SideTables"]:
        return [cls(rows, shape, total, number) for number in (0, 1)]

    @classmethod
    def holding(cls, table: Table) -> list["SideTables"]:
        rows = np.zeros((1, table.shape[0] * table.shape[1] + KEY_WORDS), np.int32)
        rows[0, table.places], rows[0, -KEY_WORDS:] = table.counts, table.key.view(np.int32)
        return cls.both(rows, table.shape, table.total)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, samples: slice) -> "SideTables":
        return replace(self, rows=self.rows[samples])

    @property
    def nbytes(self) -> int:
        return int(self.segments()[0].nbytes)

    def segments(self) -> list[Any]:
        return [self.rows[:, :0] if self.number else self.rows]

    def moved(self, move: Callable[[Any], Any]) -> "SideTables":
        """To another device."""
        return replace(self, rows=move(self.rows))

    def cells(self) -> Array:
        """As (samples, cells), on the host."""
        return on_host(self.rows)[:, :-KEY_WORDS]

    def tables(self) -> Iterator[Table]:
        for row in on_host(self.rows):
            key = row[-KEY_WORDS:].astype(np.uint32)
            yield Table(self.shape, *FilledCells.in_tables(row[:-KEY_WORDS]), key)

    def listed(self, threads: int | None = None, into: Any = None) -> Any:
        members, gpu = into, gpu_holding(self)
        if into is None or gpu is not None:
            what = f"the individuals of {len(self):,} samples"
            require_memory(4 * (len(self) + 1) * self.total, what, _USE_THE_TABLE)
            members = np.empty((len(self), self.total), np.int32)
        for row, table in zip(members, self.tables(), strict=True):
            row[:] = table.members(self.number)
        if gpu is None:
            return members
        with using_gpu(gpu):
            into = np.empty_like(self.rows, shape=members.shape) if into is None else into
            into.set(members)
        return into


def nodes_of_table(labels: TableLabels) -> tuple[str, ...]:
    return (*(f"row {each}" for each in labels[0]), *(f"column {each}" for each in labels[1]))


def shape_of(labels: TableLabels) -> Shape:
    return len(labels[0]), len(labels[1])


def individuals(
    cells: tuple[Array, Array, Array], labels: TableLabels
) -> tuple[tuple[str, ...], tuple[Side, ...], Annotations]:
    """From the row, the column and the count of each cell."""
    rows, columns, counts = cells
    if (total := counts.sum(dtype=float)) > MAX_COUNT:
        raise InputError(
            f"the table counts {total:,.0f} individuals, and the limit is {MAX_COUNT:,}"
        )
    nodes = nodes_of_table(labels)
    if len(set(nodes)) < len(nodes):
        raise InputError("two rows, or two columns, have labels that are spelt alike")
    filled = counts > 0
    places = rows[filled].astype(np.int64) * len(labels[1]) + columns[filled]
    places, repeats = np.unique(places, return_inverse=True)
    counts = np.bincount(repeats, counts[filled], len(places)).astype(np.int64)
    table = Table(shape_of(labels), places, counts, np.zeros(KEY_WORDS, np.uint32))
    return nodes, sides_of_table(table), Annotations(table_labels=labels)


def labels_of_table(notes: Annotations) -> TableLabels:
    if notes.table_labels is None:
        raise InputError(f"this needs {kinds_in_words(Kind.COUNTS)}")
    return notes.table_labels
