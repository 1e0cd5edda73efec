"""The files that a command writes beside its printed result."""

import io
import json
import math
import re
from argparse import Namespace
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from .._core.errors import InputError, optional
from .._core.side import Array
from ..io._files import as_path, require_writable, write_whole
from ..io._writing.cells import csv_bytes
from .inputs import given

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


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


def require_fit_for_xml(texts: Iterable[Any]) -> None:
    for text in map(str, texts):
        if _NOT_XML.search(text):
            raise InputError(
                f"{text!r} has a control character, which GraphML and GEXF cannot hold"
            )


def save_graph(graph: Any, name: str) -> None:
    networkx, data = optional("networkx", "networkx"), io.BytesIO()
    for _, attributes in graph.nodes(data=True):
        for key, value in list(attributes.items()):
            if not isinstance(value, str | int | float):  # which is all that these formats hold
                attributes[key] = "" if value is None else json.dumps(value, default=str)
    getattr(networkx, f"write_{Path(name).suffix[1:].lower()}")(graph, data)
    write_whole(as_path(name), data.getvalue())


def save_figure(figure: Any, name: str) -> None:
    data = io.BytesIO()
    figure.savefig(data, format=Path(name).suffix[1:].lower(), dpi=130)
    write_whole(as_path(name), data.getvalue())


def write_results(
    csv_name: str | None,
    json_name: str | None,
    about: dict[str, Any],
    headings: list[str],
    names: Sequence[Sequence[Any]],
    columns: dict[str, Array],
) -> None:
    """Each row has its names, under the headings, and then the columns."""
    values = zip(*(column.tolist() for column in columns.values()), strict=True)
    # Neither JSON nor spreadsheets have NaN or infinity.
    rows = [
        [*map(str, name), *(x if math.isfinite(x) else None for x in row)]
        for name, row in zip(names, values, strict=True)
    ]
    headings = [*headings, *columns]
    if csv_name is not None:
        # The byte-order mark tells Excel that this is UTF-8.
        write_whole(as_path(csv_name), b"\xef\xbb\xbf" + csv_bytes([headings, *rows]))
    if json_name is not None:
        document = {**about, "results": [dict(zip(headings, row, strict=True)) for row in rows]}
        write_whole(as_path(json_name), json.dumps(document, indent=1).encode())
