"""What a cell says: a number, yes or no."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

from ..._core.errors import InputError, warn
from .._options import ReadOptions, option
from .text import DECIMAL_COMMA, NUMBER

PRESENT = {"true", "t", "yes", "y", "x", "present", "+", "✓"}
ABSENT = {"false", "f", "no", "n", "absent", "-", ""}
_CODE_FOR_ABSENT = re.compile(
    r"(?i)|wt|wild[ _-]?type|a|neg(ative)?|none|normal|ref|absent|no|[-.0]"
)
UNMEASURED = (
    "But a cell that was not measured, as for a gene that is not on a tumour's panel, is no 0: "
    "then also test within groups that were measured alike, with edge_strata= (--edge-strata)"
)


def is_value(cell: str) -> bool:
    is_number = NUMBER.fullmatch(cell) or DECIMAL_COMMA.fullmatch(cell)
    return bool(is_number) or cell.lower() in PRESENT | ABSENT


def likely_absent(cells: Iterable[str]) -> str | list[str]:
    """Among a matrix's codes."""
    codes = [cell for cell, _ in Counter(cells).most_common()]
    known = [*filter(_CODE_FOR_ABSENT.fullmatch, codes)] or codes[:1]
    return known if len(known) > 1 else known[0]


def _may_all_be_thousands(numbers: list[str]) -> bool:
    """As 2,027 and 2.027 may. Decimals seldom all have three places and are 1 or more."""
    return bool(numbers) and all(re.fullmatch(r"-?[1-9][0-9]{0,2}[.,][0-9]{3}", n) for n in numbers)


def _decimal_comma(texts: list[str], where: str) -> str | None:
    """The comma, if it marks decimals. A doubtful comma is refused, and a doubtful point warns."""
    commas = [cell for cell in texts if "," in cell and DECIMAL_COMMA.fullmatch(cell)]
    points = [cell for cell in texts if "." in cell and NUMBER.fullmatch(cell)]
    if (commas and points) or _may_all_be_thousands(commas):
        raise InputError(
            f"{where}: in {commas[0]!r} the comma may mark decimals or thousands; give "
            f"{option('decimal', ',')} or {option('decimal', '.')}"
        )
    if _may_all_be_thousands(points):
        whole = [cell.lstrip("-0") for cell in texts if cell.lstrip("-").isdecimal()]
        if 0 < max(map(len, whole), default=0) <= 3:  # as 893 beside 2.027
            warn(
                f"{where}: the point in {points[0]!r} is read as a decimal point; give "
                f"{option('decimal', ',')} if it marks thousands, or else {option('decimal', '.')}"
            )
    return "," if commas else None


def number_reader(
    cells: Iterable[Any], options: ReadOptions, where: str
) -> Callable[[Any], float | None]:
    """What reads these cells as numbers, with a decimal comma if they have one; None for text."""
    decimal = options.decimal or _decimal_comma([c for c in cells if isinstance(c, str)], where)
    grouping = {",": ".", ".": ",", None: ""}[decimal]
    grouped = re.compile(
        rf"[-+]?[1-9][0-9]{{0,2}}(\{grouping or ','}[0-9]{{3}})+(\{decimal or '.'}[0-9]*)?"
    )

    def read(cell: Any) -> float | None:
        text = str(cell)
        if decimal and isinstance(cell, str):
            text = (text.replace(grouping, "") if grouped.fullmatch(text) else text).replace(
                decimal, "."
            )
        return float(text) if NUMBER.fullmatch(text) and math.isfinite(float(text)) else None

    return read


def weight_reader(
    cells: list[Any], options: ReadOptions, where: str
) -> Callable[[Any], float | None]:
    """A column may also say yes and no."""
    words = dict.fromkeys(PRESENT, 1.0) | dict.fromkeys(ABSENT - {""}, 0.0)
    if any(cells) and all(cell is None or str(cell).lower() in words for cell in cells):
        return lambda cell: words.get(str(cell).lower(), 0.0)
    return number_reader(cells, options, where)
