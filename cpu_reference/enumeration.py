"""Brute force on small inputs: every state of an ensemble, and every move out of a state."""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations, product

from .graph import LEFT, RIGHT, Graph, State, Vertex
from .nudhy import degree_classes

Edges = tuple[tuple[int, ...], ...]


def _fillings(sizes: list[int], stubs: Counter[int]) -> Iterator[Edges]:
    if not sizes:
        yield ()
        return
    for edge in combinations(sorted(stubs), sizes[0]):
        for rest in _fillings(sizes[1:], stubs - Counter(edge)):
            yield (edge, *rest)


def ensemble(observed: State, model: str) -> list[State]:
    """All states with the observed degrees and sizes, and for "joint" the observed tensor."""
    sides = [
        _fillings([len(edge) for edge in edges], Counter(node for edge in edges for node in edge))
        for edges in observed
    ]
    tensor = Graph(observed).joint()
    return [state for state in product(*sides) if model == "degs" or Graph(state).joint() == tensor]


def _swaps_of(graph: Graph, x: Vertex, y: Vertex, d: int) -> list[State]:
    results = []
    for p, q in product(*graph.differences(x, y, d)):
        graph.swap(x, p, y, q, d)
        results.append(graph.state())
        graph.swap(x, q, y, p, d)
    return results


def transition_probabilities(state: State, model: str) -> dict[State, Fraction]:
    """The paper's one-step probabilities of leaving a state, with no holding."""
    graph = Graph(state)
    probabilities: dict[State, Fraction] = {}
    for d in graph.directions:
        coin = Fraction(graph.size[d], graph.size[+1] + graph.size[-1] or 1)
        if model == "degs":
            cases = [[graph.vertices(LEFT if d == +1 else RIGHT, d)]]
        else:
            cases = [degree_classes(graph, part, d) for part in (LEFT, RIGHT)]
        for classes in cases:
            pairs = [pair for members in classes for pair in combinations(members, 2)]
            for x, y in pairs:
                for result in (results := _swaps_of(graph, x, y, d)):
                    share = coin / (len(cases) * len(pairs) * len(results))
                    probabilities[result] = probabilities.get(result, 0) + share
    return probabilities


def count_valid_swaps(state: State, model: str) -> int:
    graph, count = Graph(state), 0
    for d in graph.directions:
        for a, b in combinations(graph.vertices(RIGHT, d), 2):
            for u, v in product(*graph.differences(a, b, d)):
                alike = graph.degrees(a) == graph.degrees(b) or graph.degrees(u) == graph.degrees(v)
                count += model == "degs" or alike
    return count
