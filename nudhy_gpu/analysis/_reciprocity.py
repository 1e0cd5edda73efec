"""Hyperedge reciprocity (Kim, Choe, Yoo and Shin), by their reduced search."""

import math

import numpy as np
from numba.extending import register_jitable

from .._backends.cpu import compiled
from .._core.errors import InputError, whole_number
from .._core.hypergraph import Hypergraph, sides_of
from .._core.side import Array
from ._common import declares, per_sample, require_kind

Lists = tuple[Array, Array]
MOST_CANDIDATES = 20
_SIZE_PENALTY = 1e-6
_EXACT_REVERSE, _TOO_MANY = -1, -2
_SUBSETS_PER_CALL = 2**20  # so that Ctrl-C is noticed


@register_jitable
def _members(lists: Lists, row: int) -> Array:
    offsets, members = lists
    return members[offsets[row] : offsets[row + 1]]


@register_jitable
def _flag_shared(ours: Array, theirs: Array, flags: Array, first: int) -> int:
    shared = at = 0
    for place in range(len(ours)):
        while at < len(theirs) and theirs[at] < ours[place]:
            at += 1
        flags[first + place] = at < len(theirs) and theirs[at] == ours[place]
        shared += flags[first + place]
    return shared


@register_jitable
def _candidates(
    edge: int, graph: tuple[Lists, Lists, Lists], overlaps: Array, widths: Array
) -> int:
    """Fill in, for each distinct way of answering the edge, which of its sources are reached and
    which of its targets answer, and the fewest sources that such an answer has."""
    sources, targets, received = graph
    senders, receivers = _members(sources, edge), _members(targets, edge)
    count, too_many = 0, False
    for sender in senders:
        for other in _members(received, sender):
            answering, answered, row = (
                _members(sources, other),
                _members(targets, other),
                overlaps[count],
            )
            back = _flag_shared(receivers, answering, row, len(senders))
            if back == 0:
                continue
            reached = _flag_shared(senders, answered, row, 0)
            if back == len(receivers) == len(answering) and reached == len(senders):
                return _EXACT_REVERSE
            same = 0
            while (overlaps[same] != row).any():
                same += 1
            if same < count:
                widths[same] = min(widths[same], len(answering))
            elif count + 1 == len(widths):
                too_many = True  # an exact reverse may still follow
            else:
                widths[count] = len(answering)
                count += 1
    return _TOO_MANY if too_many else count


@register_jitable
def _divergence(mass: Array, answers: int) -> float:
    """Base-2 Jensen-Shannon, between the walker and the uniform distribution on the targets."""
    if answers == 0:
        return 1.0
    ideal, total, outside = 1 / len(mass), 0.0, 1.0
    for each in mass:
        p = each / answers
        total += ideal * math.log2(2 * ideal / (p + ideal))
        if p > 1e-12:
            total += p * math.log2(2 * p / (p + ideal))
        outside -= p
    return (total + outside) / 2


@register_jitable
def _best_subset(overlaps: Array, widths: Array, n_senders: int) -> float:
    """In Gray-code order, so that each subset differs from the last by one candidate."""
    mass = np.zeros((n_senders, overlaps.shape[1] - n_senders))
    answers, divergences = np.zeros(n_senders, np.int64), np.ones(n_senders)
    best, size = 0.0, 0
    for step in range(1, 1 << len(widths)):
        changed = 0
        while not step >> changed & 1:
            changed += 1
        sign = 1 if (step ^ step >> 1) >> changed & 1 else -1
        size += sign
        for sender in range(n_senders):
            if overlaps[changed, sender]:
                answers[sender] += sign
                for place in range(mass.shape[1]):
                    mass[sender, place] += (
                        sign * overlaps[changed, n_senders + place] / widths[changed]
                    )
                divergences[sender] = _divergence(mass[sender], answers[sender])
        best = max(best, size**-_SIZE_PENALTY * (1 - divergences.sum() / n_senders))
    return best


@compiled
def _search(
    graph: tuple[Lists, Lists, Lists], first: int, limit: int, dry_run: bool, scores: Array
) -> int:
    """Score edges from `first` on. Returns the next to do, or ~edge for one past the limit."""
    sources, targets, _ = graph
    widths, budget = np.zeros(limit + 1, np.int64), _SUBSETS_PER_CALL
    for edge in range(first, len(scores)):
        n_senders = len(_members(sources, edge))
        overlaps = np.zeros((limit + 1, n_senders + len(_members(targets, edge))), np.uint8)
        count = _candidates(edge, graph, overlaps, widths)
        if count == _TOO_MANY:
            return ~edge
        if not dry_run:
            scores[edge] = (
                1.0
                if count == _EXACT_REVERSE
                else _best_subset(overlaps, widths[:count], n_senders)
            )
        budget -= 256 + (1 << max(count, 0))
        if budget < 0:
            return edge + 1
    return len(scores)


@declares("edge")
@per_sample
def edge_reciprocity(hypergraph: Hypergraph, limit: int = MOST_CANDIDATES) -> Array:
    """How well each edge is answered: 0 for not at all, 1 for an exact reverse.

    An edge with a node on both sides can answer itself. As in the NuDHy scripts, the walk starts
    at the sources; `hypergraph.reversed()` gives the other direction.
    The search tries every subset of an edge's candidates, so more than `limit` are refused.

    Parameters
    ----------
    hypergraph
        A Hypergraph, or an Ensemble for a result for each sample.
    limit
        The most candidate answers that an edge may have.

    Returns
    -------
    numpy.ndarray
        A value for each edge.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1]), ([1], [0]), ([1], [2])])
    >>> nd.analysis.edge_reciprocity(H).round(2)
    array([1., 1., 0.])
    """
    sources, targets = sides_of(require_kind(hypergraph, "reciprocity", directed=True))
    limit = whole_number("limit", limit, 1, 40)
    graph = (sources.lists(), targets.lists(), targets.transposed(hypergraph.n_nodes).lists())
    scores = np.zeros(hypergraph.n_edges)
    for dry_run in (True, False):  # refuse before the long part
        edge = 0
        while edge < len(scores):
            if (edge := _search(graph, edge, limit, dry_run, scores)) < 0:
                raise InputError(
                    f"edge {hypergraph.edge_ids[~edge]!r} has more than {limit} candidate answers, "
                    "and reciprocity tries every subset of them; each one more in limit= doubles "
                    "the time"
                )
    return scores


@per_sample
def reciprocity(hypergraph: Hypergraph, limit: int = MOST_CANDIDATES) -> float:
    """The mean of `edge_reciprocity` over all edges.

    Parameters
    ----------
    hypergraph
        A Hypergraph, or an Ensemble for a result for each sample.
    limit
        The most candidate answers that an edge may have.

    Returns
    -------
    float
        From 0 to 1.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1]), ([1], [0]), ([1], [2])])
    >>> round(nd.analysis.reciprocity(H), 2)
    0.67
    """
    scores = edge_reciprocity(hypergraph, limit)
    return float(scores.mean()) if len(scores) else math.nan
