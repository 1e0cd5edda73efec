"""How results are shown. This imports nothing heavy."""

from collections.abc import Sequence
from typing import Any

SCALES = ("values", "zscore", "ratio", "profile")  # on which a test can be plotted


def printable(text: str) -> str:
    """Users' labels must not carry control codes to a terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


class Bound(float):
    """A number that is only an upper bound."""


def format_table(headings: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    def spell(value: Any) -> str:
        if isinstance(value, Bound):
            return f"< {value:.3g}"
        if isinstance(value, float):
            return f"{value:,.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"
        return printable(str(value))

    cells = [list(headings), *([spell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    is_text = [isinstance(value, str) for value in (rows[0] if rows else headings)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if left else cell.rjust(width)
            for cell, width, left in zip(row, widths, is_text, strict=True)
        ).rstrip()
        for row in cells
    )
