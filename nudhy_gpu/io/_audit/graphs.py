"""A graph's direction, its weights, and first lines or columns that are not links."""

from collections.abc import Iterator
from numbers import Real

import numpy as np

from ..._core.hypergraph import Hypergraph
from ..._core.side import Array, Side
from .._formats.link_columns import are_numbers
from .._interpreting.graphs import codes_of, heavy_enough, weights_of
from .._options import ReadOptions, all_of, option
from .._shapes import Basis, Links, Lists
from .doubts import Doubt
from .lists import doubts_of_lists
from .matrices import too_high
from .tables import doubts_of_link_table, unmatched_values


def _count_distinct(numbers: Array) -> int:
    """By sorting, which is ten times faster than `numpy.unique`'s hashing."""
    return int(np.count_nonzero(np.diff(np.sort(numbers, axis=None), prepend=-1)))


def _other_direction(links: Links, cause: str, **more: bool) -> Doubt:
    now = "directed" if links.directed else "undirected"
    cure = {"directed": not links.directed, **more}
    cause = f"{links.where}: it is read as {now}, but {cause}"
    return Doubt(cause, cure, option("directed", links.directed))


def _direction(links: Links, options: ReadOptions) -> Iterator[Doubt]:
    if links.basis is Basis.STATED and options.directed and links.table and not links.directed:
        yield Doubt(f"{links.where}: it is read as directed, although its rows say otherwise")
    if options.directed is not None:
        return
    if links.both_ways is not None:
        cause = "some of its links have no direction, and became an arc each way; it may have none"
        yield _other_direction(links, cause)
    if links.basis is Basis.STATED:
        return
    ends = links.ends[heavy_enough(links, options)]
    ends = ends[ends[:, 0] != ends[:, 1]]
    n_arcs, n_busy = _count_distinct(codes_of(ends)), _count_distinct(ends)
    n_one_way = 2 * _count_distinct(codes_of(np.sort(ends, axis=1))) - n_arcs
    by_chance = n_arcs * (1 - n_arcs / max(n_busy * (n_busy - 1), 1))
    is_nearly_mutual = n_one_way <= max(1, n_arcs / 20) and by_chance > 4 * n_one_way
    in_one_half = n_arcs > 3 and len({*(ends[:, 0] < ends[:, 1]).tolist()}) == 1
    if links.directed and n_arcs > 3 and is_nearly_mutual:
        but = f"all but {n_one_way:,}" if n_one_way else "all"
        cause = f"{but} of its {n_arcs:,} arcs go both ways, so it may be symmetric"
        yield _other_direction(links, cause, simplify=True)
    elif links.directed and links.basis is Basis.SYMMETRY and in_one_half:
        yield _other_direction(
            links, "it fills one triangle, and may be half of a symmetric matrix"
        )
    elif links.hint:
        yield _other_direction(links, links.hint)
    elif links.basis is Basis.UNSAID and not links.directed and 0 < n_one_way < n_arcs:
        yield _other_direction(links, "only some links are listed both ways, so it may be directed")


def _numeric_attributes(links: Links) -> list[str]:
    first = next(iter(links.notes.edges.values()), {}).get("attrs", {})
    return [k for k, x in first.items() if isinstance(x, Real) or are_numbers([str(x)])]


def _weights(links: Links, options: ReadOptions) -> Iterator[Doubt]:
    weights = weights_of(links)
    if options.threshold is None:
        if options.weights is None and (weights == 0).any():
            cause = "weights are ignored, so this zero counts as a link, but may be an absence"
            at = links.at(int(np.argmax(weights == 0)))
            yield Doubt(f"{at}: {cause}", {"threshold": "positive"}, option("weights", "ignore"))
        elif options.weights is None and ((weights != 1).any() or links.unread_weight):
            yield Doubt(
                f"{links.at(int(np.argmax(weights != 1)))}: the links' weights are dropped, and "
                f"every link counts; give {option('weights', 'ignore')} if that is meant, or "
                f"{option('threshold')}"
            )
    elif links.weights is None:
        for name in _numeric_attributes(links)[:1]:
            cause = f"the threshold takes each link to weigh 1, but {name!r} may be the weight"
            column = int(name) if links.table and name not in links.table.unused else name
            yield Doubt(
                f"{links.where}: {cause}", {"weight_column": column}, by_hand="call it weight"
            )
    elif not links.unread_weight:
        if (gaps := np.isnan(links.weights)).any():
            yield Doubt(
                f"{links.at(int(gaps.argmax()))}: {gaps.sum():,} links have no weight, and the "
                "threshold takes each to weigh 1"
            )
        # Of all pairs' correlations, a hundredth may well make a graph.
        if 2 * np.count_nonzero(heavy_enough(links, options)) < len(links.nodes):
            yield from too_high(weights[weights > 0], options.threshold, links.where)


def _row_numbers(links: Links, options: ReadOptions) -> Iterator[Doubt]:
    """They would push the second end into the place of the weight."""
    table = links.table
    if not table or links.basis is not Basis.UNSAID or "weight" not in table.columns:
        return
    firsts, seconds, thirds = (table.columns[job][:1000] for job in ("node", "edge", "weight"))
    counts = any(firsts == [str(k + first) for k in range(len(firsts))] for first in (0, 1))
    is_a_path = firsts[1:] == seconds[:-1]
    shared = {*seconds} & {*thirds}
    if counts and len(firsts) > 3 and not is_a_path and 4 * len(shared) > len({*seconds, *thirds}):
        cause = "the first column counts the rows, and may hold no nodes"
        cure = {"source_column": 1, "target_column": 2, "directed": bool(options.directed)}
        ends = all_of({"source_column": 0, "target_column": 1, "directed": bool(options.directed)})
        yield Doubt(f"{links.where}: {cause}", cure, ends)


def _first_line(links: Links) -> Iterator[Doubt]:
    """A title of one word declares a node, and counts or numbered headings pass for a link."""
    if not (table := links.table) or not links.may_be_headed or len(links.ends) < 3:
        return
    first = [table.columns[job][0] for job in ("node", "edge", "weight") if job in table.columns]
    first = [cell for cell in first if cell is not None]
    is_title = table.memberships[0] == 1 and len(links.ends) == len(table.columns["node"]) - 1
    n_nodes = _count_distinct(links.ends[1:])
    are_counts = first[-1:] == [str(len(links.ends) - 1)] and n_nodes > 3
    if are_counts and len(first[0]) < 19 and first[0].isdecimal():
        are_counts = n_nodes <= int(first[0]) <= 2 * n_nodes
    are_positions = first == ["0", "1", "2"][: max(len(first), 2)] and "2" not in links.nodes
    if are_positions and links.ends[1:].min() > 1:
        cause = f"{', '.join(first)!r} may be the numbers that pandas writes over the columns"
        yield Doubt(f"{table.at(0)}: {cause}", {"header": True}, option("header", False))
    elif (is_title and 0 not in links.ends) or (are_counts and first[0].isdecimal()):
        cause = f"{' '.join(first)[:60]!r} may be a title, or the counts of nodes and links"
        yield Doubt(f"{table.at(0)}: {cause}", {"header": True}, option("header", False))


def _as_lines(links: Links, options: ReadOptions) -> Iterator[Doubt]:
    """A header that was taken for a link, or a missing value for a node."""
    count = len(links.ends)
    side = Side.from_pairs(np.arange(count).repeat(2), links.ends.ravel(), count)[0]
    quoted = links.table.quoted if links.table else frozenset()
    lists = Lists(Hypergraph(links.nodes, (side,)), links.at, True, not links.may_be_headed, quoted)
    doubts = doubts_of_lists(lists, options)
    yield from (each for each in doubts if each.cure.keys() & {"header", "absent"})


def doubts_of_links(links: Links, options: ReadOptions) -> Iterator[Doubt]:
    yield from unmatched_values(links.unmatched, links.where)
    if links.table or links.may_be_headed:
        yield from [*_first_line(links)] or _as_lines(links, options)
    if links.table and not len(links.ends):
        yield Doubt(f"{links.where}: no line has both ends of a link")
    if links.table:
        yield from _row_numbers(links, options)
        yield from doubts_of_link_table(links.table, links, options)
    yield from _direction(links, options)
    yield from _weights(links, options)
