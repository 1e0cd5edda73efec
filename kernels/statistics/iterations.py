"""Scores that are found by iterating over the edges' lists."""

import numpy as np

from ..lanes import unknown
from ..primitives import Array, Int, cpu_only, i64, portable, u64
from .one_sample import row_of, rows_in
from .rows import Rows

FITNESS_ITERATIONS = 1000
_SETTLED = 1e-14  # a change that is little more than rounding
_PLAIN_STEPS, _MOST_STEPS = 12, 400


@portable
def _gather(edges: Rows, edge: Int, values: Array) -> float:
    members, starts, sizes = edges
    slot, end, total = i64(starts[edge]), i64(starts[edge]) + i64(sizes[edge]), 0.0
    if end - slot >= 8:  # four sums at once, since each addition waits for the last
        second = third = fourth = 0.0
        while slot + 4 <= end:
            total += values[members[u64(slot)]]
            second += values[members[u64(slot + 1)]]
            third += values[members[u64(slot + 2)]]
            fourth += values[members[u64(slot + 3)]]
            slot = unknown(slot + 4)
        total += second + (third + fourth)
    while slot < end:
        total, slot = total + values[members[u64(slot)]], unknown(slot + 1)
    return total


@portable
def _scatter(edges: Rows, edge: Int, value: float, totals: Array) -> None:
    members, starts, sizes = edges
    slot, end = i64(starts[edge]), i64(starts[edge]) + i64(sizes[edge])
    while slot < end:
        totals[members[u64(slot)]] += value
        slot = unknown(slot + 1)


@cpu_only
def rank_pages(_: Int, sample: Int, sides: tuple[Rows, Rows], damping: float, ranks: Array) -> Int:
    """Kernel: PageRank, without self-links."""
    sources, targets, rank = rows_in(sides[0], sample), rows_in(sides[1], sample), ranks[sample]
    n, n_edges = len(rank), len(sources[1])
    share, loops, marks = np.zeros(n), np.zeros(n), np.full(n, -1)
    for edge in range(n_edges):
        for node in row_of(targets, edge):
            marks[node] = edge
        for node in row_of(sources, edge):
            loops[node] += marks[node] == edge
            share[node] += i64(targets[2][edge]) - (marks[node] == edge)
    for node in range(n):
        rank[node], share[node] = 1 / n, damping / share[node] if share[node] else 0.0
    sent, received, change = np.empty(n), np.empty(n), float(n)
    while change > 1e-13 / (1 - damping):
        for node in range(n):
            sent[node] = rank[node] * share[node]
            received[node] = -loops[node] * sent[node]
        for edge in range(n_edges):
            _scatter(targets, edge, _gather(sources, edge, sent), received)
        # Teleportation, and the mass of dangling nodes.
        spread, change = (1 - received.sum()) / n, 0.0
        for node in range(n):
            change += abs(received[node] + spread - rank[node])
            rank[node] = received[node] + spread
    return 0


@cpu_only
def find_leading_vector(_: Int, sample: Int, rows: Rows, vectors: Array) -> Int:
    """Kernel: power iteration from equal scores; NaN if it is too slow. Once the rate of
    convergence shows, momentum damps all eigenvalues up to the one that it implies."""
    edges, vector = rows_in(rows, sample), vectors[sample]
    following, earlier = np.empty(len(vector)), np.zeros(len(vector))
    momentum, change = 0.0, 1.0
    vector[:] = len(vector) ** -0.5
    for step in range(_MOST_STEPS):
        for node in range(len(vector)):
            following[node] = -momentum * earlier[node]
        for edge in range(len(edges[1])):
            _scatter(edges, edge, _gather(edges, edge, vector), following)
        squares, last_change, change = 0.0, change, 0.0
        for each in following:
            squares += each * each
        scale = squares**-0.5
        for node in range(len(vector)):
            change = max(change, abs(following[node] * scale - vector[node]))
            earlier[node], vector[node] = vector[node] * scale, following[node] * scale
        if change < _SETTLED:
            return 0
        if step == _PLAIN_STEPS:
            momentum = min(change / last_change, 0.97) ** 2 * squares / 4
    vector[:] = np.nan
    return 0


@cpu_only
def _normalise(values: Array, earlier: Array, active: Array) -> tuple[float, float]:
    """To a mean of 1. Returns the least value, and the largest relative change."""
    scale, least, change = len(active) / values.sum(), np.inf, 0.0
    for each in active:
        values[each] *= scale
        least = min(least, values[each])
        change = max(change, abs(values[each] / earlier[each] - 1))
    return least, change


@cpu_only
def iterate_fitness(_: Int, sample: Int, axes: tuple[Rows, Rows], axis: Int, scores: Array) -> Int:
    """Kernel: Fitness (axis 0) or Quality, for the nodes and edges that are not empty."""
    nodes, edges = rows_in(axes[0], sample), rows_in(axes[1], sample)
    countries, products, n_nodes = np.flatnonzero(nodes[2]), np.flatnonzero(edges[2]), len(nodes[2])
    weakness = np.ones(n_nodes)
    fitness, quality = np.ones(n_nodes), np.ones(len(edges[2]))
    next_fitness, next_quality = np.empty_like(fitness), np.empty_like(quality)
    for _ in range(FITNESS_ITERATIONS):
        next_fitness[:], next_quality[:] = 0, 0
        for product in products:
            next_quality[product] = 1 / _gather(edges, product, weakness)
        for country in countries:
            next_fitness[country] = _gather(nodes, country, quality)
        least, change = _normalise(next_fitness, fitness, countries)
        change = max(change, _normalise(next_quality, quality, products)[1])
        if not np.isfinite(1 / least + next_fitness.sum() + next_quality.sum()):
            break
        fitness, quality, next_fitness, next_quality = next_fitness, next_quality, fitness, quality
        if change < _SETTLED:
            break
        for country in countries:
            weakness[country] = 1 / fitness[country]
    scores[sample] = np.nan
    for each in products if axis else countries:
        scores[sample, each] = quality[each] if axis else fitness[each]
    return 0


@portable
def add_to_gram(_: Int, edge: Int, edges: tuple[Array, Array], weights: Array, gram: Array) -> Int:
    """Kernel, for the CPU: an edge's weight, to each pair of its nodes in the upper triangle."""
    offsets, members = edges
    weight, end = weights[edge], offsets[edge + 1]
    for slot in range(offsets[edge], end):
        line, later = gram[u64(members[u64(slot)])], slot
        while later < end:
            line[u64(members[u64(later)])] += weight
            later = unknown(later + 1)
    return 0
