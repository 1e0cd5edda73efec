"""Columns that describe a table's edges or its nodes, as a tumour's type does."""

import math
from collections.abc import Hashable
from typing import Any

from .._options import require_room
from .._shapes import Attributes


def storable(cell: Any) -> Any:
    """A frame may hold anything, such as dates, and a store holds only JSON."""
    is_plain = isinstance(cell, str | int) or (isinstance(cell, float) and math.isfinite(cell))
    return cell if is_plain else str(cell)


def _by_label(labels: list[Any], cells: list[Any], skips_blanks: bool) -> dict[Hashable, Any]:
    """Empty unless each label's rows agree."""
    values: dict[Hashable, Any] = {}
    for label, cell in zip(labels, cells, strict=True):
        if label is not None and not (skips_blanks and cell is None):
            value = None if cell is None else storable(cell)
            if values.setdefault(label, value) != value:
                return {}
    return {label: value for label, value in values.items() if value is not None}


def attributes_among(
    columns: dict[Any, list[Any]], labels: list[Any], skips_blanks: bool, where: str
) -> Attributes:
    """The columns that are constant within each label."""
    require_room(50 * len(columns) * len({*labels} if columns else ()), where, "its attributes")
    found = {str(name): _by_label(labels, cells, skips_blanks) for name, cells in columns.items()}
    return {name: values for name, values in found.items() if values}
