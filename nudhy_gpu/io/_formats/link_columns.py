"""Signs, in a list of links, of its header and of the columns that hold the links' ends."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, combinations

from .._options import ReadOptions
from .columns import find_columns
from .text import DECIMAL_COMMA, NUMBER, is_missing_mark

Cells = Sequence[Sequence[str]]
SAMPLE = 1000  # rows, which are enough to judge the rest by
_WIDEST = 16  # columns among which the ends are looked for

_USUAL_INTERACTIONS = {"pp", "pd"}  # a protein with a protein, or with DNA
_THINGS = "node|vertex|id|name|gene|protein|actor|person|user|author|item|word|species|var|v|x|n"
_ALIKE = re.compile(
    rf"((?:{_THINGS})(?:id|name)?|.{{0,40}}(?:interactor|participant|symbol|id))([012abuvij])"
)
_ORDERED = [
    ("from", "to"),
    ("source", "target"),
    ("src", "dst"),
    ("start", "end"),
    ("origin", "destination"),
    ("sender", "receiver"),
    ("regulator", "target"),
    ("tf", "target"),
    ("citing", "cited"),
    ("follower", "followee"),
    ("caller", "callee"),
    ("parent", "child"),
    ("predator", "prey"),
    ("consumer", "resource"),
    ("winner", "loser"),
    ("exporter", "importer"),
    ("donor", "recipient"),
]


def _letters(cell: str) -> str:
    return re.sub(r"[\W_]", "", cell.lower())


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or DECIMAL_COMMA.fullmatch(cell))


def column_of(cells: Cells, position: int) -> list[str]:
    """Without its gaps."""
    found = (row[position] for row in cells if len(row) > position)
    return [cell for cell in found if cell and not is_missing_mark(cell)]


def are_numbers(cells: Sequence[str]) -> bool:
    return bool(cells) and all(map(is_number, cells))


def alike_headings(header: Sequence[str]) -> tuple[int, int] | None:
    """The places of two such as node1 and node2, with no third."""
    places = defaultdict[str, list[int]](list)
    for k, name in enumerate(map(_letters, header[:64])):
        places[name[:-1]].append(k)
    for found in places.values():
        if len(found) == 2 and all(_ALIKE.fullmatch(_letters(header[k])) for k in found):
            return found[0], found[1]
    return None


def ordered_headings(header: Sequence[str]) -> tuple[int, int] | None:
    """The places of two such as from_id and to_id, or predator and prey."""
    places = {_letters(name): k for k, name in enumerate(header[:64])}
    for first, second in _ORDERED:
        for name, k in places.items():
            if first in name and (other := places.get(name.replace(first, second))) is not None:
                return k, other
    return None


def names_ends(first: Sequence[str], below: Cells) -> bool:
    """Whether this row is a header that says which columns are the ends."""
    found = find_columns(first, ReadOptions())
    known = [found[job] for job in ("source", "target") if job in found]
    if not (places := known or alike_headings(first) or ordered_headings(first)):
        return False
    # Files that were joined repeat their header, perhaps with its byte-order mark.
    rows = [row for row in below if row != first and row != [f"\ufeff{first[0]}", *first[1:]]]
    if not {first[k] for k in places}.isdisjoint(chain.from_iterable(rows)):
        return False
    if not known and not rows:
        return False
    stem = _letters(first[places[0]])[:-1]
    labels = (_letters(cell) for k in places for cell in column_of(rows, k))
    return bool(known) or not any(re.fullmatch(f"{stem}([0-9]+|.)", label) for label in labels)


def likeliest_ends(cells: Cells, places: Sequence[int]) -> tuple[int, int] | None:
    """The two columns that share the most labels, if any two share some."""
    columns = {k: {*column_of(cells, k)} for k in places[:_WIDEST]}
    shared = {(a, b): len(columns[a] & columns[b]) for a, b in combinations(columns, 2)}
    best = max(shared, key=shared.__getitem__, default=None)
    return best if best and shared[best] else None


def are_interactions(cells: Cells) -> bool:
    """As in SIF: a node, one of a few kinds of link, and one or more other nodes."""
    linked = [row for row in cells if len(row) > 1]
    if len(linked) < 3 or any(len(row) == 2 for row in linked):
        return False
    kinds, sources = {row[1] for row in linked}, {row[0] for row in linked}
    targets = {cell for row in linked for cell in row[2:]}
    are_few = 2 * len(kinds) <= len(linked) and len(kinds) < len(sources | targets) / 2 + 0.5
    are_few |= kinds <= _USUAL_INTERACTIONS
    are_words = not any(map(is_number, kinds)) or not any(map(is_number, sources | targets))
    return are_few and are_words and bool(sources & targets) and kinds.isdisjoint(sources | targets)


def are_neighbours(cells: Cells) -> bool:
    """Lines of several lengths, each of a new node and of nodes that start other lines."""
    firsts, others = {row[0] for row in cells if row}, [x for row in cells for x in row[1:]]
    widths = {*map(len, cells)}
    if len(firsts) < len(cells) or len(widths) < 2 or max(widths) < 3:
        return False
    if any(row[0] in row[1:] for row in cells):
        return False
    share = sum(map(firsts.__contains__, others)) / len(others)
    return share == 1 or share * len(cells) > 20  # when chance would have repeated a first node
