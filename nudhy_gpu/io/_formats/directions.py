"""What a table says of its links' direction, as Gephi's column Type does."""

from collections.abc import Callable
from functools import cache
from typing import Any

from .columns import plain
from .values import ABSENT, PRESENT

_HAS_DIRECTION = {"directed": True, "undirected": False, "nondirected": False, "mutual": False}
_ANSWERS = dict.fromkeys([*PRESENT, "1"], True) | dict.fromkeys([*ABSENT, "0"], False)


def _word(cell: Any) -> str:
    return plain(cell).replace("-", "")


def _meanings(heading: Any, cells: list[Any]) -> dict[str, bool]:
    """Of its words, if this column tells directions. Its first cells show that."""
    words = {_word(cell) for cell in cells[:1000] if cell is not None}
    if _word(heading) in ("directed", "isdirected") and words and words <= _ANSWERS.keys():
        return _ANSWERS
    is_so = "undirected" in words or ("directed" in words and words <= _HAS_DIRECTION.keys())
    return _HAS_DIRECTION if is_so else {}


def stated_directions(
    others: dict[Any, int], column: Callable[[int], list[Any]]
) -> tuple[int, list[bool | None]] | None:
    """The position of such a column, and whether each row is directed; None where it is blank."""
    for heading, position in others.items():
        if meanings := _meanings(heading, cells := column(position)):
            said = cache(lambda text, known=meanings: known.get(_word(text), True))
            return position, [None if cell is None else said(str(cell)) for cell in cells]
    return None
