"""Reading how far apart the nodes are: a tree in Newick format, or a matrix with labels."""

import os
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .._core.distances import LabelledMatrix
from .._core.errors import InputError, optional
from .._core.tree import Tree, as_tree, is_a_tree
from ._archives import read_text
from ._files import as_path
from ._formats.source import Source
from ._formats.text import DECIMAL_COMMA, NUMBER, Rows, without_fence
from ._options import ReadOptions, require_room

_BYTES_PER_BRANCH = 1000  # in DendroPy, as measured
_MAY_BE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}(,[0-9]{3})++(\.[0-9]*+)?")
_deepening = threading.Lock()


@contextmanager
def _room_to_recurse(levels: int) -> Iterator[None]:
    """DendroPy calls itself for each level of a tree. Such calls take nothing of the C stack."""
    with _deepening:
        limit = sys.getrecursionlimit()
        sys.setrecursionlimit(limit + levels)
        try:
            yield
        finally:
            sys.setrecursionlimit(limit)


def _parsed(file: Path, text: str) -> Any:
    dendropy, lengths = optional("dendropy", "trees"), list[str]()

    def length_in(token: str) -> float:
        lengths.append(token)
        if not NUMBER.fullmatch(token) or float(token) < 0:
            raise ValueError
        return float(token)

    try:
        with _room_to_recurse(text.count("(")):
            trees = dendropy.TreeList.get(
                data=text if text.endswith(";") else text + ";",
                schema="newick",
                edge_length_type=length_in,
                preserve_underscores=True,
                extract_comment_metadata=False,
                suppress_leaf_node_taxa=True,  # as taxa, labels would ignore their case
            )
    except dendropy.utility.error.DataParseError as error:
        why = f"not Newick ({error.message})"
        if error.message.startswith("Invalid edge length"):
            why = f"a branch's length must be a number, and not negative, but is {lengths[-1]!r}"
        elif "after reading label" in error.message:
            why += "; a label with spaces or punctuation needs single quotes"
        raise InputError(f"{file}, line {error.line_num}, column {error.col_num}: {why}") from None
    if len(trees) != 1:
        raise InputError(f"{file} holds {len(trees):,} trees; give a file with one")
    if len(lengths) > sum(node.edge.length is not None for node in trees[0].preorder_node_iter()):
        raise InputError(f"{file}: a branch has several lengths, as in the Newick of networks")
    return trees[0]


def read_tree(path: str | os.PathLike[str] | Any, *, encoding: str | None = None) -> Tree:
    """Read a tree in Newick format, such as a phylogeny. This needs the `trees` extra.

    Every branch needs a length, and no two tips may have one label. The outermost parentheses are
    the root. Comments, and labels on forks, are not kept.

    Parameters
    ----------
    path
        The file, which may be compressed; or a tree of DendroPy's, which reads other formats too.
    encoding
        Of its text, if that is not UTF-8.

    Returns
    -------
    Tree

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> from pathlib import Path
    >>> _ = Path("apes.nwk").write_text("((human:6,chimp:6):3,gorilla:9);")
    >>> nd.read_tree("apes.nwk").tips
    ('human', 'chimp', 'gorilla')
    """
    if is_a_tree(path):
        return as_tree(path)
    if isinstance(path, str) and path.lstrip().startswith("(") and path.rstrip().endswith(";"):
        raise InputError("read_tree takes a file's path, not the text of a tree")
    file = as_path(path)
    text = without_fence(read_text(file, encoding)).rstrip()
    if found := re.match(r"(?i)\s*+(#nexus|<)", text):
        kind = "XML" if found[1] == "<" else "NEXUS"
        raise InputError(
            f"{file} is {kind}, not Newick; export it as Newick, or give read_tree what "
            "dendropy.Tree.get makes of it"
        )
    if "(" not in text:
        raise InputError(f"{file} holds no tree: Newick looks like ((a:1,b:1):2,c:3);")
    n_branches = text.count(",") + text.count("(") + 1
    require_room(_BYTES_PER_BRANCH * n_branches, file, f"{n_branches:,} branches")
    return as_tree(_parsed(file, text), str(file))


def _numbers_in(rows: Rows, index: int, columns: list[str], has_commas: bool) -> list[float]:
    """NA stays a gap, which matters only between two nodes."""
    if len(cells := rows.cells[index][1:]) != len(columns):
        raise InputError(
            f"{rows.at(index)}: expected a label and {len(columns):,} distances, not "
            f"{len(cells):,}; the matrix needs both triangles, and labels on its rows and columns"
        )
    number = DECIMAL_COMMA if has_commas else NUMBER
    for column, cell in zip(columns, cells, strict=True):
        if not (number.fullmatch(cell) or cell.isdecimal() or cell in ("", "NA", "NaN", "nan")):
            mark = "comma" if has_commas else "point"
            raise InputError(
                f"{rows.at(index)}: the distance to {column!r} is {cell!r:.40}, not a number with "
                f"a decimal {mark}"
            )
    return [np.nan if cell in ("", "NA") else float(cell.replace(",", ".")) for cell in cells]


def read_distances(path: str) -> LabelledMatrix:
    """A line of labels, with or without a corner, and then a label and its distances on each."""
    rows = Source(as_path(path), ReadOptions(), None).rows
    if len(rows.cells) < 2:
        raise InputError(f"{path} holds no matrix of distances")
    rows = rows.below_title(int(len(rows.cells[0]) == 1 and len(rows.cells) > 2))
    header, rows = rows.cells[0], rows.after(1)
    columns = header[1:] if len(header) >= max(map(len, rows.cells)) else header
    commas = [cell for cells in rows.cells for cell in cells[1:] if "," in cell]
    if commas and all(_MAY_BE_THOUSANDS.fullmatch(cell) for cell in commas):
        raise InputError(
            f"{path}: in {commas[0]!r} the comma may mark decimals or thousands; write the "
            "numbers with a decimal point alone"
        )
    values = np.empty((len(rows.cells), len(columns)))
    for index in range(len(values)):
        values[index] = _numbers_in(rows, index, columns, bool(commas))
    return LabelledMatrix([cells[0] for cells in rows.cells], columns, values, str(path))
