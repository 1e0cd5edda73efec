"""NuDHy-Degs and NuDHy-JOINT, to be read beside the paper's Algorithms 1 and 2.

One thing is added. The paper's chains can be periodic (on 0->1, 1->2, 2->0 every step is a
transposition), so a step holds with probability 1 / (|D| + 1).
"""

from collections import defaultdict
from itertools import accumulate
from math import comb
from random import Random

from .graph import LEFT, RIGHT, Graph, Vertex


def _holds(graph: Graph, rng: Random) -> bool:
    return rng.randrange(graph.size[+1] + graph.size[-1] + 1) == 0


def _biased_coin(graph: Graph, rng: Random) -> int:
    return +1 if rng.randrange(graph.size[+1] + graph.size[-1]) < graph.size[+1] else -1


def _swap_between(graph: Graph, vertices: list[Vertex], d: int, rng: Random) -> None:
    """Draw two different vertices, then a pair from their Delta. Without either, self-loop."""
    if len(vertices) < 2:
        return
    x, y = rng.sample(vertices, 2)
    only_x, only_y = graph.differences(x, y, d)
    if only_x and only_y:
        graph.swap(x, rng.choice(only_x), y, rng.choice(only_y), d)


def nudhy_degs(graph: Graph, steps: int, rng: Random) -> Graph:
    with_out_going_arcs = {+1: graph.vertices(LEFT, +1), -1: graph.vertices(RIGHT, -1)}
    for _ in range(steps):
        if not _holds(graph, rng):
            d = _biased_coin(graph, rng)
            _swap_between(graph, with_out_going_arcs[d], d, rng)
    return graph


def degree_classes(graph: Graph, part: str, d: int) -> list[list[Vertex]]:
    """The paper's L_ij or R_ij, for direction d."""
    classes = defaultdict(list)
    for vertex in graph.vertices(part, d):
        classes[graph.degrees(vertex)].append(vertex)
    return [members for members in classes.values() if len(members) > 1]


def nudhy_joint(graph: Graph, steps: int, rng: Random) -> Graph:
    classes = {
        (part, d): degree_classes(graph, part, d) for part in (LEFT, RIGHT) for d in (+1, -1)
    }
    pairs = {case: [*accumulate(comb(len(c), 2) for c in classes[case])] for case in classes}
    for _ in range(steps):
        if _holds(graph, rng):
            continue
        d = _biased_coin(graph, rng)
        part = rng.choice((LEFT, RIGHT))
        if classes[part, d]:
            (vertices,) = rng.choices(classes[part, d], cum_weights=pairs[part, d])
            _swap_between(graph, vertices, d, rng)
    return graph
