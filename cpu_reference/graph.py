"""The directed bipartite graph G = (L, R, D)."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

LEFT, RIGHT = "node", "edge"
Vertex = tuple[str, int]
State = tuple[tuple[tuple[int, ...], ...], ...]  # for each side, each edge's sorted nodes


class Graph:
    """Built from each side's edges. An undirected hypergraph has one side, with direction -1."""

    def __init__(self, sides: Sequence[Sequence[Iterable[int]]]) -> None:
        self.directions = (+1, -1)[-len(sides) :]
        self.n_edges = len(sides[0])
        self.neighbours: dict[int, dict[Vertex, set[Vertex]]] = {
            d: defaultdict(set) for d in (+1, -1)
        }
        self.size = {+1: 0, -1: 0}
        for d, edges in zip(self.directions, sides, strict=True):
            for edge, nodes in enumerate(edges):
                for node in nodes:
                    self.neighbours[d][LEFT, node].add((RIGHT, edge))
                    self.neighbours[d][RIGHT, edge].add((LEFT, node))
                    self.size[d] += 1

    def degrees(self, vertex: Vertex) -> tuple[int, int]:
        return len(self.neighbours[+1].get(vertex, ())), len(self.neighbours[-1].get(vertex, ()))

    def vertices(self, part: str, d: int) -> list[Vertex]:
        """Those of one part that have an arc with direction d."""
        return sorted(vertex for vertex in self.neighbours[d] if vertex[0] == part)

    def differences(self, x: Vertex, y: Vertex, d: int) -> tuple[list[Vertex], list[Vertex]]:
        """The paper's Delta(x, y) is the product of these two lists."""
        of_x, of_y = self.neighbours[d][x], self.neighbours[d][y]
        return sorted(of_x - of_y), sorted(of_y - of_x)

    def swap(self, x: Vertex, p: Vertex, y: Vertex, q: Vertex, d: int) -> None:
        """The parity swap (x, p, d), (y, q, d) -> (x, q, d), (y, p, d)."""
        for vertex, old, new in [(x, p, q), (y, q, p), (p, x, y), (q, y, x)]:
            self.neighbours[d][vertex].remove(old)
            self.neighbours[d][vertex].add(new)

    def joint(self) -> Counter[tuple[tuple[int, int], tuple[int, int], int]]:
        return Counter(
            (self.degrees(node), self.degrees(edge), d)
            for d in self.directions
            for node in self.vertices(LEFT, d)
            for edge in self.neighbours[d][node]
        )

    def state(self) -> State:
        return tuple(
            tuple(
                tuple(sorted(node for _, node in self.neighbours[d].get((RIGHT, edge), ())))
                for edge in range(self.n_edges)
            )
            for d in self.directions
        )
