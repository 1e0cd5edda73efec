"""The options of `read`, and the limits on what a file may claim."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from numbers import Real
from typing import Any

from .._core.errors import InputError, one_of, whole_number
from .._core.memory import require_memory

MOST_DECLARED = 10**8  # nodes or edges that a header or a weight may ask for
MOST_TEXT_BYTES = 2**32  # after decompression
DEEPEST_NESTING = 100
ABOVE_ZERO = 5e-324  # as a threshold
_CELLS_AT_NO_COST = 2**21  # which allows for all the rows of a sheet

Column = str | int  # a heading, or else a position from 0


@dataclass(frozen=True)
class ReadOptions:
    """None leaves each to be detected. docs/formats.md describes them."""

    directed: bool | None = None
    encoding: str | None = None
    delimiter: str | None = None
    header: bool | None = None
    skip_rows: int | None = None
    comments: bool | None = None
    quotes: str | None = None
    threshold: float | None = None
    weights: str | None = None
    nodes_in: str | None = None
    edge_column: Column | None = None
    node_column: Column | None = None
    role_column: Column | None = None
    weight_column: Column | None = None  # or False, for none
    source_role: str | None = None
    sheet: str | None = None
    source_column: Column | None = None
    target_column: Column | None = None
    split: str | bool | None = None
    id_first: bool | None = None
    where: Mapping[Any, Any] | None = None
    row_labels: bool | Column | None = None
    drop_columns: Column | Sequence[Column] | None = None
    signed: bool | None = None
    decimal: str | None = None
    drop_rows: Column | Sequence[Column] | None = None
    absent: str | Sequence[str] | None = None
    fill_down: bool | None = None
    simplify: bool | None = None

    @classmethod
    def checked(cls, given: dict[str, Any]) -> "ReadOptions":
        """From those of the names that are options, such as a public function's `locals()`."""
        options = cls(**{field.name: given.get(field.name) for field in fields(cls)})
        if isinstance(given.get("threshold"), str) and given["threshold"] == "positive":
            options = replace(options, threshold=ABOVE_ZERO)
        choices = {
            "quotes": ("cells", "labels"),
            "weights": ("repeat", "ignore", "rca", "counts"),
            "decimal": (".", ","),
        }
        for name, allowed in (choices | {"nodes_in": ("rows", "columns")}).items():
            if given.get(name) is not None:
                one_of(name, given[name], allowed)
        if options.skip_rows is not None:
            whole_number("skip_rows", options.skip_rows)
        if options.delimiter not in (None, ",", ";", "\t", " ", "|"):
            raise InputError(
                f"delimiter must be one of , ; | tab or space, not {options.delimiter!r}"
            )
        if (
            options.split is True
            or options.split == ""
            or not isinstance(options.split, str | bool | None)
        ):
            raise InputError(
                f"split must be a separator such as ';', or False, not {options.split!r}"
            )
        if not isinstance(options.where, Mapping | None):
            raise InputError(
                f"where must map columns to values, as {{'year': '2019'}} does, not "
                f"{options.where!r}"
            )
        if options.threshold is not None and not isinstance(options.threshold, Real):
            raise InputError(f"threshold must be a number or 'positive', not {options.threshold!r}")
        if options.weights == "counts" and (options.threshold is not None or options.signed):
            raise InputError("weights='counts' keeps the counts, so give no threshold or signed")
        return options

    def given(self) -> set[str]:
        return {name for name, value in vars(self).items() if value is not None}


def as_list(value: Any) -> list[Any]:
    """An option's one value or several."""
    if value is None:
        return []
    return [value] if isinstance(value, str) or not isinstance(value, Iterable) else list(value)


def _conditions(column: Column, rule: Any) -> list[str]:
    if isinstance(rule, Mapping):
        return [f"{column}!={each}" for each in as_list(rule["not"])]
    return [f"{column}={each}" for each in as_list(rule)]


def option(name: str, value: Any = None) -> str:
    """How a message names an option, for programs and for the command alike."""
    flag = name.replace("_", "-")
    if value is None:
        return f"{name}= (--{flag})"
    if isinstance(value, bool):
        return f"{name}={value} (--{'' if value else 'no-'}{flag})"
    texts = [",".join(map(str, as_list(value)))]
    if name == "where":
        texts = [text for column, rule in value.items() for text in _conditions(column, rule)]
    return f"{name}={value!r} ({' '.join(f'--{flag} {shlex.quote(text)}' for text in texts)})"


def all_of(options: Mapping[str, Any]) -> str:
    return " and ".join(option(name, value) for name, value in options.items())


def require_room(n_bytes: int, where: object, what: str) -> None:
    require_memory(n_bytes, f"{where}: {what}", "read a part of it, or use a larger machine")


def require_little_padding(n_cells: int, n_written: int, where: object) -> None:
    """A few bytes can imply any number of blank cells, and each takes time."""
    if n_cells > _CELLS_AT_NO_COST + 100 * n_written:
        raise InputError(
            f"{where}: its layout implies {n_cells:,} cells, and it spells out under 1% of them; "
            "is there a stray cell or heading, far from the data?"
        )


def check_declared(count: int, what: str, where: str, bytes_each: int = 200) -> int:
    if count > MOST_DECLARED:
        raise InputError(f"{where}: {count:,} {what} is above the limit of {MOST_DECLARED:,}")
    require_room(bytes_each * count, where, f"{count:,} {what}")
    return count
