"""Simple graphs: trades between the nodes' lists of neighbours (Carstens, Berger and Strona, 2018).

A line here is a node, or in a digraph its arcs out or in. Each link has a *stub* in two lines.
A stub is two words of the state: the line at the link's other end, and the stub that is there.
"""

from typing import NamedTuple

from ..base.primitives import Array, Int, i64, portable, scratch_of, state_of, u64
from ..base.random import Key, Stream, below, next_word, open_stream
from ..base.sorted_lines import span_of
from ..base.tables import Pair, Span, pair_in

ABSENT = -1
_HUBS, _GUESTS = 1, 2  # the marks of their neighbours

FIRST_PAIR, LISTED_AT = 0, 1  # the columns of a round's items
HUB, GUEST = 0, 1  # the columns of its pairs, which in a trade are just two lines
U, V, W = range(3)  # the columns of a table of triples


class ColouredGraph(NamedTuple):
    """What the pairs of one round must know of all lines.

    Pairs that run at once have one colour, and leave their links to that colour alone, so none
    reads what another writes.
    """

    offsets: Array  # each line's first stub
    colours: Array


class PairItems(NamedTuple):
    """The pairs of lines of one round, and the items that this launch takes of them."""

    items: Array  # with one more row, to close the last
    first_item: Int
    pairs: Array


class GraphSpace(NamedTuple):
    """The working space of a round."""

    marks: Array  # each item has one for each line, which it finds clear and leaves so
    n_lines: Int
    listed: Array  # the stubs that a trade may move


class LinePieces(NamedTuple):
    """The nodes' lines, cut into pieces for packing."""

    first_lines: Array  # of each piece, and the end of the last
    offsets: Array  # each line's first stub


class LinkOutput(NamedTuple):
    """Where a graph's samples are written. If it is undirected, both arrays are the same."""

    sources: Array
    targets: Array
    first_target: Int  # the line of node 0's arcs in; 0 if undirected


@portable
def _join(state: Array, line: Int, stub: Int, far_line: Int, far_stub: Int) -> None:
    state[u64(2 * stub)], state[u64(2 * stub + 1)] = far_line, far_stub
    state[u64(2 * far_stub)], state[u64(2 * far_stub + 1)] = line, stub


@portable
def _far_end(state: Array, stub: Int) -> Pair:
    return i64(state[u64(2 * stub)]), i64(state[u64(2 * stub + 1)])


@portable
def _trade(
    state: Array, lines: Pair, graph: ColouredGraph, marks: Array, listed: Array, stream: Stream
) -> Stream:
    """Exchange neighbours that only one of two lines has, unless they have their colour. Each of
    the fewer stays half as often as a fresh deal would have it, and else meets any of the others.
    How many there are of each does not change, so the way back is as likely."""
    one, other = lines
    offsets, colours = graph.offsets, graph.colours
    (first, end), (other_first, other_end) = span_of(offsets, one), span_of(offsets, other)
    colour, count = colours[u64(one)], i64(0)
    for stub in range(other_first, other_end):
        marks[state[u64(2 * stub)]] = 1
    for stub in range(first, end):
        line = state[u64(2 * stub)]
        listed[u64(count)] = stub
        count += i64(marks[line] == 0) & i64(colours[line] != colour)
        marks[line] = 0
    own = count
    for stub in range(other_first, other_end):
        line = state[u64(2 * stub)]
        listed[u64(count)] = stub
        count += i64(marks[line]) & i64(colours[line] != colour)
        marks[line] = 0
    first, first_other = i64(0), own
    if 2 * own > count:
        one, other, first, first_other, own = other, one, own, i64(0), count - own
    end_other = first_other + count - own
    for place in range(first, first + own):
        staying, stream = below(stream, 2 * count)
        if staying >= own:
            ahead, stream = below(stream, end_other - first_other)
            a, b = i64(listed[u64(place)]), i64(listed[u64(first_other + ahead)])
            listed[u64(first_other + ahead)] = listed[u64(first_other)]
            first_other += 1
            (line_a, stub_a), (line_b, stub_b) = _far_end(state, a), _far_end(state, b)
            _join(state, other, b, line_a, stub_a)
            _join(state, one, a, line_b, stub_b)
    return stream


@portable
def trade_neighbours(
    chain: Int,
    item: Int,
    key: Key,
    states: Array,
    graph: ColouredGraph,
    chosen: PairItems,
    space: GraphSpace,
) -> Int:
    """Kernel: one thread lets a few pairs of lines trade their neighbours, in one chain."""
    items, own = chosen.items, chosen.first_item + item
    state, stream = state_of(states, chain), open_stream(key, chain, own)
    marks = scratch_of(space.marks, chain, space.n_lines * item)
    listed_at = i64(items[own, LISTED_AT]) - i64(items[chosen.first_item, LISTED_AT])
    listed = scratch_of(space.listed, chain, listed_at)
    for pair in range(i64(items[own, FIRST_PAIR]), i64(items[own + 1, FIRST_PAIR])):
        stream = _trade(state, pair_in(chosen.pairs, pair), graph, marks, listed, stream)
    return 0


@portable
def _toggle_marks(state: Array, stubs: Span, marks: Array, mark: Int) -> None:
    first, end = stubs
    for stub in range(first, end):
        marks[state[u64(2 * stub)]] ^= mark


@portable
def _swap_at_random(
    state: Array, lines: Pair, graph: ColouredGraph, marks: Array, stream: Stream
) -> Stream:
    """Swaps of a uniform stub of the hub's with one of the guest's. Each undoes itself, and they
    take time in proportion to the guest, since the hub's neighbours are marked already."""
    hub, guest = lines
    offsets, colours = graph.offsets, graph.colours
    (first, end), (guest_first, guest_end) = span_of(offsets, hub), span_of(offsets, guest)
    colour = colours[u64(hub)]
    _toggle_marks(state, (guest_first, guest_end), marks, _GUESTS)
    for _ in range(guest_end - guest_first):
        a, stream = below(stream, end - first)
        b, stream = below(stream, guest_end - guest_first)
        line_a, stub_a = _far_end(state, first + a)
        line_b, stub_b = _far_end(state, guest_first + b)
        movable = i64(marks[u64(line_a)] == _HUBS) & i64(colours[u64(line_a)] != colour)
        movable &= i64(marks[u64(line_b)] == _GUESTS) & i64(colours[u64(line_b)] != colour)
        if movable != 0:
            _join(state, guest, guest_first + b, line_a, stub_a)
            _join(state, hub, first + a, line_b, stub_b)
            marks[u64(line_a)], marks[u64(line_b)] = _GUESTS, _HUBS
    _toggle_marks(state, (guest_first, guest_end), marks, _GUESTS)
    return stream


@portable
def swap_with_hubs(
    chain: Int,
    item: Int,
    key: Key,
    states: Array,
    graph: ColouredGraph,
    chosen: PairItems,
    space: GraphSpace,
) -> Int:
    """Kernel: one thread lets a few hubs swap links with each of their guests, in one chain.

    A pair is a hub and one of its guests. A hub's pairs are together, in one item.
    """
    items, pairs, own = chosen.items, chosen.pairs, chosen.first_item + item
    state, stream = state_of(states, chain), open_stream(key, chain, own)
    marks = scratch_of(space.marks, chain, space.n_lines * item)
    pair, end = i64(items[own, FIRST_PAIR]), i64(items[own + 1, FIRST_PAIR])
    while pair < end:
        hub = i64(pairs[u64(pair), HUB])
        _toggle_marks(state, span_of(graph.offsets, hub), marks, _HUBS)
        while pair < end and i64(pairs[u64(min(pair, end - 1)), HUB]) == hub:
            guest = i64(pairs[u64(pair), GUEST])
            stream = _swap_at_random(state, (hub, guest), graph, marks, stream)
            pair += 1
        _toggle_marks(state, span_of(graph.offsets, hub), marks, _HUBS)
    return 0


@portable
def _stubs_to(state: Array, offsets: Array, line: Int, far_lines: Pair) -> Pair:
    """The line's stubs that lead to each of two others, or ABSENT."""
    one, other = far_lines
    first, end = span_of(offsets, line)
    to_one, to_other = i64(ABSENT), i64(ABSENT)
    for stub in range(first, end):
        far_line = i64(state[u64(2 * stub)])
        to_one += (stub + 1) * i64(far_line == one)
        to_other += (stub + 1) * i64(far_line == other)
    return to_one, to_other


@portable
def reverse_triangles(
    chain: Int, item: Int, key: Key, states: Array, offsets: Array, items: Array, triples: Array
) -> Int:
    """Kernel: one thread goes through a few triples of nodes in one chain. A triple whose only
    arcs are a cycle turns it on a coin. `items` has each item's first triple."""
    state, stream = state_of(states, chain), open_stream(key, chain, item)
    n = offsets.shape[0] >> 1
    for k in range(i64(items[item]), i64(items[item + 1])):
        u, v, w = i64(triples[u64(k), U]), i64(triples[u64(k), V]), i64(triples[u64(k), W])
        uv, uw = _stubs_to(state, offsets, u, (n + v, n + w))
        if (uv == ABSENT) != (uw == ABSENT):
            turn = (w - v) * i64(uv == ABSENT)
            v, w, uv = v + turn, w - turn, max(uv, uw)
            vw, vu = _stubs_to(state, offsets, v, (n + w, n + u))
            wu, wv = _stubs_to(state, offsets, w, (n + u, n + v))
            coin, stream = next_word(stream)
            if min(vw, wu) != ABSENT and max(vu, wv) == ABSENT and i64(coin) & 1 != 0:
                at_u, at_v = i64(state[u64(2 * wu + 1)]), i64(state[u64(2 * uv + 1)])
                _join(state, u, uv, n + w, i64(state[u64(2 * vw + 1)]))
                _join(state, v, vw, n + u, at_u)
                _join(state, w, wu, n + v, at_v)
    return 0


@portable
def count_links(chain: Int, item: Int, states: Array, lines: LinePieces, counts: Array) -> Int:
    """Kernel: one thread counts the links from one piece of one chain's lines to later lines."""
    pieces, offsets = lines.first_lines, lines.offsets
    state, count = state_of(states, chain), i64(0)
    for stub in range(i64(offsets[pieces[item]]), i64(offsets[pieces[item + 1]])):
        count += i64(i64(state[u64(2 * stub + 1)]) > stub)
    state_of(counts, chain)[item] = count
    return 0


@portable
def pack_links(
    chain: Int,
    item: Int,
    states: Array,
    lines: LinePieces,
    counts: Array,
    numbers: Array,
    output: LinkOutput,
) -> Int:
    """Kernel: one thread writes the links from one piece of one chain's lines to later lines.

    `counts` are those of `count_links`, and `numbers` has each link's edge number.
    """
    pieces, offsets = lines.first_lines, lines.offsets
    sources, targets, n = output.sources, output.targets, output.first_target
    state, edges, link = state_of(states, chain), state_of(numbers, chain), i64(0)
    for piece in range(item):
        link += i64(state_of(counts, chain)[u64(piece)])
    undirected = i64(n == 0)
    for line in range(i64(pieces[item]), i64(pieces[item + 1])):
        first, end = span_of(offsets, line)
        for stub in range(first, end):
            far_line = i64(state[u64(2 * stub)])
            if far_line > line:
                place = i64(edges[u64(link)]) << undirected
                sources[u64(chain), u64(place)] = line
                targets[u64(chain), u64(place + undirected)] = far_line - n
                link += 1
    return 0


@portable
def pack_neighbours(
    chain: Int, item: Int, states: Array, lines: LinePieces, members: Array, first_target: Int
) -> Int:
    """Kernel: one thread writes the neighbours of one piece of one chain's nodes, unsorted."""
    pieces, offsets = lines.first_lines, lines.offsets
    state = state_of(states, chain)
    for stub in range(i64(offsets[pieces[item]]), i64(offsets[pieces[item + 1]])):
        members[u64(chain), u64(stub)] = i64(state[u64(2 * stub)]) - first_target
    return 0
