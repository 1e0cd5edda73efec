"""One side of a hypergraph: a 0/1 matrix, stored edge after edge."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import InputError

Array = NDArray[Any]

# Kernels keep slot, node and edge numbers in 32 bits.
MAX_COUNT = 2**31 - 1


def ceil_div(dividend: Any, divisor: Any) -> Any:
    """The quotient of whole numbers or arrays, rounded up."""
    return -(-dividend // divisor)


def offsets_from(sizes: Any) -> Array:
    offsets = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=offsets[1:])
    return offsets


def ranges(starts: Array, lengths: Array) -> Array:
    """The ranges [start, start + length), one after another."""
    offsets = offsets_from(lengths)
    positions = np.repeat(starts - offsets[:-1], lengths)
    positions += np.arange(offsets[-1])
    return positions


def run_starts(values: Array) -> Array:
    """Where each run of equal values starts."""
    differs = np.ones(len(values), bool)
    differs[1:] = values[1:] != values[:-1]
    return differs.nonzero()[0]


def stable_order(keys: Array) -> Array:
    """A stable argsort of int64 keys, none negative. Where keys and places fit one word, sorting
    such words is several times faster."""
    bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + bits > 63:
        return np.argsort(keys, kind="stable")
    return np.sort(keys << bits | np.arange(len(keys))) & (1 << bits) - 1


def ranks_of(keys: Array) -> Array:
    """Equal keys get one number, from 0 up and in their order. None may be negative."""
    order, ranks = stable_order(keys), np.zeros(len(keys), np.int64)
    ranks[order[1:]] = np.cumsum(np.diff(keys[order]) != 0)
    return ranks


def order_within(groups: Array, keys: Array) -> Array:
    """The stable order by group, and within a group by key."""
    if len(keys) < 256:
        return np.lexsort((keys, groups))
    order = stable_order(keys)
    return order[stable_order(groups[order])]


def frozen(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view


@dataclass(frozen=True, eq=False)
class Side:
    offsets: Array  # int64: where each edge starts
    members: Array  # int32: node numbers, sorted within an edge
    as_given: Array | None = None  # the members in the user's order, if that differs

    @classmethod
    def from_pairs(cls, edges: Array, nodes: Array, n_edges: int) -> tuple["Side", Array]:
        """Build from (edge, node) pairs. Also returns the places of pairs that were repeats."""
        if max(len(nodes), n_edges) > MAX_COUNT:
            raise InputError(f"a side holds at most {MAX_COUNT:,} edges and as many incidences")
        keys = edges.astype(np.int64) << 32 | nodes
        repeats = np.zeros(0, np.int64)
        if (keys[1:] > keys[:-1]).all():
            sizes = np.bincount(edges, minlength=n_edges)
            return cls(offsets_from(sizes), nodes.astype(np.int32)), repeats
        ordered = np.sort(keys)
        if (ordered[1:] == ordered[:-1]).any():
            ordered, firsts = np.unique(keys, return_index=True)
            kept = np.zeros(len(keys), bool)
            kept[firsts] = True
            edges, nodes, repeats = edges[kept], nodes[kept], np.flatnonzero(~kept)
        as_given = nodes[np.argsort(edges, kind="stable")].astype(np.int32)
        offsets = offsets_from(np.bincount(edges, minlength=n_edges))
        return cls(offsets, ordered.astype(np.int32), as_given), repeats

    @property
    def n_edges(self) -> int:
        return len(self.offsets) - 1

    @property
    def n_slots(self) -> int:
        return len(self.members)

    @property
    def sizes(self) -> Array:
        return np.diff(self.offsets)

    @property
    def edge_of_slot(self) -> Array:
        return np.repeat(np.arange(len(self.offsets) - 1, dtype=np.int32), self.sizes)

    @property
    def listed(self) -> Array:
        return self.members if self.as_given is None else self.as_given

    def lists(self, as_given: bool = False) -> tuple[Array, Array]:
        """(offsets, members) for compiled code, to which a read-only array is another type."""
        members = self.listed if as_given else self.members
        return np.require(self.offsets, None, ["C", "W"]), np.require(members, None, ["C", "W"])

    def taken(self, edges: Array) -> "Side":
        """With these edges, by their numbers."""
        slots = ranges(self.offsets[edges], sizes := self.sizes[edges])
        as_given = None if self.as_given is None else self.as_given[slots]
        return Side(offsets_from(sizes), self.members[slots], as_given)

    def degrees(self, n_nodes: int) -> Array:
        return np.bincount(self.members, minlength=n_nodes)

    def transposed(self, n_nodes: int) -> "Side":
        """The same matrix node after node: `members` are then edges."""
        keys = np.sort(self.members.astype(np.int64) << 32 | self.edge_of_slot)
        return Side(offsets_from(self.degrees(n_nodes)), keys.astype(np.int32))

    def bits(self, n_columns: int, in_tiles: bool = False) -> Array:
        """The flat bit matrix, a row for each edge, padded to whole words or 64 x 64 tiles."""
        n_rows, width = len(self.offsets) - 1, ceil_div(n_columns, 64)
        words = np.zeros((64 * ceil_div(n_rows, 64) if in_tiles else n_rows) * width, np.uint64)
        places = self.edge_of_slot.astype(np.int64) * width + (self.members >> 6)
        np.bitwise_or.at(words, places, np.uint64(1) << (self.members & 63).astype(np.uint64))
        return words


def total_sizes(sides: tuple[Side, ...]) -> Array:
    """Each edge's sources plus its targets."""
    return np.sum([side.sizes for side in sides], axis=0)
