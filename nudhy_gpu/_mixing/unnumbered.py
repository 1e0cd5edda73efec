"""Following lines as sets, whatever their numbers.

Two like edges that swap numbers settle every cell, and leave the same hypergraph. So a pilot's
lines are also looked for among those that it had one checkpoint before, and among another pilot's.
If fewer are new by the first count than by the second, the chain has a memory.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._chains.axes import UNION
from .._chains.schedules import scrambled
from .._core.hypergraph import Hypergraph, sides_of
from .._core.side import Array
from .decay import LEAST_DEVIATION, MARGIN
from .lines import FALSE_ALARMS, stands_out

_INCIDENCES_AT_ONCE = 2**16
_FEWEST_LINES = 8  # in a class whose repeats could hide its variants
_LINES_IN_A_MOVE = 3  # which change together, and so are one piece of evidence


class LineHashes:
    """Hashes of the edges (axis 0) or the nodes as sets, over some sides at once or their union."""

    def __init__(self, hypergraph: Hypergraph, numbers: Sequence[int], axis: int) -> None:
        salts = [UNION] * 2 if UNION in numbers else numbers
        numbers = [0, 1] if UNION in numbers else numbers
        self.axis, self._numbers = axis, numbers
        self._sides = [sides_of(hypergraph)[number] for number in numbers]
        self._edges = [side.edge_of_slot for side in self._sides]
        self._counts = (hypergraph.n_edges, hypergraph.n_nodes)
        n_crossing = self._counts[1 - axis]
        self._tokens = [
            scrambled(n_crossing, 2 * k) << 32 | scrambled(n_crossing, 2 * k + 1) for k in salts
        ]
        self.observed = [side.members[None] for side in sides_of(hypergraph)]
        self.at_once = _INCIDENCES_AT_ONCE // (hypergraph.n_incidences + 1) + 1  # samples

    def incidences(self, members: Sequence[Array]) -> Iterator[tuple[Array, Array]]:
        """On each side of some samples: the lines, numbered through all, and what they hold."""
        for edges, number in zip(self._edges, self._numbers, strict=True):
            nodes = members[number]
            lines, crossing = (nodes, edges) if self.axis else (edges, nodes)
            lines = lines + self._counts[self.axis] * np.arange(len(nodes))[:, None]
            yield lines.ravel(), np.broadcast_to(crossing, nodes.shape).ravel()

    def of(self, members: Sequence[Array]) -> Array:
        """A row for each sample."""
        hashes = np.zeros((len(members[0]), self._counts[self.axis]), np.int64)
        for first in range(0, len(hashes), self.at_once):
            some = slice(first, first + self.at_once)
            found = self.incidences([side[some] for side in members])
            for (lines, crossing), tokens in zip(found, self._tokens, strict=True):
                np.add.at(hashes[some].ravel(), lines, tokens.take(crossing))
        return hashes

    def hide_variants(self, classes: Array) -> Array:
        """The mask of the classes in which half of the lines repeat one, and two or more do not."""
        hashes, sizes = self.of(self.observed)[0], np.bincount(classes)
        _, firsts, copies = np.unique(hashes + classes, return_index=True, return_counts=True)
        lengths = sum(
            np.bincount(r, minlength=len(classes)) for r, _ in self.incidences(self.observed)
        )
        most = np.zeros_like(sizes)
        np.maximum.at(most, classes[firsts], copies * (np.asarray(lengths)[firsts] > 1))
        return (sizes >= _FEWEST_LINES) & (2 * most >= sizes) & (most <= sizes - 2)


def _are_new(hashes: Array, others: Array, salt: int) -> Array:
    """The mask of the hashes that the same row of the others lacks. It misses one in sixteen at
    most, and others for each salt."""
    bits, factors = others.size.bit_length() + 4, scrambled(len(others), salt)[:, None] << 30 | 1
    unseen = np.ones(1 << bits, bool)
    unseen[others * factors >> 64 - bits] = False
    return unseen.take(hashes * factors >> 64 - bits)


@dataclass(frozen=True)
class SlowClass:
    axis: int
    line: int  # one of it
    checkpoints: float
    memory: float
    unsettled: bool


class Turnover:
    """New lines are counted in each class of lines, and for each class of members that they hold,
    so that a rare pattern is judged apart from the rest."""

    def __init__(self, hashes: LineHashes, classes: Sequence[Array], followed: Array) -> None:
        """`classes` are those of the edges and of the nodes; `followed` masks the lines'."""
        self._hashes, self._classes = hashes, (classes[hashes.axis], classes[1 - hashes.axis])
        self._lines = np.flatnonzero(followed[self._classes[0]])
        self._n_classes = [int(each.max()) + 1 for each in self._classes]
        self._before = np.zeros((0, 0), np.int64)
        self._counts: dict[int, Array] = {}  # by checkpoint: (since the last, beside another pilot)
        held = np.concatenate([crossing for _, crossing in hashes.incidences(hashes.observed)])
        per_line = np.bincount(self._classes[1][held], minlength=self._n_classes[1]) / len(
            self._lines
        )
        self._together = (
            _LINES_IN_A_MOVE * np.r_[np.ones(self._n_classes[0]), np.maximum(per_line, 1)]
        )

    def measure(self, members: Sequence[Array], checkpoint: int) -> None:
        """Count the new lines at a checkpoint, which follows the last one measured."""
        now = (self._hashes.of(members) + self._classes[0]).take(self._lines, axis=1)
        counts, rivals = (
            np.zeros((2, sum(self._n_classes))),
            (self._before, np.roll(now, 1, axis=0)),
        )
        for first in range(0, len(self._before), self._hashes.at_once):
            some = slice(first, first + self._hashes.at_once)
            incidences = list(self._hashes.incidences([side[some] for side in members]))
            for row, others in zip(counts, rivals, strict=True):
                row += self._tallied(_are_new(now[some], others[some], checkpoint), incidences)
        self._before, self._counts[checkpoint] = now, counts

    def _tallied(self, new: Array, incidences: list[tuple[Array, Array]]) -> Array:
        is_new = np.zeros((len(new), len(self._classes[0])), bool)
        is_new[:, self._lines] = new
        held = np.concatenate(
            [crossing.compress(is_new.take(lines)) for lines, crossing in incidences]
        )
        return np.r_[
            np.bincount(self._classes[0], is_new.sum(axis=0), self._n_classes[0]),
            np.bincount(self._classes[1].take(held), minlength=self._n_classes[1]),
        ]

    def unvaried_lines(self) -> Array:
        """The mask of the lines in whose class no pilot ever had one that another lacked."""
        is_unvaried = ~np.any([*self._counts.values()], axis=(0, 1))
        return is_unvaried[self._classes[0]]

    def slow_classes(self, overall: float, tolerance: float) -> list[SlowClass]:
        """The classes for which the evidence rules out that `overall` checkpoints are enough."""
        length = max(self._counts)
        tail = [counts for at, counts in self._counts.items() if 2 * at > length]
        recent, apart = np.sum(tail, axis=0)
        deviation = np.maximum(np.sqrt(apart / (len(tail) * len(self._before))), LEAST_DEVIATION)
        e_folds, total = np.log(deviation / tolerance), np.maximum(recent + apart, 1)
        allowance = math.log(len(total) / FALSE_ALARMS)
        null = 1 / (2 - np.exp(-e_folds / overall))
        found = []
        for place in stands_out(apart / total, null, total / self._together, allowance).tolist():
            memory = min(1 - recent[place] / apart[place], 1 - 1 / (length + 1))
            relaxation, of_members = -1 / math.log(memory), int(place >= self._n_classes[0])
            line = int(
                np.argmax(self._classes[of_members] == place - of_members * self._n_classes[0])
            )
            needed, axis = MARGIN * e_folds[place] * relaxation, self._hashes.axis ^ of_members
            found.append(
                SlowClass(axis, line, float(needed), float(memory), 3 * relaxation > length)
            )
        return found


def turnovers(
    hypergraph: Hypergraph, numbers: Sequence[int], classes: Sequence[Array], of_all: bool
) -> list[Turnover]:
    """What is to be followed along both axes. Without constraints, lines swap whole only with their
    near repeats."""
    found = []
    for axis, own in enumerate(classes):
        hashes = LineHashes(hypergraph, numbers, axis)
        followed = np.ones(own.max() + 1, bool) if of_all else hashes.hide_variants(own)
        if followed.any():
            found.append(Turnover(hashes, classes, followed))
    return found


class SharedLines:
    """For `diagnose`: how many different lines each chain shares with the input, and with itself
    one checkpoint before."""

    def __init__(self, hypergraph: Hypergraph, n_chains: int) -> None:
        numbers = range(len(sides_of(hypergraph)))
        self._axes = [LineHashes(hypergraph, numbers, axis) for axis in (0, 1)]
        self._observed = [np.unique(axis.of(axis.observed)) for axis in self._axes]
        self._before = [[each] * n_chains for each in self._observed]
        self._counts = [np.array([np.full((2, n_chains), len(each)) for each in self._observed])]

    def add(self, members: Sequence[Array]) -> None:
        counts = np.empty_like(self._counts[0])
        for k, axis in enumerate(self._axes):
            for chain, hashes in enumerate(axis.of(members)):
                now, earlier = np.unique(hashes), (self._observed[k], self._before[k][chain])
                counts[k, :, chain] = [len(np.intersect1d(now, each, True)) for each in earlier]
                self._before[k][chain] = now
        self._counts.append(counts)

    def traces(self) -> dict[str, Array]:
        counts = np.array(self._counts, float)
        return {
            f"{kind} as {when}": counts[:, axis, k]
            for axis, kind in enumerate(("edges", "nodes"))
            for k, when in enumerate(("in the input", "a checkpoint before"))
        }
