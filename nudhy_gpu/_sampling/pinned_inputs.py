"""The inputs of the known answers. Each has a vast ensemble, and calls for certain moves.

None may ever change. They are made with `random.random`, whose numbers Python keeps the same in
every release.
"""

from collections.abc import Callable
from random import Random

import numpy as np

from .._core.hypergraph import Hypergraph
from .._core.side import Side


def _below(rng: Random, bound: int) -> int:
    return int(bound * rng.random())


def _skewed_below(rng: Random, bound: int) -> int:
    """Low numbers are the likelier."""
    return int(bound * rng.random() * rng.random())


def _some(rng: Random, count: int, n_nodes: int) -> list[int]:
    """A list of so many different nodes."""
    nodes: set[int] = set()
    while len(nodes) < count:
        nodes.add(_skewed_below(rng, n_nodes))
    return sorted(nodes)


def _each_with(rng: Random, chances: list[float]) -> list[int]:
    return [node for node, chance in enumerate(chances) if rng.random() < chance]


def _undirected(edges: list[list[int]]) -> Hypergraph:
    return Hypergraph.from_edges(edges, range(1 + max(map(max, edges))), directed=False)


def _directed(edges: list[tuple[list[int], list[int]]]) -> Hypergraph:
    """The edges, made disjoint and distinct so that any constraint can be asked for."""
    apart = [(tuple(one), tuple(sorted({*other} - {*one}))) for one, other in edges]
    n_nodes = 1 + max(max(one + other) for one, other in apart)
    return Hypergraph.from_edges(list(dict.fromkeys(apart)), range(n_nodes))


def _dense() -> Hypergraph:
    """Long enough for several bands. One target is in nearly every edge, and so often refused."""
    rng, chances = Random(1), [0.95] + [0.3 - node / 200 for node in range(39)]
    return _directed([(_some(rng, 1 + k % 3, 40), _each_with(rng, chances)) for k in range(400)])


def _nested() -> Hypergraph:
    """Most lines are often refused, so they are paired by size."""
    rng = Random(2)
    chances = [[0.9 if 5 * node < 300 - k else 0.1 for node in range(60)] for k in range(280)]
    return _undirected([_each_with(rng, each) for each in chances])


def _sparse() -> Hypergraph:
    rng = Random(3)
    return _directed(
        [(_some(rng, 1 + k % 2, 700), _some(rng, 1 + k % 5, 700)) for k in range(1500)]
    )


def _heavy_tailed() -> Hypergraph:
    """Sparse, with edges too long to scan or to sort in lanes, and two nodes in most edges."""
    rng, sizes = Random(4), [1, 2, 2, 3, 5] * 500 + [40, 70, 70, 110, 110, 110, 300, 600, 600]
    edges = [{*_some(rng, size, 1500), *_each_with(rng, [0.8, 0.7])} for size in sizes]
    return _undirected([*map(sorted, edges)])


def _full_edge() -> Hypergraph:
    """Sparse, but for an edge that holds nearly every node, and refuses most exchanges."""
    rng = Random(15)
    return _undirected([_some(rng, 2 + k % 3, 400) for k in range(1500)] + [[*range(390)]])


def _wide() -> Hypergraph:
    """Few long edges over many nodes, so that the nodes' lists are the cheaper to shuffle."""
    rng = Random(5)
    return _undirected([_some(rng, 100 + k % 3, 20_000) for k in range(150)])


def _large() -> Hypergraph:
    """Enough for the largest work items, and for cells of 32 bits."""
    rng = Random(6)
    return _undirected([_some(rng, 2 + k % 4, 70_000) for k in range(45_000)])


def _single_members() -> Hypergraph:
    """Each edge has one source, and each node is a target once."""
    rng = Random(7)
    edges = [([_skewed_below(rng, 900)], range(3 * k, 3 * k + 1 + k % 3)) for k in range(9000)]
    return Hypergraph.from_edges(edges, range(27_000))


def _million_single_members() -> Hypergraph:
    """A permutation so long that it takes the most buckets."""
    offsets = np.arange(2**20 + 8)
    side = Side(offsets, (offsets[:-1] ** 2 % 1009).astype(np.int32))
    return Hypergraph(tuple(range(1009)), (side,))


def _committee(n_meetings: int) -> list[list[int]]:
    """Meetings of nodes 0 to 4. At a few, one of 5 to 11 stands in for a member."""
    usual = set(range(5))
    return [sorted(usual - {k % 5} | {5 + k % 7} if k < 14 else usual) for k in range(n_meetings)]


def _dense_near_repeats() -> Hypergraph:
    return Hypergraph.from_edges([(each, [12 + k % 9]) for k, each in enumerate(_committee(60))])


def _sparse_near_repeats() -> Hypergraph:
    rng = Random(8)
    others = [[12 + node for node in _some(rng, 2 + k % 2, 600)] for k in range(600)]
    return _undirected(_committee(60) + others)


def _few_near_repeats() -> Hypergraph:
    """Seven meetings as sources and eight as targets. Only the eight count as near repeats."""

    def meetings(count: int, first: int) -> list[list[int]]:
        usual = set(range(first, first + 5))
        return [
            sorted(usual - {first + k} | {first + 5 + k} if k < 3 else usual) for k in range(count)
        ]

    edges = [(each, [20 + k]) for k, each in enumerate(meetings(7, 0))]
    return Hypergraph.from_edges(
        edges + [([30 + k], each) for k, each in enumerate(meetings(8, 10))]
    )


def _links(rng: Random, n_nodes: int, count: int) -> set[tuple[int, int]]:
    links = {(_skewed_below(rng, n_nodes), _skewed_below(rng, n_nodes)) for _ in range(count)}
    return {(one, other) for one, other in links if one != other}


def _graph() -> Hypergraph:
    """A graph with hubs, and with enough links for their numbers to be dealt into buckets."""
    links = {(min(link), max(link)) for link in _links(Random(9), 2000, 9000)}
    return _undirected([[*link] for link in sorted(links)])


def _digraph() -> Hypergraph:
    """A digraph with hubs."""
    return _directed([([one], [other]) for one, other in sorted(_links(Random(10), 300, 1500))])


def _triangles() -> Hypergraph:
    """Arcs among so few nodes that cycles of three are common."""
    return _directed([([one], [other]) for one, other in sorted(_links(Random(14), 24, 110))])


def _crowded() -> Hypergraph:
    """Edges on so few nodes that free shuffling would often repeat one, or overlap its sides."""
    rng = Random(11)
    edges = [(_some(rng, 1 + k % 2, 60), _some(rng, 1 + k % 3, 60)) for k in range(330)]
    return _directed(edges + [([k], _some(rng, 13, 60)) for k in range(8, 14)])


def _uneven_sides() -> Hypergraph:
    """Its sources are so few that they get the most passes of a penalised sweep."""
    rng = Random(17)
    return _directed([([k % 25], _some(rng, 30, 900)) for k in range(60)])


def _tiny() -> Hypergraph:
    """An input so small that calibration is at its strictest."""
    rng = Random(12)
    return _undirected([_some(rng, 2 + k % 3, 10) for k in range(18)])


def _counts() -> Hypergraph:
    rng = Random(13)
    table = [[_below(rng, 1 + 90 // (1 + row + k)) for k in range(14)] for row in range(9)]
    return Hypergraph.from_counts(np.array(table))


def _roll_calls() -> Hypergraph:
    """Dense, in several bands. Few members are absent, and two seldom vote against."""
    rng, edges = Random(18), []
    for k in range(300):
        present = _each_with(rng, [0.98] * 28 + [0.02] * 4)
        yeas = [node for node in present if rng.random() < (0.3 + k % 4 / 6 if node > 1 else 0.99)]
        edges.append((yeas, present))
    return _directed([*edges, ([32], [0, 1]), ([33], [2, 3, 4])])


def _mailbox() -> Hypergraph:
    """Sparse, with long edges, near repeats, and a node that most edges have on either side."""
    rng, edges = Random(19), []
    for k in range(700):
        one, others = _some(rng, 1, 900), _some(rng, 120 if k % 200 == 0 else k % 4, 900)
        edges.append(([900], [*one, *others]) if k % 3 else (one, [*others, 900]))
    return _directed(edges + [([901 + v for v in m], [k]) for k, m in enumerate(_committee(60))])


def _small_and_crowded() -> Hypergraph:
    """Small enough for the penalised sweep, in every stream version."""
    rng = Random(20)
    return _directed([(_some(rng, 1, 9), _some(rng, 1 + k % 2, 9)) for k in range(50)])


def _short_groups() -> Hypergraph:
    """Most nodes have an edge of their own, and free samples would repeat few but the shortest."""
    rng = Random(23)
    edges = {tuple(_some(rng, 2 + k % 7, 90)) for k in range(400)} | {(k,) for k in range(70)}
    return _undirected([*map(list, sorted(edges))])


def _large_counts() -> Hypergraph:
    """Its cells run from none to tens of thousands."""
    rng = Random(21)
    table = [[_below(rng, 2 + 3 ** (10 - row // 2 - k)) for k in range(5)] for row in range(13)]
    return Hypergraph.from_counts(np.array(table))


def _sparse_counts() -> Hypergraph:
    rng, table = Random(22), np.zeros((150, 200), int)
    for _ in range(700):
        table[_skewed_below(rng, 150), _skewed_below(rng, 200)] += 1
    return Hypergraph.from_counts(table)


INPUTS: dict[str, Callable[[], Hypergraph]] = {
    "dense": _dense,
    "nested": _nested,
    "sparse": _sparse,
    "heavy-tailed": _heavy_tailed,
    "full edge": _full_edge,
    "wide": _wide,
    "large": _large,
    "single members": _single_members,
    "a million single members": _million_single_members,
    "dense near repeats": _dense_near_repeats,
    "sparse near repeats": _sparse_near_repeats,
    "few near repeats": _few_near_repeats,
    "graph": _graph,
    "digraph": _digraph,
    "triangles": _triangles,
    "crowded": _crowded,
    "uneven sides": _uneven_sides,
    "tiny": _tiny,
    "counts": _counts,
    "roll calls": _roll_calls,
    "mailbox": _mailbox,
    "small and crowded": _small_and_crowded,
    "short groups": _short_groups,
    "large counts": _large_counts,
    "sparse counts": _sparse_counts,
}
