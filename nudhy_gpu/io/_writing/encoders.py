"""Turning hypergraphs into the bytes of each format.

An encoder is made once from a template, which is when labels are checked and losses are warned
of, and then serves the template and all its samples.
"""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from itertools import pairwise

import numpy as np

from ..._core.errors import InputError, warn
from ..._core.hypergraph import Hypergraph, annotations_of, isolated_nodes, sides_of
from .._audit.link_signs import signs_of_links
from .._audit.lists import doubts_of_lists
from .._formats.headers import MOST_TITLE_LINES, could_be_mistaken, is_header
from .._formats.hif import hif_bytes
from .._formats.json_values import warn_of_json_changes, warn_of_table_labels
from .._formats.link_columns import SAMPLE
from .._formats.text import NO_HEADER, as_text_cell
from .._options import ReadOptions, option
from .._shapes import Lists
from .cells import csv_bytes, matrix_rows, table_rows, xlsx_bytes
from .lines import LineWriter

Encoder = Callable[[Hypergraph], bytes]
_SURE_FROM = 1000  # incidences; no sample of more raises a doubt by chance
_USE_HIF = "HIF (.json) holds everything"


_SIGN_OF_ANOTHER_FORMAT = re.compile(
    r"^[<*[({]|[-=]>|<[-=]|[→⇌↔\x01-\x19]|^\d+[-./]\d|^-\d|https?://|^[^[({]*[])}]|[({[][^])}]*$"
)


def _texts(labels: Sequence[Hashable], format: str, forbidden: str = "") -> list[str]:
    texts = [*map(str, labels)]
    unwritable = re.compile(f"[\n\r\0\ufeff\x1a\ud800-\udfff{forbidden}]")
    if "" in texts or unwritable.search("".join(texts)):
        bad = next(text for text in texts if not text or unwritable.search(text))
        raise InputError(f"the {format} format cannot hold the label {bad!r}; {_USE_HIF}")
    if len(set(texts)) < len(texts):
        twice = Counter(texts).most_common(1)[0][0]
        raise InputError(f"two different labels would both be written as {twice!r}; {_USE_HIF}")
    return texts


def _warn_of_losses(template: Hypergraph, format: str, kept: Sequence[str] = ()) -> None:
    notes = annotations_of(template)
    isolated = len(isolated_nodes(template))
    losses = {
        "isolated": isolated and f"{isolated} isolated node{'s' if isolated > 1 else ''}",
        "ids": notes.edge_ids and notes.edge_ids != tuple(range(template.n_edges)) and "edge ids",
        "attributes": notes.has_attributes and "attributes and metadata",
    }
    if lost := [str(what) for name, what in losses.items() if what and name not in kept]:
        warn(f"the {format} format leaves out {', '.join(lost)}; {_USE_HIF}")


def warn_of_lost_kind(hypergraph: Hypergraph, format: str) -> None:
    """For a file that has no record of a run beside it."""
    notes = annotations_of(hypergraph)
    if format == "hif" or not (notes.is_graph or notes.table_labels):
        return
    kind, cure = "a graph" if notes.is_graph else "a table of counts", _USE_HIF
    if notes.table_labels and format == "matrix":
        if hypergraph.to_counts().max(initial=0) > 1:  # which reading asks about
            return
        cure = f"read it with {option('weights', 'counts')}"
    warn(
        f"the {format} format leaves out that this is {kind}, so it is read back as a plain "
        f"hypergraph, which has another null model; {cure}"
    )


def _require_undirected(template: Hypergraph, format: str) -> None:
    if template.directed:
        raise InputError(f"the {format} format cannot hold directions; write tsv, table or hif")


def _lists(template: Hypergraph, format: str, separator: str) -> Encoder:
    paper = format == "tsv"
    if not paper:
        _require_undirected(template, format)
    texts = _texts(template.nodes, format, "\t," if paper else "")
    _warn_of_losses(template, format)
    risky = re.compile(r'^[\s#%`]|^//|^sep=|\s$|[";]' + ("" if paper else r"|[\s,|]"))
    cells = texts if paper else map(as_text_cell, texts)
    quoted = ['"' + cell.replace('"', '""') + '"' if risky.search(cell) else cell for cell in cells]
    writer = LineWriter(quoted, separator, '""\t""\n' if template.directed else '""\n')
    preamble = NO_HEADER.format("directed" if template.directed else "undirected") + "\n"
    # An edge list of words can pass for a table or a matrix, whatever its first line.
    always = not paper and not all(text.isdigit() for text in texts)
    always |= any(_SIGN_OF_ANOTHER_FORMAT.search(text) for text in texts)
    degrees = np.sum([side.degrees(template.n_nodes) for side in sides_of(template)], axis=0)
    headings = {k for k in np.flatnonzero(degrees == 1).tolist() if not texts[k].isdigit()}
    always |= len({text.isdigit() for text in texts}) > 1 and all(
        np.ptp(side.sizes) == 0 for side in sides_of(template) if len(side.sizes)
    )

    def raises_doubts(hypergraph: Hypergraph) -> bool:
        as_read = Lists(Hypergraph(tuple(texts), sides_of(hypergraph)), str, are_lines=True)
        is_doubted = any(doubts_of_lists(as_read, ReadOptions()))
        return is_doubted or _could_pass_for_links(hypergraph, texts)

    always = always or raises_doubts(template)
    # Such a 1 is a link's weight, in any sample whose lines it ends.
    in_every_edge = {texts[k] for k in np.flatnonzero(degrees == template.n_edges)}
    always |= bool(in_every_edge & {"1", "1.0"}) and template.n_incidences == 3 * template.n_edges

    def encode(hypergraph: Hypergraph) -> bytes:
        first = {
            k
            for side in sides_of(hypergraph)
            for k in side.members[: side.offsets[:2][-1]].tolist()
        }
        plain = not always and not first <= headings and not _could_be_misread(hypergraph, texts)
        plain = plain and (hypergraph.n_incidences > _SURE_FROM or not raises_doubts(hypergraph))
        return (b"" if plain else preamble.encode()) + writer.lines(sides_of(hypergraph))

    return encode


def _could_pass_for_links(hypergraph: Hypergraph, texts: list[str]) -> bool:
    if hypergraph.directed or not hypergraph.n_edges:
        return False
    side = sides_of(hypergraph)[0]
    bounds = side.offsets[: SAMPLE + 1].tolist()
    listed = [texts[node] for node in side.listed[: bounds[-1]].tolist()]
    cells = [listed[start:stop] for start, stop in pairwise(bounds)]
    counts_the_lines = cells[0][:1] == [str(hypergraph.n_edges - 1)]  # as METIS's header does
    return counts_the_lines or any(signs_of_links(cells, "", ReadOptions()))


def _could_be_misread(hypergraph: Hypergraph, texts: list[str]) -> bool:
    sides = sides_of(hypergraph)
    if len(sides[-1].members) == 0 or (len(sides) == 1 and sides[0].sizes.max() < 2):
        return True
    first_edges = [
        [
            texts[node]
            for side in sides
            for node in side.members[side.offsets[k] : side.offsets[k + 1]]
        ]
        for k in range(min(hypergraph.n_edges, MOST_TITLE_LINES))
    ]
    last = [texts[node] for side in sides for node in side.members[side.offsets[1] :][:50]]
    return any(map(is_header, first_edges)) or could_be_mistaken(first_edges[0], last)


def _cells(template: Hypergraph, format: str, name: str) -> Encoder:
    as_bytes = xlsx_bytes if name.endswith(".xlsx") else csv_bytes
    if format == "matrix" and (labels := annotations_of(template).table_labels):
        names, headings = (_texts(each, format) for each in labels)
        _warn_of_losses(template, format, kept=("isolated",))
        return lambda hypergraph: as_bytes(matrix_rows(hypergraph, names, headings))
    if format == "matrix":
        _require_undirected(template, format)
    nodes = _texts(template.nodes, format)
    _warn_of_losses(template, format, kept=("isolated", "ids"))

    def encode(hypergraph: Hypergraph) -> bytes:
        edges = _texts(hypergraph.edge_ids, format)
        if format == "table":
            rows = table_rows(hypergraph, nodes, edges, "")
        else:
            rows = matrix_rows(hypergraph, nodes, edges)
        return as_bytes(rows)

    return encode


def written_labels(template: Hypergraph, format: str) -> list[str]:
    """The labels if the format can keep them, and else 1, 2, 3 in node order."""
    texts, counting = [*map(str, template.nodes)], [str(k + 1) for k in range(template.n_nodes)]
    if format not in ("mtx", "hmetis", "benson", "hyperedges"):
        return texts
    gapless = format in ("mtx", "hmetis")
    positive = all(re.fullmatch("[1-9][0-9]{0,17}", text) for text in texts)
    if set(texts) == set(counting) or (not gapless and positive and len(set(texts)) == len(texts)):
        return texts
    return counting


def _node_numbers(template: Hypergraph, format: str) -> list[str]:
    _require_undirected(template, format)
    _warn_of_losses(template, format, kept=("isolated",) if format in ("mtx", "hmetis") else ())
    if (numbers := written_labels(template, format)) != [*map(str, template.nodes)]:
        warn(
            f"the {format} format has no labels, so nodes are numbered from 1 in order; {_USE_HIF}"
        )
    return numbers


def _numbered(template: Hypergraph, format: str) -> Encoder:
    numbers = _node_numbers(template, format)
    writer = LineWriter(
        numbers, "," if format == "hyperedges" else " ", "" if format == "hyperedges" else "\n"
    )
    if format == "hyperedges" and (template.sizes() == 0).any():
        warn(f"the {format} format leaves out empty edges; {_USE_HIF}")

    def encode(hypergraph: Hypergraph) -> bytes:
        side, n_edges = sides_of(hypergraph)[0], hypergraph.n_edges
        if format == "mtx":
            pairs = zip(side.listed.tolist(), side.edge_of_slot.tolist(), strict=True)
            banner = "%%MatrixMarket matrix coordinate pattern general\n"
            entries = "".join(f"{numbers[node]} {edge + 1}\n" for node, edge in pairs)
            return f"{banner}{len(numbers)} {n_edges} {len(side.members)}\n{entries}".encode()
        lines = writer.lines([side])
        if format == "hyperedges":
            return lines
        if side.sizes.all():
            return f"{n_edges} {len(numbers)}\n".encode() + lines
        # A weight of 1 on every line keeps an empty edge from being a blank one.
        weighted = b"".join(b"1 " + line for line in lines.splitlines(keepends=True))
        return f"{n_edges} {len(numbers)} 1\n".encode() + weighted

    return encode


def benson_bytes(hypergraph: Hypergraph) -> tuple[bytes, bytes]:
    numbers = np.array(_node_numbers(hypergraph, "benson"), object)
    side = sides_of(hypergraph)[0]
    sizes, members = (
        "".join(f"{x}\n" for x in column) for column in (side.sizes, numbers[side.listed])
    )
    return sizes.encode(), members.encode()


def encoder_for(template: Hypergraph, format: str, name: str) -> Encoder:
    """`name` is the file's, whose ending picks the separator or a workbook."""
    if format == "hif":
        warn_of_json_changes(annotations_of(template))
        warn_of_table_labels(annotations_of(template))
        return hif_bytes
    if format in ("table", "matrix"):
        return _cells(template, format, name)
    if name.endswith(".xlsx"):
        raise InputError(f"a workbook holds a table or a matrix, not the {format} format")
    if format == "tsv":
        return _lists(template, format, ",")
    if format == "edgelist":
        return _lists(template, format, "," if name.endswith(".csv") else " ")
    if format == "benson":
        raise InputError("the benson format takes two files; choose a single-file format")
    return _numbered(template, format)
