"""The higher-order statistics by brute force, straight from their definitions."""

from collections import Counter
from itertools import combinations, permutations

import numpy as np


def _least_name(edges, nodes):
    """Edges are tuples of sides."""
    return min(
        sorted(
            tuple(tuple(sorted(order.index(node) for node in side)) for side in e) for e in edges
        )
        for order in permutations(nodes)
    )


def _spelt(name):
    return " ".join(">".join("".join(map(str, side)) for side in edge) for edge in name)


def _is_connected(edges, nodes):
    reached = {nodes[0]}
    for _ in nodes:
        reached = reached.union(*(edge for edge in edges if edge & reached))
    return reached == {*nodes}


def motifs(H, order):
    edges, found = {frozenset(edge) for edge in H.edges() if len(edge) > 1}, Counter()
    for nodes in combinations(H.nodes, order):
        inside = [edge for edge in edges if edge <= {*nodes}]
        if _is_connected(inside, nodes):
            found[_spelt(_least_name([(edge,) for edge in inside], nodes))] += 1
    return found


def _merged_sides(H):
    return {(frozenset(sources), frozenset(targets)) for sources, targets in H.edges()}


def directed_motifs(H):
    edges = {(s, t) for s, t in _merged_sides(H) if s and t and not s & t}
    triples = {s | t for s, t in edges if len(s | t) == 3}
    inside = {nodes: [(s, t) for s, t in edges if s | t <= nodes] for nodes in triples}
    return Counter(_spelt(_least_name(own, nodes)) for nodes, own in inside.items())


def edge_patterns(H):
    """By the least string of bits for a, b, c, ab, bc, ca and abc."""

    def bits(a, b, c):
        regions = (a - b - c, b - a - c, c - a - b, a & b - c, b & c - a, c & a - b, a & b & c)
        return "".join("01"[bool(region)] for region in regions)

    return Counter(
        min(bits(*order) for order in permutations(three))
        for three in combinations({*map(frozenset, H.edges())}, 3)
        if sum(bool(a & b) for a, b in combinations(three, 2)) >= 2
    )


def closed_and_open(H):
    pairs, triples = (
        {nodes for edge in H.edges() for nodes in combinations(sorted(edge), k)} for k in (2, 3)
    )
    linked = sum(pairs >= {*combinations(nodes, 2)} for nodes in combinations(H.nodes, 3))
    return len(triples), linked - len(triples)


def rich_club(H):
    degrees = dict(zip(H.nodes, H.degrees(), strict=True))
    least = [min(map(degrees.get, edge)) for edge in H.edges() if edge]
    return [sum(each > k for each in least) for k in range(max(degrees.values(), default=0) + 1)]


def reciprocity(H, kind, max_size):
    edges = {(s, t) for s, t in _merged_sides(H) if 2 <= len(s) + len(t) <= max_size}
    reaches = {(u, v) for s, t in edges for u in s for v in t}

    def is_answered(s, t):
        reached = [any((u, v) in reaches for u in t) for v in s]
        return {"exact": (t, s) in edges, "strong": all(reached), "weak": any(reached)}[kind]

    by_size = (
        [is_answered(s, t) for s, t in edges if len(s) + len(t) == size]
        for size in range(2, max_size + 1)
    )
    return [np.mean(each) if each else np.nan for each in by_size]
