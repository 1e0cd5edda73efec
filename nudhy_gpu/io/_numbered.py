"""Reading the formats that number their nodes from 1: hMETIS, Matrix Market and Benson's."""

import io
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._core.annotations import Annotations
from .._core.building import sides_from_lists, sides_from_matrix
from .._core.errors import InputError, warn
from .._core.hypergraph import Hypergraph, annotations_of, sides_of
from ._archives import read_text
from ._edgelist import read_edgelist
from ._options import ReadOptions, check_declared
from ._rows import NUMBER, Rows, data_lines, split_rows
from ._weights import apply_weights


def _counting_labels(count: int) -> tuple[str, ...]:
    return tuple(map(str, range(1, count + 1)))


def _integer_rows(path: Path, text: str) -> Rows:
    rows = split_rows(data_lines(path, text, ReadOptions(comments=True)), " ")
    for index, cells in enumerate(rows.cells):
        for cell in cells:
            if not (cell.isascii() and cell.isdigit() and len(cell) < 19):
                raise InputError(f"{rows.at(index)}: {cell[:40]!r} is not a whole number")
    return rows


def _over_numbered_nodes(
    edges: list[list[int]], n_nodes: int, at: Callable[[int], str]
) -> Hypergraph:
    for index, members in enumerate(edges):
        if members and not 1 <= min(members) <= max(members) <= n_nodes:
            raise InputError(f"{at(index)}: nodes must be numbered from 1 to {n_nodes}")
    _, sides = sides_from_lists([edges], range(1, n_nodes + 1), at)
    return Hypergraph(_counting_labels(n_nodes), sides)


def read_hmetis(path: Path, text: str, options: ReadOptions) -> Hypergraph:
    rows = _integer_rows(path, text)
    header = [*map(int, rows.cells[0])] if rows.cells else []
    if len(header) not in (2, 3) or header[2:] not in ([], [0], [1], [10], [11]):
        where = rows.at(0) if rows.cells else path
        raise InputError(f"{where}: the header must be edges, nodes, and perhaps 1, 10 or 11")
    n_edges, n_nodes, code = [*header, 0][:3]
    check_declared(n_nodes, "nodes", rows.at(0))
    body, weighted, expected = rows.after(1), code % 10, n_edges + n_nodes * (code // 10)
    if len(body.cells) != expected:
        raise InputError(
            f"{rows.at(0)}: the header calls for {expected:,} lines, not {len(body.cells):,}"
        )
    numbers = [[*map(int, cells)] for cells in body.cells]
    for index, cells in enumerate(numbers):
        if not cells or (index >= n_edges and len(cells) > 1):
            raise InputError(f"{body.at(index)}: expected one weight")
    plain = _over_numbered_nodes(
        [cells[weighted:] for cells in numbers[:n_edges]], n_nodes, body.at
    )
    annotations = Annotations(
        nodes={k: {"weight": cells[0]} for k, cells in enumerate(numbers[n_edges:])},
        edges={
            k: {"weight": numbers[k][0]} for k in range(n_edges * weighted) if numbers[k][0] != 1
        },
    )
    return apply_weights(
        Hypergraph(plain.nodes, sides_of(plain), annotations), options.weights, body.at
    )


def read_matrix_market(path: Path, text: str, options: ReadOptions) -> Hypergraph:
    from scipy.io import mmread

    banner = text.lstrip().partition("\n")[0].lower().split()
    kinds = "(coordinate (pattern|integer|real)|array (integer|real)) (general|symmetric)"
    if not re.fullmatch(f"%%matrixmarket matrix {kinds}", " ".join(banner)):
        raise InputError(f"{path}, line 1: expected the banner of a real Matrix Market matrix")
    rows = split_rows(data_lines(path, text, ReadOptions(comments=True)), " ")
    _check_entries(rows, *banner[2:])
    # SciPy gets only lines that were checked: it skips some errors and allocates what is claimed.
    field = "pattern" if banner[3] == "pattern" else "real"
    lines = [
        f"%%MatrixMarket matrix {banner[2]} {field} {banner[4]}",
        *map(" ".join, rows.cells),
        "",
    ]
    shape = int(rows.cells[0][0]), int(rows.cells[0][1])
    try:
        matrix: Any = (
            mmread(io.StringIO("\n".join(lines).replace("+", "")))
            if all(shape)
            else np.zeros(shape)
        )
    except (ValueError, OverflowError) as error:
        raise InputError(f"{path}: {error}") from None
    if banner[2] == "coordinate" and all(shape):
        matrix.eliminate_zeros()
        listed, all_ones = matrix.nnz, (matrix.data == 1).all()
        matrix.sum_duplicates()
        if matrix.nnz < listed:
            fate = "counted once" if all_ones else "added up"
            warn(f"{path}: {listed - matrix.nnz} entries repeat a cell, and are {fate}")
            matrix.data[:] = 1 if all_ones else matrix.data
    flipped = options.nodes_in == "columns"

    def place(node: int, edge: int) -> str:
        return f"{path}, entry {(edge + 1, node + 1) if flipped else (node + 1, edge + 1)}"

    sides, shape = sides_from_matrix(
        matrix.T if flipped else matrix, options.threshold, bool(options.signed), place
    )
    return Hypergraph(_counting_labels(shape[0]), sides)


def _check_entries(rows: Rows, layout: str, field: str, symmetry: str) -> None:
    sparse = layout == "coordinate"
    if not rows.cells or not re.fullmatch(
        " ".join(["[0-9]{1,18}"] * (2 + sparse)), " ".join(rows.cells[0])
    ):
        raise InputError(f"{rows.path}: the matrix's size must follow the banner")
    n_rows, n_columns, *listed = map(int, rows.cells[0])
    check_declared(n_rows, "rows", rows.at(0))
    check_declared(n_columns, "columns", rows.at(0))
    if symmetry == "symmetric" and n_rows != n_columns:
        raise InputError(f"{rows.at(0)}: a symmetric matrix must be square")
    in_full = n_rows * (n_rows + 1) // 2 if symmetry == "symmetric" else n_rows * n_columns
    expected = listed[0] if sparse else in_full
    if len(rows.cells) - 1 != expected:
        raise InputError(
            f"{rows.at(0)}: calls for {expected:,} entries, not {len(rows.cells) - 1:,}"
        )
    entry = re.compile(
        " ".join(["[0-9]{1,18}"] * 2 * sparse + [NUMBER.pattern] * (field != "pattern"))
    )
    for index, cells in enumerate(rows.cells[1:], 1):
        if not entry.fullmatch(" ".join(cells)):
            raise InputError(f"{rows.at(index)}: not a {layout} {field} entry")
        if sparse and not (0 < int(cells[0]) <= n_rows and 0 < int(cells[1]) <= n_columns):
            raise InputError(f"{rows.at(index)}: the entry is outside the matrix")


def benson_pair(path: Path) -> tuple[Path, Path]:
    """The sizes file and the members file, given either."""
    if not (
        found := re.fullmatch(r"(.*)(nverts|simplices)(\.txt(?:\.gz|\.bz2|\.xz|\.zip)?)", path.name)
    ):
        raise InputError(f"{path}: the name must end in nverts.txt or simplices.txt")
    sizes, members = (
        path.with_name(found[1] + part + found[3]) for part in ("nverts", "simplices")
    )
    return sizes, members


def read_benson(path: Path, options: ReadOptions) -> Hypergraph:
    sizes, members = (
        _integer_rows(each, read_text(each, options.encoding)) for each in benson_pair(path)
    )
    for rows in (sizes, members):
        for index, cells in enumerate(rows.cells):
            if len(cells) != 1:
                raise InputError(f"{rows.at(index)}: expected one number")
    counts, flat = [int(cells[0]) for cells in sizes.cells], [cells[0] for cells in members.cells]
    if sum(counts) != len(flat):
        raise InputError(
            f"{sizes.path}: the sizes add up to {sum(counts):,}, but {members.path.name} has "
            f"{len(flat):,} members"
        )
    starts = np.cumsum([0, *counts]).tolist()
    edges = [flat[start : start + count] for start, count in zip(starts, counts, strict=False)]
    return Hypergraph(*sides_from_lists([edges], place=lambda edge: members.at(starts[edge])))


def read_hyperedges(rows: Rows, options: ReadOptions) -> Hypergraph:
    """An edge list. A node-labels file beside it gives the node count and each node's class."""

    def beside(kind: str) -> list[str] | None:
        path = rows.path.with_name(rows.path.name.replace("hyperedges", kind, 1))
        if path == rows.path or not path.exists():
            return None
        return [line.strip() for line in read_text(path, options.encoding).rstrip().split("\n")]

    listed, classes = read_edgelist(rows, options), beside("node-labels")
    if classes is None:
        return listed
    names = dict(enumerate(beside("label-names") or [], 1))
    at = rows.after(len(rows.cells) - listed.n_edges).at
    nodes, sides = sides_from_lists([listed.edges()], _counting_labels(len(classes)), at)
    records = {
        node: {"attrs": {"class": names.get(int(label), label) if label.isdecimal() else label}}
        for node, label in enumerate(classes)
    }
    return Hypergraph(nodes, sides, replace(annotations_of(listed), nodes=records))
