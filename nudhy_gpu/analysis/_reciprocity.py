"""Hyperedge reciprocity (Kim, Choe, Yoo and Shin), by their reduced search."""

import decimal
import functools
from typing import Any

import numpy as np

from .._backends import launch_in_waves, tables_on
from .._core.errors import InputError, whole_number
from .._core.forms import on_host
from .._core.models import ANY_DIRECTED, Kept
from .._core.side import Array, ceil_div
from ..kernels.statistics.fixed_point import N_TERMS, ONE, POINT, TABLE_BITS, Logarithms
from ..kernels.statistics.reciprocity import MOST_LIMIT, UNSCORED, DirectedLines, score_reciprocity
from ._engine.common import Data, observed_of
from ._engine.declarations import Axis, Declaration, Runs, declares, require_fit
from ._engine.portions import Portion, evaluate, share_of
from ._engine.sample_lines import pieces_by_work

MOST_CANDIDATES = 20
_SIZE_PENALTY = "1e-6"
_SCORED_AT_ONCE = 6  # candidates; edges with more wait until none is known to be refused
_SLOTS_PER_PIECE = 32


@functools.cache
def _tables() -> tuple[Logarithms, Array]:
    """The logarithm's tables, and the penalty for each size of subset. They are worked out in
    decimals, which are the same on every machine."""
    with decimal.localcontext(decimal.Context(prec=30)):
        number, steps = decimal.Decimal, 1 << TABLE_BITS
        reciprocals = [ceil_div(ONE * steps, steps + k) for k in range(steps)]
        ln_2 = number(2).ln()
        tables = (
            [(ONE / number(each)).ln() / ln_2 for each in reciprocals],
            [1 / (k * ln_2) for k in range(1, N_TERMS + 1)],
            [number(max(k, 1)) ** -number(_SIZE_PENALTY) for k in range(MOST_LIMIT + 1)],
        )
        fixed = [[round(ONE * value) for value in table] for table in tables]
    negated_logs, terms, penalties = (np.array(table, np.int64) for table in fixed)
    return Logarithms(np.array(reciprocals, np.int64), negated_logs, terms), penalties


def _scores(portion: Portion, limit: int) -> Any:
    """Each edge's score in fixed point, in the order of their targets' lists."""
    sources, targets = portion.sources_and_targets()
    sides = DirectedLines(sources.lines, targets.lines, portion.nodes("target").lines)
    device, (logarithms, penalties) = portion.device, _tables()
    logarithms, penalties = tables_on(device, logarithms), device.table(penalties)
    sizes = 2 * sources.layout.sizes[0].astype(np.int64) + targets.layout.sizes[0]
    size, scores = MOST_LIMIT + 1 + int(sizes.max(initial=0)), portion.zeros(len(sizes))
    scores.fill(UNSCORED)

    def score(pieces: Array, affordable: int, work: int) -> None:
        arguments = (size, np.int64, sides, limit, affordable, logarithms, penalties, scores)
        launch_in_waves(device, score_reciprocity, len(portion), pieces, work, *arguments)

    pieces = portion.plan("reciprocity", lambda: pieces_by_work(sizes + 1, _SLOTS_PER_PIECE))
    score(pieces, min(_SCORED_AT_ONCE, limit), 256 * int(sizes.sum()))
    candidates = UNSCORED - on_host(scores.min(axis=0))
    if (refused := candidates > limit).any():
        edge = portion.natural_layout("target").order[0][refused].min()
        raise InputError(
            f"edge {portion.observed.edge_ids[edge]!r} has more than {limit} candidate answers, "
            "and reciprocity tries every subset of them; each one more in limit= doubles the time"
        )
    if len(left := np.flatnonzero(candidates >= 0)):
        work = int(np.exp2(candidates[left]) @ sizes[left])
        score(np.c_[left, left + 1].astype(np.uint32), limit, 16 * work)
    return scores


@declares(
    Declaration(
        title="edge reciprocity",
        takes=ANY_DIRECTED,
        needs=Kept.EDGES,
        axis=Axis.EDGE,
        runs=Runs.ON_GPU,
        command=False,
    )
)
def edge_reciprocity(hypergraph: Data, limit: int = MOST_CANDIDATES) -> Any:
    """How well each directed edge is answered by edges that run the other way.

    The highest value, 1, means that another edge is its exact reverse. The lowest, 0, means that
    nothing leads back from its targets to its sources.

    An edge with a node on both sides can answer itself. As in the NuDHy scripts, the walk starts at
    the sources; `hypergraph.reversed()` gives the other direction. The search tries every subset of
    an edge's candidates, so more than `limit` are refused.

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

    References
    ----------
    Kim, Choe, Yoo and Shin (2022), "Reciprocity in directed hypergraphs", IEEE ICDM.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1]), ([1], [0]), ([1], [2])])
    >>> nd.analysis.edge_reciprocity(H).round(2)
    array([1., 1., 0.])
    """
    require_fit(edge_reciprocity, hypergraph)
    limit = whole_number("limit", limit, 1, MOST_LIMIT)

    def measure(portion: Portion) -> Array:
        places = np.argsort(portion.natural_layout("target").order[0])
        return on_host(_scores(portion, limit))[:, places] / ONE

    n_bytes = 8 * observed_of(hypergraph).n_edges
    return evaluate(hypergraph, measure, portable=True, sample_bytes=n_bytes)


@declares(Declaration(title="reciprocity", takes=ANY_DIRECTED, runs=Runs.ON_GPU))
def reciprocity(hypergraph: Data, limit: int = MOST_CANDIDATES) -> Any:
    """How far directed edges are answered by edges that run the other way, as mails by replies.

    This is the mean of `edge_reciprocity` over all edges. High means that exchanges are mutual, and
    low that they run one way.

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

    References
    ----------
    Kim, Choe, Yoo and Shin (2022), "Reciprocity in directed hypergraphs", IEEE ICDM.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1]), ([1], [0]), ([1], [2])])
    >>> round(nd.analysis.reciprocity(H), 2)
    0.67
    """
    require_fit(reciprocity, hypergraph)
    limit, half = whole_number("limit", limit, 1, MOST_LIMIT), POINT // 2

    def measure(portion: Portion) -> Array:
        scores = _scores(portion, limit)
        high, low = (on_host(each.sum(axis=1)) for each in (scores >> half, scores % 2**half))
        return share_of((high * 2.0**half + low) / ONE, scores.shape[1])

    n_bytes = 24 * observed_of(hypergraph).n_edges
    return evaluate(hypergraph, measure, portable=True, sample_bytes=n_bytes)
