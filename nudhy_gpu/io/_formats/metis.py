"""METIS: a header of counts, and then a line for each node with its neighbours' numbers."""

import re
from pathlib import Path

from ..._core.errors import InputError
from .._options import ReadOptions, require_room
from .._shapes import Basis, Links
from .graphs import Link, Listing
from .numbered_nodes import counting_labels
from .pajek import vertex_number
from .text import require_room_for_lines

_HEADER = re.compile(
    r"(?:\s*+%.*+)*+\s*+(?P<nodes>[0-9]{1,18})[ \t]++(?P<links>[0-9]{1,18})"
    r"(?:[ \t]++(?P<code>[01]{1,3})(?:[ \t]++(?P<weights>[0-9]{1,3}))?)?[ \t]*+\n"
)


def _listing(path: Path, text: str) -> tuple[Listing, int]:
    """With each link from both its ends; and how many links the header claims."""
    if not (header := _HEADER.match(text)):
        raise InputError(f"{path}: a METIS file starts with its numbers of nodes and of links")
    n_nodes, first = int(header["nodes"]), text.count("\n", 0, header.end()) + 1
    n_comments = text.count("%", header.end())
    n_filled = text.count("\n", header.end(), len(text.rstrip())) + 1 - n_comments
    if not n_filled <= n_nodes <= text.count("\n", header.end()) + 1:
        raise InputError(
            f"{path}, line {first - 1}: this calls for a line for each of {n_nodes:,} nodes"
        )
    require_room_for_lines(path, text)
    require_room(400 * (text.count(" ") + text.count("\t") + n_nodes), path, "its links")
    lines = enumerate(text[header.end() :].split("\n"), first)
    rows = [(number, line.split()) for number, line in lines if not line.startswith("%")]
    has_size, has_weights, are_weighted = (x == "1" for x in (header["code"] or "").zfill(3))
    n_own = has_size + has_weights * int(header["weights"] or 1)
    listing = Listing(path, {k: {} for k in range(n_nodes)}, basis=Basis.SYMMETRY)
    for node, (line, cells) in enumerate(rows):
        where, listed = f"{path}, line {line}", cells[n_own:]
        if cells and (node >= n_nodes or len(cells) < n_own or (are_weighted and len(listed) % 2)):
            raise InputError(f"{where}: this line does not fit the header")
        if n_own and cells:
            listing.nodes[node]["weights"] = cells[:n_own]
        for k in range(0, len(listed), 1 + are_weighted):
            weight = {"weight": listed[k + 1]} if are_weighted else {}
            listing.links.append(
                Link(node, vertex_number(listed[k], n_nodes, where), True, line, weight)
            )
    pairs = {link[:2] for link in listing.links}
    for link in listing.links:
        if (link.target, link.source) not in pairs:
            raise InputError(
                f"{path}, line {link.line}: node {link.target + 1} does not list this one"
            )
    return listing, int(header["links"])


def is_metis(text: str) -> bool:
    """A list of groups might start as it does, but would not name each link from both ends."""
    try:
        listing, n_links = _listing(Path(), text)
    except InputError as error:
        return isinstance(error, MemoryError)
    return len(listing.links) > (2 if len(listing.links) == 2 * n_links else 8)


def read_metis(path: Path, text: str, options: ReadOptions) -> Links:
    listing, n_links = _listing(path, text)
    if len(listing.links) not in (n_links, 2 * n_links):  # some programs count both ends
        raise InputError(
            f"{path}: the header calls for {n_links:,} links, not {len(listing.links) // 2:,}"
        )
    return listing.as_graph(counting_labels(len(listing.nodes)), options)
