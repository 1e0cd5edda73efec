"""Hyperedge reciprocity (Kim, Choe, Yoo and Shin), by their reduced search."""

import decimal
import functools
from typing import Any

import numpy as np

from .._backends import launch_in_waves, tables_on
from .._backends.cpu import CpuDevice
from .._backends.interrupts import interruptibly
from .._core.errors import InputError, warn, whole_number
from .._core.forms import on_host
from .._core.hypergraph import sides_of
from .._core.memory import require_memory
from .._core.models import ANY_DIRECTED, Kept
from .._core.side import Array, ceil_div, total_sizes
from ..kernels.statistics.fixed_point import N_TERMS, ONE, POINT, TABLE_BITS, Logarithms
from ..kernels.statistics.reciprocity import MOST_LIMIT, UNSCORED, score_reciprocity
from ._answers import KINDS, LEAST_SIZE, along_both_axes, answered_shares
from ._engine.common import Data, observed_of
from ._engine.declarations import Axis, Declaration, Options, Runs, declares, require_fit
from ._engine.indexed_edges import BYTES_PER_EDGE, IndexedEdges
from ._engine.portions import Portion, evaluate, share_of
from ._engine.sample_lines import SampleLines, pieces_by_work

MOST_CANDIDATES = 20
_SIZE_PENALTY = "1e-6"
_SCORED_AT_ONCE = 6  # candidates; edges with more wait until none is known to be refused
_SLOTS_PER_PIECE = 32
_SLOW_WORK = 2**24  # subsets times nodes, which take about a second
_SUBSETS = "subsets"  # the default kind
_QUICK_KINDS = (
    'The kinds "exact", "strong" and "weak" of reciprocity (kind=, --kind) are quick on any input'
)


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


def _exact_scores(sources: SampleLines, targets: SampleLines) -> Any:
    """1 for the edges that have an exact reverse, with no side empty. The rest are unscored."""
    has_both = np.minimum(sources.layout.sizes, targets.layout.sizes) > 0
    gains = sources.device.table(has_both * np.int64(ONE - UNSCORED))
    return IndexedEdges(sources, targets).reverses() * gains + UNSCORED


def _scores(portion: Portion, limit: int) -> Any:
    """Each edge's score in fixed point, in the order of their targets' lists."""
    sources, targets = portion.sources_and_targets()
    sides = along_both_axes(portion, sources, targets)
    device, (logarithms, penalties) = portion.device, _tables()
    logarithms, penalties = tables_on(device, logarithms), device.table(penalties)
    sizes = 2 * sources.layout.sizes[0].astype(np.int64) + targets.layout.sizes[0]
    size, scores = MOST_LIMIT + 1 + int(sizes.max(initial=0)), _exact_scores(sources, targets)

    def score(pieces: Array, affordable: int, work: int) -> None:
        arguments = (size, np.int64, sides, limit, affordable, logarithms, penalties, scores)
        launch_in_waves(device, score_reciprocity, len(portion), pieces, work, *arguments)

    pieces = portion.plan("reciprocity", lambda: pieces_by_work(sizes + 1, _SLOTS_PER_PIECE))
    met = min(portion.node_layout(side).met_size for side in ("source", "target"))
    score(pieces, min(_SCORED_AT_ONCE, limit), int((256 + met) * sizes.sum()))
    candidates = UNSCORED - on_host(scores.min(axis=0))
    if (refused := candidates > limit).any():
        edge = portion.natural_layout("target").order[0][refused].min()
        raise InputError(
            f"edge {portion.observed.edge_ids[edge]!r} has more than {limit} candidate answers, "
            "and reciprocity tries every subset of them, which would be very slow: each one more "
            f"in limit= doubles the time. {_QUICK_KINDS}"
        )
    if len(left := np.flatnonzero(candidates >= 0)):
        work = int(np.exp2(candidates[left]) @ sizes[left])
        rest = functools.partial(score, np.c_[left, left + 1].astype(np.uint32), limit, 16 * work)
        if work > _SLOW_WORK:
            warn(
                "reciprocity will be slow, since it tries every subset of an edge's candidate "
                f"answers, and here there are many. {_QUICK_KINDS}",
                RuntimeWarning,
            )
        if work > _SLOW_WORK and isinstance(device, CpuDevice):
            interruptibly(rest, device.cancel)
        else:
            rest()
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

    n_bytes = BYTES_PER_EDGE * observed_of(hypergraph).n_edges
    return evaluate(hypergraph, measure, portable=True, sample_bytes=n_bytes)


def _by_kind(options: Options) -> dict[str, Any]:
    if (kind := options.get("kind")) not in KINDS:
        return {}
    return {
        "title": f"{kind} reciprocity",
        "needs": Kept.SIZES if options.get("max_size") is None else Kept.NOTHING,
        "is_ordered": True,
        "entry": "size",
        "first_entry": LEAST_SIZE,
    }


def _by_size(data: Data, kind: str, max_size: int | None) -> Any:
    observed = observed_of(data)
    if max_size is None:
        max_size = int(total_sizes(sides_of(observed)).max(initial=LEAST_SIZE))
    max_size = whole_number("max_size", max_size, LEAST_SIZE)
    require_memory(48 * max_size, f"{max_size:,} sizes", "give a smaller max_size")
    measure = functools.partial(answered_shares, kind=kind, max_size=max_size)
    n_bytes = BYTES_PER_EDGE * observed.n_edges + 24 * max_size
    return evaluate(data, measure, portable=True, sample_bytes=n_bytes)


@declares(
    Declaration(
        title="reciprocity",
        takes=ANY_DIRECTED,
        merges_repeats=KINDS,
        kinds=(_SUBSETS, *KINDS),
        runs=Runs.ON_GPU,
        varies=_by_kind,
    )
)
def reciprocity(
    hypergraph: Data,
    limit: int = MOST_CANDIDATES,
    *,
    kind: str = _SUBSETS,
    max_size: int | None = None,
) -> Any:
    """How far directed edges are answered by edges that run the other way, as mails by replies.

    High means that exchanges are mutual, and low that they run one way. The default kind is the
    mean of `edge_reciprocity`, which suits only sparse data with small edges.

    The other kinds are quick, and equal Hypergraphx's. They give the share of the edges of each
    size, sources plus targets, that are answered, with repeats merged. A node *reaches* the targets
    of the edges that it is a source of.

    Parameters
    ----------
    hypergraph
        A Hypergraph, or an Ensemble for a result for each sample.
    limit
        The most candidate answers that an edge may have, under the default kind.
    kind
        "subsets"; or whether an edge is answered if its reverse is an edge ("exact"), if its
        targets reach all its sources ("strong"), or if they reach any ("weak").
    max_size
        Under those three, only edges of 2 to this size take part. By default, the largest size.

    Returns
    -------
    float or numpy.ndarray
        From 0 to 1. The three have a value for each size from 2 to `max_size`, which is NaN if no
        edge has that size, where Hypergraphx gives 0.

    References
    ----------
    Kim, Choe, Yoo and Shin (2022), "Reciprocity in directed hypergraphs", IEEE ICDM.

    Lotito, Vendramini, Montresor and Battiston (2026), Communications Physics 9, 43.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1]), ([1], [0]), ([1], [2])])
    >>> nd.analysis.reciprocity(H, kind="exact").round(2)
    array([0.67])
    >>> round(nd.analysis.reciprocity(H), 2)
    0.67
    """
    require_fit(reciprocity, hypergraph, kind)
    if kind in KINDS:
        if limit != MOST_CANDIDATES:
            raise InputError(f"reciprocity of the kind {kind!r} takes no limit")
        return _by_size(hypergraph, kind, max_size)
    if max_size is not None:
        raise InputError(f"max_size is for reciprocity of the kinds {', '.join(KINDS)}")
    limit, half = whole_number("limit", limit, 1, MOST_LIMIT), POINT // 2

    def measure(portion: Portion) -> Array:
        scores = _scores(portion, limit)
        high, low = (on_host(each.sum(axis=1)) for each in (scores >> half, scores % 2**half))
        return share_of((high * 2.0**half + low) / ONE, scores.shape[1])

    n_bytes = BYTES_PER_EDGE * observed_of(hypergraph).n_edges
    return evaluate(hypergraph, measure, portable=True, sample_bytes=n_bytes)
