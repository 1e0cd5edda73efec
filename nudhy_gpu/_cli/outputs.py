"""The files that a command writes beside its printed result."""

import io
import json
import math
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from .._core.errors import InputError, optional, warn
from .._core.side import Array
from ..io._files import as_path, require_writable, write_whole
from ..io._writing.cells import csv_bytes
from .inputs import given

_ROWS_AT_ONCE = 2**11


def check_outputs(arguments: Namespace, *names: str) -> None:
    """Before the work, so that it is not lost to a typing mistake."""
    paths = [*map(as_path, given(arguments, *names).values())]
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("two outputs have the same name")
    for path in paths:
        if not path.parent.is_dir():
            raise InputError(f"{path}: the folder {path.parent} does not exist")
        require_writable(path, arguments.overwrite)
    if "plot" in given(arguments, *names):
        optional("matplotlib", "plot").use("agg")
        if Path(arguments.plot).suffix.lower() not in (".png", ".pdf", ".svg"):
            raise InputError(f"{arguments.plot}: a plot's name must end in .png, .pdf or .svg")
    if "graph" in given(arguments, *names):
        optional("networkx", "networkx")
        if Path(arguments.graph).suffix.lower() not in (".graphml", ".gexf"):
            raise InputError(f"{arguments.graph}: a graph's name must end in .graphml or .gexf")


def save_figure(figure: Any, name: str) -> None:
    data = io.BytesIO()
    figure.savefig(data, format=Path(name).suffix[1:].lower(), dpi=130)
    write_whole(as_path(name), data.getvalue())


class Results(NamedTuple):
    """A table whose rows have their names, under the headings, and then the columns."""

    about: dict[str, Any]
    headings: list[str]
    names: Callable[[], Iterable[Sequence[Any]]]
    columns: dict[str, Array]

    def pieces(self) -> Iterator[list[dict[str, Any]]]:
        """The rows, a few at a time. Neither JSON nor spreadsheets have NaN or infinity."""
        names, keys, first = iter(self.names()), [*self.headings, *self.columns], 0
        while some := [*islice(names, _ROWS_AT_ONCE)]:
            columns = (each[first : first + len(some)].tolist() for each in self.columns.values())
            rows = (
                [*map(str, name), *(x if math.isfinite(x) else None for x in values)]
                for name, *values in zip(some, *columns, strict=True)
            )
            yield [dict(zip(keys, row, strict=True)) for row in rows]
            first += len(some)


def _csv_pieces(tables: Sequence[Results]) -> Iterator[bytes]:
    leading = ["statistic"] if len(tables) > 1 else []
    headings = dict.fromkeys(heading for table in tables for heading in table.headings)
    keys = [*headings, *dict.fromkeys(name for table in tables for name in table.columns)]
    yield b"\xef\xbb\xbf" + csv_bytes([[*leading, *keys]])  # the mark tells Excel that it is UTF-8
    errors = "strict"
    for table in tables:
        own = [table.about[key] for key in leading]
        for rows in table.pieces():
            cells = [[*own, *map(row.get, keys)] for row in rows]
            try:
                yield csv_bytes(cells, errors)
            except UnicodeEncodeError as error:  # the results are worth more than a refusal
                warn(
                    f"a label holds {error.object[error.start]!a}, which is half a character; the "
                    "CSV file spells such halves out, as here"
                )
                yield csv_bytes(cells, errors := "backslashreplace")


def _json_pieces(table: Results) -> Iterator[str]:
    yield json.dumps({**table.about, "results": []}, indent=1).removesuffix("]\n}")
    for number, rows in enumerate(table.pieces()):
        yield "," * (number > 0) + json.dumps(rows, indent=1)[1:-2].replace("\n", "\n ")
    yield "\n ]\n}"


def write_csv(name: str, *tables: Results) -> None:
    """Several tables come one below another, behind a column that names each one's statistic."""
    write_whole(as_path(name), _csv_pieces(tables))


def write_json(name: str, *tables: Results) -> None:
    """Several tables make a list."""

    def pieces() -> Iterator[str]:
        for number, table in enumerate(tables):
            yield ",\n" if number else "[" * (len(tables) > 1)
            yield from _json_pieces(table)
        yield "]" * (len(tables) > 1)

    write_whole(as_path(name), (piece.encode() for piece in pieces()))
