"""Reading a class for each node, such as each legislator's party."""

import os

from .._core.errors import InputError
from ._files import read_text
from ._formats import as_path
from ._options import ReadOptions
from ._rows import data_lines, detect_delimiter, split_rows


def read_classes(path: str | os.PathLike[str], *, encoding: str | None = None) -> dict[str, str]:
    """Read lines of a node and its class, separated by a tab, comma, semicolon or spaces.

    A node may be listed again with the same class. A header is harmless: it names no node.
    """
    file, options = as_path(path), ReadOptions()
    lines = data_lines(file, read_text(file, encoding), options)
    rows = split_rows(lines, detect_delimiter(lines, options))
    if (
        len(rows.cells) > 2
        and len(rows.cells[0]) == 1
        and rows.cells[1][0].lower() in ("node", "id")
    ):
        rows = rows.below_title(1)
    classes: dict[str, str] = {}
    for index, cells in enumerate(rows.cells):
        if len(cells) != 2 or not cells[0]:
            raise InputError(f"{rows.at(index)}: expected a node and its class, not {cells[:5]}")
        node, label = cells
        if classes.setdefault(node, label) != label:
            raise InputError(
                f"{rows.at(index)}: {node!r} is in {label!r} here and {classes[node]!r} above"
            )
    if not classes:
        raise InputError(f"{file} lists no classes")
    return classes
