"""Scores that are found by iterating over the edges' lists."""

import numpy as np
from numba.extending import register_jitable

from ..base.intrinsics import is_raised
from ..base.primitives import Array, Int, cpu_inline, cpu_only, i64, u64
from ..base.sorted_lines import SortedLists
from ..base.vectors import unknown
from .lines import LineLists
from .one_sample import lines_in, members_of

FITNESS_ITERATIONS = 1000
_CELLS_PER_SLOT = 7  # up to which a dense matrix is quicker than lists
_SETTLED = 1e-14  # a change that is little more than rounding
_PLAIN_STEPS, _MOST_STEPS = 12, 400


@cpu_inline
def _gather(edges: LineLists, edge: Int, values: Array) -> float:
    members, starts, sizes = edges.members, edges.starts, edges.sizes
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


@cpu_inline
def _scatter(edges: LineLists, edge: Int, value: float, totals: Array) -> None:
    members, starts, sizes = edges.members, edges.starts, edges.sizes
    slot, end = i64(starts[edge]), i64(starts[edge]) + i64(sizes[edge])
    while slot < end:
        totals[members[u64(slot)]] += value
        slot = unknown(slot + 1)


@cpu_only
def rank_pages(
    _: Int,
    sample: Int,
    all_sources: LineLists,
    all_targets: LineLists,
    damping: float,
    stop: Array,
    ranks: Array,
) -> Int:
    """Kernel: one call finds the PageRank of one sample's nodes, without self-links."""
    sources, targets, rank = (
        lines_in(all_sources, sample),
        lines_in(all_targets, sample),
        ranks[sample],
    )
    n, n_edges = len(rank), len(sources.starts)
    share, loops, marks = np.zeros(n), np.zeros(n), np.full(n, -1)
    for edge in range(n_edges):
        for node in members_of(targets, edge):
            marks[node] = edge
        for node in members_of(sources, edge):
            loops[node] += marks[node] == edge
            share[node] += i64(targets.sizes[edge]) - (marks[node] == edge)
    for node in range(n):
        rank[node], share[node] = 1 / n, damping / share[node] if share[node] else 0.0
    sent, received, change = np.empty(n), np.empty(n), float(n)
    while change > 1e-13 / (1 - damping) and not is_raised(stop):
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
def find_leading_vector(_: Int, sample: Int, lines: LineLists, stop: Array, vectors: Array) -> Int:
    """Kernel: one call runs a power iteration on one sample, and gives NaN if that is too slow.

    It starts from equal scores. Once the rate of convergence shows, momentum damps all eigenvalues
    up to the one that it implies.
    """
    edges, vector = lines_in(lines, sample), vectors[sample]
    following, earlier = np.empty(len(vector)), np.zeros(len(vector))
    momentum, change = 0.0, 1.0
    vector[:] = len(vector) ** -0.5
    for step in range(_MOST_STEPS):
        for node in range(len(vector)):
            following[node] = -momentum * earlier[node]
        for edge in range(len(edges.starts)):
            _scatter(edges, edge, _gather(edges, edge, vector), following)
        squares, last_change, change = 0.0, change, 0.0
        for each in following:
            squares += each * each
        scale = squares**-0.5
        for node in range(len(vector)):
            change = max(change, abs(following[node] * scale - vector[node]))
            earlier[node], vector[node] = vector[node] * scale, following[node] * scale
        if change < _SETTLED or is_raised(stop):
            return 0
        if step == _PLAIN_STEPS:
            momentum = min(change / last_change, 0.97) ** 2 * squares / 4
    vector[:] = np.nan
    return 0


@register_jitable(fastmath={"reassoc", "contract"})
def _both_ways(cells: Array, values: Array, own: Array, sums: Array, totals: Array) -> None:
    """The gather and the scatter of a dense matrix, four rows at a time."""
    for row in range(0, len(cells), 4):
        a, b, c, d = cells[row], cells[row + 1], cells[row + 2], cells[row + 3]
        p, q, r, s = own[row], own[row + 1], own[row + 2], own[row + 3]
        w = x = y = z = 0.0
        for k in range(cells.shape[1]):
            w, x = w + a[k] * values[k], x + b[k] * values[k]
            y, z = y + c[k] * values[k], z + d[k] * values[k]
            totals[k] += a[k] * p + b[k] * q + c[k] * r + d[k] * s
        sums[row], sums[row + 1], sums[row + 2], sums[row + 3] = w, x, y, z


@cpu_only
def iterate_fitness(
    _: Int,
    sample: Int,
    by_node: LineLists,
    by_edge: LineLists,
    axis: Int,
    stop: Array,
    scores: Array,
) -> Int:
    """Kernel: one call finds the Fitness (axis 0) or the Quality of one sample's nodes or edges.

    Empty ones get NaN.
    """
    nodes, edges = lines_in(by_node, sample), lines_in(by_edge, sample)
    countries, products = np.flatnonzero(nodes.sizes), np.flatnonzero(edges.sizes)
    width, height = (len(nodes.sizes) + 7) & -8, (len(edges.sizes) + 3) & -4  # in whole vectors
    is_dense = width * height < _CELLS_PER_SLOT * len(edges.members)
    cells = np.zeros((height * is_dense, width), np.uint8)
    for edge in range(len(edges.sizes) * is_dense):
        for node in members_of(edges, edge):
            cells[edge, node] = 1
    weakness, fitness, quality = np.ones(width), np.ones(width), np.ones(height)
    next_fitness, next_quality, change = np.empty_like(fitness), np.empty_like(quality), 1.0
    for _ in range(FITNESS_ITERATIONS):
        if is_raised(stop):
            break
        next_fitness[:], next_quality[:] = 0, 0
        if is_dense:
            _both_ways(cells, weakness, quality, next_quality, next_fitness)
        else:
            for country in countries:
                next_fitness[country] = _gather(nodes, country, quality)
            for product in products:
                next_quality[product] = _gather(edges, product, weakness)
        total, least, last_change, change = 0.0, np.inf, change, 0.0
        for product in products:
            next_quality[product] = 1 / next_quality[product]
            total += next_quality[product]
        next_quality *= len(products) / total
        next_fitness *= len(countries) / next_fitness.sum()
        for country in countries:
            least = min(least, next_fitness[country])
            change = max(change, abs(next_fitness[country] / fitness[country] - 1))
        if not np.isfinite(1 / least + next_fitness.sum() + total + len(products) / total):
            break
        fitness, quality, next_fitness, next_quality = next_fitness, next_quality, fitness, quality
        if max(change, last_change) < _SETTLED:  # Quality follows Fitness, one iteration behind
            break
        for country in countries:
            weakness[country] = 1 / fitness[country]
    scores[sample] = np.nan
    for each in products if axis else countries:
        scores[sample, each] = quality[each] if axis else fitness[each]
    return 0


@cpu_inline
def add_to_gram(_: Int, edge: Int, edges: SortedLists, weights: Array, gram: Array) -> Int:
    """Kernel: one call adds one edge's weight to each pair of its nodes, in the upper triangle."""
    offsets, members = edges.offsets, edges.members
    weight, end = weights[edge], offsets[edge + 1]
    for slot in range(offsets[edge], end):
        row, later = gram[u64(members[u64(slot)])], slot
        while later < end:
            row[u64(members[u64(later)])] += weight
            later = unknown(later + 1)
    return 0
