"""The classes of motif among three or four nodes: their order, their names, and their masks."""

import functools
from collections.abc import Callable
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from .._core.side import Array
from ._engine.declarations import Motif


class Classes(NamedTuple):
    parts: Motif  # all possible edges; a *mask* has a bit for each
    motifs: tuple[Motif, ...]  # of each class, the least that renaming its nodes can give, in order
    names: tuple[str, ...]  # such as "01 012", or "0>1 01>2"
    of_mask: Array  # the class, or one past the last for a mask that has none

    def of(self, motif: Motif) -> int:
        return int(self.of_mask[sum(1 << self.parts.index(edge) for edge in motif)])


def _name_of(motif: Motif) -> str:
    return " ".join(">".join("".join(map(str, side)) for side in edge if side) for edge in motif)


def _renamed(motif: Motif, names: tuple[int, ...]) -> Motif:
    def side(nodes: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sorted(names[node] for node in nodes))

    return tuple(sorted((side(sources), side(targets)) for sources, targets in motif))


def _classes(n_nodes: int, parts: Motif, counts: Callable[[Motif], bool]) -> Classes:
    bits = {edge: 1 << place for place, edge in enumerate(parts)}
    least: dict[int, Motif] = {}
    for mask in range(1 << len(parts)):
        if mask not in least:
            motif = tuple(edge for edge in parts if mask & bits[edge])
            alike = [_renamed(motif, names) for names in permutations(range(n_nodes))]
            least |= dict.fromkeys((sum(map(bits.__getitem__, each)) for each in alike), min(alike))
    motifs = tuple(filter(counts, sorted(set(least.values()))))
    numbers = {motif: number for number, motif in enumerate(motifs)}
    of_mask = [numbers.get(least[mask], len(motifs)) for mask in range(len(least))]
    return Classes(parts, motifs, tuple(map(_name_of, motifs)), np.array(of_mask, np.uint32))


def _subsets(n_nodes: int, *sizes: int) -> list[tuple[int, ...]]:
    return [nodes for size in sizes for nodes in combinations(range(n_nodes), size)]


def _connects_four(motif: Motif) -> bool:
    reached = {0}
    for _ in range(3):
        reached = reached.union(*(nodes for nodes, _ in motif if reached & {*nodes}))
    return len(reached) == 4


@functools.cache
def classes_of_four() -> Classes:
    """The 171 ways in which undirected edges connect four nodes."""
    return _classes(4, tuple((nodes, ()) for nodes in _subsets(4, 2, 3, 4)), _connects_four)


@functools.cache
def classes_of_triples() -> Classes:
    """An undirected edge of three nodes, with 0 to 3 of its pairs."""
    parts = tuple((nodes, ()) for nodes in _subsets(3, 2, 3))
    return _classes(3, parts, lambda motif: parts[-1] in motif)


def n_whole_edges(motif: Motif) -> int:
    """The edges that hold all three nodes."""
    return sum(len(sources + targets) == 3 for sources, targets in motif)


@functools.cache
def directed_classes() -> Classes:
    """The 736 ways to lay directed edges among three nodes, such that one holds them all."""
    sides = _subsets(3, 1, 2)
    parts = tuple((one, other) for one in sides for other in sides if not {*one} & {*other})
    return _classes(3, parts, lambda motif: n_whole_edges(motif) > 0)
