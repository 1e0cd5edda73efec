"""Simple graphs: trades between the nodes' lists of neighbours (Carstens, Berger and Strona, 2018).

A *row* is a node, or in a digraph its arcs out or its arcs in. Each link has a *stub* in two rows.
A stub is two words of the state: the row at the link's other end, and the stub that is there.
"""

from ..base.primitives import Array, Int, i64, portable, scratch_of, state_of, u64
from ..base.random import Key, Stream, below, next_word, open_stream
from ..base.sorted_lines import Span, span_of

ABSENT = -1
_HUBS, _GUESTS = 1, 2  # the marks of their neighbours


@portable
def _join(state: Array, row: Int, stub: Int, far_row: Int, far_stub: Int) -> None:
    state[u64(2 * stub)], state[u64(2 * stub + 1)] = far_row, far_stub
    state[u64(2 * far_stub)], state[u64(2 * far_stub + 1)] = row, stub


@portable
def _far_end(state: Array, stub: Int) -> Span:
    return i64(state[u64(2 * stub)]), i64(state[u64(2 * stub + 1)])


@portable
def _trade(
    state: Array, rows: Span, graph: tuple[Array, Array], space: tuple[Array, Array], stream: Stream
) -> Stream:
    """Exchange neighbours that only one of two rows has, unless they have their colour. Each of
    the fewer stays half as often as a fresh deal would have it, and else meets any of the others.
    How many there are of each does not change, so the way back is as likely."""
    one, other = rows
    offsets, colours = graph
    marks, listed = space
    (first, end), (other_first, other_end) = span_of(offsets, one), span_of(offsets, other)
    colour, count = colours[u64(one)], i64(0)
    for stub in range(other_first, other_end):
        marks[state[u64(2 * stub)]] = 1
    for stub in range(first, end):
        row = state[u64(2 * stub)]
        listed[u64(count)] = stub
        count += i64(marks[row] == 0) & i64(colours[row] != colour)
        marks[row] = 0
    own = count
    for stub in range(other_first, other_end):
        row = state[u64(2 * stub)]
        listed[u64(count)] = stub
        count += i64(marks[row]) & i64(colours[row] != colour)
        marks[row] = 0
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
            (row_a, stub_a), (row_b, stub_b) = _far_end(state, a), _far_end(state, b)
            _join(state, other, b, row_a, stub_a)
            _join(state, one, a, row_b, stub_b)
    return stream


@portable
def trade_neighbours(
    chain: Int,
    item: Int,
    key: Key,
    states: Array,
    graph: tuple[Array, Array],
    schedule: tuple[Array, Int, Array],
    scratch: tuple[Array, Int, Array],
) -> Int:
    """Kernel: a few pairs of rows. The graph is (each row's first stub, its
    colour). Pairs that run at once have one colour, and leave their links to that colour alone, so
    none reads what another writes. An item is (first pair, where it lists stubs); it finds its
    marks clear, and leaves them so."""
    items, first_item, pairs = schedule
    all_marks, n_rows, all_listed = scratch
    own = first_item + item
    state, stream = state_of(states, chain), open_stream(key, chain, own)
    marks = scratch_of(all_marks, chain, n_rows * item)
    listed = scratch_of(all_listed, chain, i64(items[own, 1]) - i64(items[first_item, 1]))
    for pair in range(i64(items[own, 0]), i64(items[own + 1, 0])):
        rows = (i64(pairs[u64(pair), 0]), i64(pairs[u64(pair), 1]))
        stream = _trade(state, rows, graph, (marks, listed), stream)
    return 0


@portable
def _toggle_marks(state: Array, stubs: Span, marks: Array, mark: Int) -> None:
    first, end = stubs
    for stub in range(first, end):
        marks[state[u64(2 * stub)]] ^= mark


@portable
def _swap_at_random(
    state: Array, rows: Span, graph: tuple[Array, Array], marks: Array, stream: Stream
) -> Stream:
    """Swaps of a uniform stub of the hub's with one of the guest's. Each undoes itself, and they
    take time in proportion to the guest, since the hub's neighbours are marked already."""
    hub, guest = rows
    offsets, colours = graph
    (first, end), (guest_first, guest_end) = span_of(offsets, hub), span_of(offsets, guest)
    colour = colours[u64(hub)]
    _toggle_marks(state, (guest_first, guest_end), marks, _GUESTS)
    for _ in range(guest_end - guest_first):
        a, stream = below(stream, end - first)
        b, stream = below(stream, guest_end - guest_first)
        row_a, stub_a = _far_end(state, first + a)
        row_b, stub_b = _far_end(state, guest_first + b)
        movable = i64(marks[u64(row_a)] == _HUBS) & i64(colours[u64(row_a)] != colour)
        movable &= i64(marks[u64(row_b)] == _GUESTS) & i64(colours[u64(row_b)] != colour)
        if movable != 0:
            _join(state, guest, guest_first + b, row_a, stub_a)
            _join(state, hub, first + a, row_b, stub_b)
            marks[u64(row_a)], marks[u64(row_b)] = _GUESTS, _HUBS
    _toggle_marks(state, (guest_first, guest_end), marks, _GUESTS)
    return stream


@portable
def swap_with_hubs(
    chain: Int,
    item: Int,
    key: Key,
    states: Array,
    graph: tuple[Array, Array],
    schedule: tuple[Array, Int, Array],
    scratch: tuple[Array, Int, Array],
) -> Int:
    """Kernel: as `trade_neighbours`, but a pair is a hub and one of its guests. A hub's pairs are
    together, in one item."""
    offsets, _ = graph
    items, first_item, pairs = schedule
    all_marks, n_rows, _ = scratch
    own = first_item + item
    state, stream = state_of(states, chain), open_stream(key, chain, own)
    marks = scratch_of(all_marks, chain, n_rows * item)
    pair, end = i64(items[own, 0]), i64(items[own + 1, 0])
    while pair < end:
        hub = i64(pairs[u64(pair), 0])
        _toggle_marks(state, span_of(offsets, hub), marks, _HUBS)
        while pair < end and i64(pairs[u64(min(pair, end - 1)), 0]) == hub:
            stream = _swap_at_random(state, (hub, i64(pairs[u64(pair), 1])), graph, marks, stream)
            pair += 1
        _toggle_marks(state, span_of(offsets, hub), marks, _HUBS)
    return 0


@portable
def _stubs_to(state: Array, offsets: Array, row: Int, far_rows: Span) -> Span:
    one, other = far_rows
    first, end = span_of(offsets, row)
    to_one, to_other = i64(ABSENT), i64(ABSENT)
    for stub in range(first, end):
        far_row = i64(state[u64(2 * stub)])
        to_one += (stub + 1) * i64(far_row == one)
        to_other += (stub + 1) * i64(far_row == other)
    return to_one, to_other


@portable
def reverse_triangles(
    chain: Int, item: Int, key: Key, states: Array, offsets: Array, schedule: tuple[Array, Array]
) -> Int:
    """Kernel: each of a few triples of nodes whose only arcs are a cycle turns it on a coin."""
    items, triples = schedule
    state, stream = state_of(states, chain), open_stream(key, chain, item)
    n = offsets.shape[0] >> 1
    for k in range(i64(items[item]), i64(items[item + 1])):
        u, v, w = i64(triples[u64(k), 0]), i64(triples[u64(k), 1]), i64(triples[u64(k), 2])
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
def count_links(
    chain: Int, item: Int, states: Array, rows: tuple[Array, Array], counts: Array
) -> Int:
    """Kernel: the links from a piece of the rows to later ones. `rows` is (each piece's first row,
    each row's first stub)."""
    pieces, offsets = rows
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
    rows: tuple[Array, Array],
    counts: Array,
    numbers: Array,
    output: tuple[Array, Array, Int],
) -> Int:
    """Kernel: write those links under their edge numbers. The output is (sources, targets, nodes),
    or for an undirected graph (members, the same, 0)."""
    pieces, offsets = rows
    sources, targets, n = output
    state, edges, link = state_of(states, chain), state_of(numbers, chain), i64(0)
    for piece in range(item):
        link += i64(state_of(counts, chain)[u64(piece)])
    undirected = i64(n == 0)
    for row in range(i64(pieces[item]), i64(pieces[item + 1])):
        first, end = span_of(offsets, row)
        for stub in range(first, end):
            far_row = i64(state[u64(2 * stub)])
            if far_row > row:
                place = i64(edges[u64(link)]) << undirected
                sources[u64(chain), u64(place)] = row
                targets[u64(chain), u64(place + undirected)] = far_row - n
                link += 1
    return 0


@portable
def pack_neighbours(
    chain: Int, item: Int, states: Array, rows: tuple[Array, Array], members: Array, n: Int
) -> Int:
    """Kernel: a piece of the adjacency lists, unsorted."""
    pieces, offsets = rows
    state = state_of(states, chain)
    for stub in range(i64(offsets[pieces[item]]), i64(offsets[pieces[item + 1]])):
        members[u64(chain), u64(stub)] = i64(state[u64(2 * stub)]) - n
    return 0
