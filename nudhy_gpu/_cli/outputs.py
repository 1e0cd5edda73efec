"""The files that a command writes beside its printed result."""

import io
import json
import math
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._core.errors import InputError, optional
from .._core.side import Array
from ..io._files import as_path, require_writable, write_whole
from ..io._rows import csv_bytes
from .inputs import given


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


def save_figure(figure: Any, name: str) -> None:
    data = io.BytesIO()
    figure.savefig(data, format=Path(name).suffix[1:].lower(), dpi=130)
    write_whole(as_path(name), data.getvalue())


def write_results(
    arguments: Namespace,
    about: dict[str, Any],
    headings: list[str],
    names: Sequence[Sequence[Any]],
    columns: dict[str, Array],
) -> None:
    """To --csv and --json. Each row has its names, under the headings, and then the columns."""
    values = zip(*(column.tolist() for column in columns.values()), strict=True)
    # Neither JSON nor spreadsheets have NaN or infinity.
    rows = [
        [*map(str, name), *(x if math.isfinite(x) else None for x in row)]
        for name, row in zip(names, values, strict=True)
    ]
    headings = [*headings, *columns]
    if arguments.csv is not None:
        # The byte-order mark tells Excel that this is UTF-8.
        write_whole(as_path(arguments.csv), b"\xef\xbb\xbf" + csv_bytes([headings, *rows]))
    if arguments.json is not None:
        document = {**about, "results": [dict(zip(headings, row, strict=True)) for row in rows]}
        write_whole(as_path(arguments.json), json.dumps(document, indent=1).encode())
