"""Cells that hold lists of labels."""

import ast
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ..._core.building import in_fixed_order
from ..._core.errors import InputError, warn
from .._options import option

_BRACKETED = re.compile(r"\[.*\]|\(.*\)|\{.*\}", re.S)
_INITIALS = re.compile(r"([^\W\d_]\.?[- ]?){0,4}[^\W\d_]\.")


def is_bracketed(text: str) -> bool:
    return bool(_BRACKETED.fullmatch(text))


def members_of(cell: Any, separator: str | bool | None) -> list[Any]:
    """A list as Python prints it loses its brackets and quotes."""
    if isinstance(cell, list | np.ndarray):
        return in_fixed_order(cell, "a cell")
    if not isinstance(cell, str) or not isinstance(separator, str):
        return [] if cell is None else [cell]
    if is_bracketed(cell) and not re.search(
        r"[][(){}]", re.sub(r"'[^']*'|\"[^\"]*\"", "", cell[1:-1])
    ):
        cell = cell[1:-1].strip()
        if cell[:1] in ("'", '"') and separator == ",":
            try:
                return [*map(str, ast.literal_eval(f"[{cell}]"))]
            except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
                pass
        return [part for each in cell.split(separator) if (part := each.strip().strip("'\""))]
    parts = [part for each in cell.split(separator) if (part := each.strip())]
    if separator == "," and has_initials(cell):
        return [f"{name}, {initial}" for name, initial in zip(parts[::2], parts[1::2], strict=True)]
    return parts


def has_initials(cell: str) -> bool:
    """As in "Ash, A., Bay, B.C.", where every other comma is within a name."""
    parts = [each.strip() for each in cell.strip(" ,").split(",")] if "." in cell else [""]
    marks = [bool(_INITIALS.fullmatch(part)) and part.isupper() for part in parts]
    return all(parts) and marks == [False, True] * (len(parts) // 2)


def _parts_recur(listed: Sequence[str], labels: set[str], separator: str) -> bool:
    """Whether a part also stands alone, or at another place in its list. Surnames do neither."""
    places: dict[str, int] = {}
    return any(
        part in labels or places.setdefault(part, place) != place
        for label in listed
        for place, part in enumerate(members_of(label, separator))
    )


def list_among(cells: Iterable[Any], separators: str = ";|,") -> tuple[str, str, bool] | None:
    """A cell that looks like a list, its separator, and whether the other cells bear that out."""
    joined = "".join(texts := [cell for cell in cells if isinstance(cell, str)])
    for separator in filter(joined.__contains__, separators):
        if listed := [text for text in dict.fromkeys(texts) if separator in text.strip(separator)]:
            if separator == "," and all(map(has_initials, listed)):
                several = [text for text in listed if text.count(",") > 1]
                return (several[0], ",", True) if several else None
            sure = _parts_recur(listed, set(texts), separator) or all(map(is_bracketed, listed))
            if sure or separator != "," or any(text.count(", ") > 1 for text in listed):
                return listed[0], separator, sure
    return None


def _place(cells: Sequence[Any], text: str) -> int:
    return next(k for k, cell in enumerate(cells) if isinstance(cell, str) and cell == text)


def announce_lists(
    cells: Sequence[Any], at: Callable[[int], str], may_refuse: bool, separators: str = ";|,"
) -> None:
    """Such cells are never kept whole in silence."""
    if found := list_among(cells, separators):
        cell, separator, sure = found
        kind = "list of surnames and initials" if has_initials(cell) else "list"
        message = (
            f"{at(_place(cells, cell))}: {cell[:50]!r} looks like a {kind}; give "
            f"{option('split', separator)} if it is, or {option('split', False)} if it is one label"
        )
        if sure and may_refuse:
            raise InputError(message)
        warn(message)


def separator_of_sides(
    cells: Sequence[Any], split: str | bool | None, at: Callable[[int], str]
) -> str | bool:
    """A side is a list, by default with commas."""
    if split is not None:
        return split
    announce_lists(cells, at, may_refuse=True, separators=";|")
    named = [cell for cell in cells if isinstance(cell, str) and re.search(r"[^\W\d], ", cell)]
    named = [cell for cell in named if not has_initials(cell)]
    if named and not list_among(cells, ","):
        warn(
            f"{at(_place(cells, named[0]))}: {named[0][:50]!r} is split at its comma; if it is one "
            f"label, give {option('split', False)}"
        )
    return ","
