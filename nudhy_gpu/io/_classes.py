"""Reading a class for each node, such as each legislator's party."""

import os

from .._core.errors import InputError
from ._archives import read_text
from ._files import as_path
from ._formats.columns import plain, required_position
from ._formats.text import data_lines, detect_delimiter, split_rows
from ._options import Column, ReadOptions


def read_classes(
    path: str | os.PathLike[str], *, encoding: str | None = None, column: Column | None = None
) -> dict[str, str]:
    """Read lines of a node and its class, separated by a tab, comma, semicolon or spaces.

    A node may be listed again with the same class. A header is harmless: it names no node.

    Parameters
    ----------
    path
        The file.
    encoding
        Of its text, if that is not UTF-8.
    column
        The heading or position of the classes, if there are more than two columns.

    Returns
    -------
    dict
        From a label to its class, both as text.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> from pathlib import Path
    >>> _ = Path("parties.csv").write_text("Ada,red\\nBen,blue\\n")
    >>> nd.read_classes("parties.csv")
    {'Ada': 'red', 'Ben': 'blue'}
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
    place, width = 1, max(map(len, rows.cells), default=2)
    if column is not None:
        place = required_position(rows.cells[0] if rows.cells else [], column, str(file), "column")
    elif width > 2:
        named = [
            k for k, name in enumerate(rows.cells[0]) if k and plain(name) in ("class", "group")
        ]
        if len(named) != 1:
            index = next(k for k, cells in enumerate(rows.cells) if len(cells) > 2)
            raise InputError(
                f"{rows.at(index)}: expected a node and its class, not {rows.cells[index][:5]}; "
                "choose the classes with column= (--class-column)"
            )
        (place,) = named
    if rows.cells and width > 2 and (column is None or not str(column).isdecimal()):
        rows = rows.after(1)  # the header that named the column
    classes: dict[str, str] = {}
    for index, cells in enumerate(rows.cells):
        if len(cells) <= place or not cells[0] or not cells[place]:
            raise InputError(f"{rows.at(index)}: expected a node and its class, not {cells[:5]}")
        node, label = cells[0], cells[place]
        if classes.setdefault(node, label) != label:
            raise InputError(
                f"{rows.at(index)}: {node!r} is in {label!r} here and {classes[node]!r} above"
            )
    if not classes:
        raise InputError(f"{file} lists no classes")
    return classes
