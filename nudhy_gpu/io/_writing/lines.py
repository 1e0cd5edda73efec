"""Writing a line for each edge, compiled, since samples are written by the thousand."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..._core.side import Array, Side, offsets_from

_TAB, _NEWLINE = 9, 10
_SHORT_LABEL = 32  # bytes


def _join(
    sides: tuple[tuple[Array, Array], ...], labels: tuple[Array, Array], empty: Array, out: Array
) -> int:
    text, starts = labels
    at = np.uint64(0)
    one = np.uint64(1)
    for edge in range(len(sides[0][0]) - 1):
        line_start = at
        for offsets, members in sides:
            for slot in range(offsets[edge], offsets[edge + 1]):
                node = np.uint64(members[slot])
                first, length = starts[node], starts[node + one] - starts[node]
                # Copying eight bytes regardless spares short labels a mispredicted loop.
                for k in range(8):
                    out[at + np.uint64(k)] = text[first + np.uint64(k)]
                for k in range(8, length):
                    out[at + np.uint64(k)] = text[first + np.uint64(k)]
                at += length
            if offsets[edge] == offsets[edge + 1]:
                at += one
            out[at - one] = _TAB  # over the last label's separator
        if at - line_start == len(sides):
            at = line_start
            for byte in empty:
                out[at] = byte
                at += one
        else:
            out[at - one] = _NEWLINE
    return int(at)


@functools.cache
def _compiled_join() -> Callable[..., Any]:
    from ..._backends.cpu import compiled

    return compiled(_join)


class LineWriter:
    """Sides are separated by tabs. An edge with no members at all is written as `empty`."""

    def __init__(self, labels: Sequence[str], separator: str, empty: str) -> None:
        encoded = [(label + separator).encode() for label in labels]
        self._lengths = np.fromiter(map(len, encoded), np.int64, len(encoded))
        self._longest = int(self._lengths.max(initial=0))
        self._starts = offsets_from(self._lengths).astype(np.uint64)
        self._text = np.frombuffer(b"".join(encoded) + bytes(8), np.uint8)
        self._empty = np.frombuffer(empty.encode(), np.uint8)

    def lines(self, sides: Sequence[Side]) -> bytes:
        size = self._longest * sum(len(side.members) for side in sides)
        if self._longest > _SHORT_LABEL:  # too loose a bound, so count exactly
            size = sum(int(self._lengths.take(side.members).sum()) for side in sides)
        out = np.empty(size + len(sides[0].offsets) * (len(self._empty) + 2) + 8, np.uint8)
        lists = tuple(side.lists(as_given=True) for side in sides)
        return out[
            : _compiled_join()(lists, (self._text, self._starts), self._empty, out)
        ].tobytes()
