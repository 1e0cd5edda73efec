"""`backbone`: the pairs of nodes that co-occur more than the null model explains."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._backends.cpu import CpuDevice
from .._core.constraints import model_name
from .._core.ensemble import Ensemble, on_host, samples_per_batch
from .._core.errors import one_of, optional, real_number, warn, whole_number
from .._core.hypergraph import Hypergraph, require_hypergraph, side_of
from .._core.limits import available_threads
from .._core.progress import progress_bar
from .._core.side import Array
from .._core.text import format_table
from .._sampling.request import Request
from ..analysis._pair_counts import compare_pairs, cooccurring_pairs
from .corrections import adjusted, too_few_samples
from .draws import Draws, given_samples

CORRECTIONS = ("bh", "holm", "bonferroni", "none")
_SETTLING_HITS = 20  # samples that reach a pair's count, after which it is dropped
_MOST_SAMPLES, _MOST_INCIDENCES = 10**6, 2**32  # the cap on n=None; the second over all samples
_FIRST_ROUND = 256
_PAIR_WORDS = 2**22  # of comparisons that are held at once


@dataclass(frozen=True, eq=False, repr=False)
class Backbone:
    """What `backbone` found: the significant pairs, the most significant first.

    Attributes
    ----------
    pairs
        Of labels.
    observed, mean
        The edges that each pair shares, and their mean over the samples.
    pvalue, adjusted_pvalue
        Before and after the correction.
    nodes
        All labels.
    n, alpha, correction, model, constraints, steps, seed
        What was used.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> edges = [["a", "b"]] * 9 + [[k, k + 1] for k in range(20)]
    >>> found = nd.backbone(nd.Hypergraph.from_edges(edges, directed=False), seed=1)
    >>> found.pairs, found.observed.tolist()
    ([('a', 'b')], [9])
    """

    pairs: list[tuple[Hashable, Hashable]]
    observed: Array
    mean: Array
    pvalue: Array
    adjusted_pvalue: Array
    nodes: tuple[Hashable, ...]
    n: int
    alpha: float
    correction: str
    model: str
    steps: int
    seed: int
    constraints: dict[str, int | bool]

    def to_frame(self) -> Any:
        """A pandas frame with a row for each pair, indexed by its labels."""
        pandas = optional("pandas", "pandas")
        labels = [
            pandas.Index([pair[k] for pair in self.pairs], tupleize_cols=False) for k in (0, 1)
        ]
        return pandas.DataFrame(
            columns_of(self), pandas.MultiIndex.from_arrays(labels, names=["node", "other"])
        )

    def to_networkx(self) -> Any:
        """A graph on all nodes, whose links carry the frame's columns."""
        graph, columns = optional("networkx", "networkx").Graph(), columns_of(self)
        graph.add_nodes_from(self.nodes)
        for k, pair in enumerate(self.pairs):
            graph.add_edge(*pair, **{name: column[k].item() for name, column in columns.items()})
        return graph

    def __len__(self) -> int:
        return len(self.pairs)

    def __repr__(self) -> str:
        return table_of(self, 10)


def columns_of(found: Backbone) -> dict[str, Array]:
    return {
        name: getattr(found, name) for name in ("observed", "mean", "pvalue", "adjusted_pvalue")
    }


def table_of(found: Backbone, rows: int) -> str:
    columns = columns_of(found)
    body = [
        [*map(str, pair), *(each[k] for each in columns.values())]
        for k, pair in enumerate(found.pairs[:rows])
    ]
    lines = [
        f"Backbone: {len(found):,} of {math.comb(len(found.nodes), 2):,} pairs at {found.alpha:g} "
        f"({found.correction}), against {found.n:,} {model_name(found.model, found.constraints)} "
        f"samples (seed {found.seed})",
        format_table(["node", "other", *columns], body),
        f"(the {rows} most significant)",
    ]
    return "\n".join(lines[: 1 + bool(body) + (len(found) > rows)])


def _compared(
    side: str | None, pairs: Array, threads: int, batch: Ensemble
) -> list[tuple[int, Array, Array]]:
    offsets, members = side_of(batch.observed, side).lists()[0], on_host(batch.members(side))

    def compare(rows: Array) -> tuple[int, Array, Array]:
        reached, totals = compare_pairs(offsets, np.array(rows), batch.observed.n_nodes, pairs)
        return len(rows), reached, totals

    size = min(-(-len(batch) // threads), 64)
    return CpuDevice().map(
        compare, [members[k : k + size] for k in range(0, len(batch), size)], threads
    )


class _SequentialTests:
    """Besag and Clifford's (1991): a pair is settled by the sample that gives it `enough` hits,
    and its p-value is then `enough` over that sample's number."""

    def __init__(self, pairs: Array, enough: int, most: int) -> None:
        self.pairs, self._enough, self._most, self.drawn = pairs, enough, most, 0
        self.hits, self._settled_at, self._totals, self._counted = np.zeros(
            (4, len(pairs)), np.int64
        )

    @property
    def open(self) -> Array:
        return np.flatnonzero(self._settled_at == 0)

    def add(self, places: Array, count: int, reached: Array, totals: Array) -> None:
        before = self.hits[places]
        self.hits[places] = after = before + np.bitwise_count(reached)
        settled = np.flatnonzero((before < self._enough) & (after >= self._enough))
        bits = np.unpackbits(reached[settled].astype("<u8").view(np.uint8), bitorder="little")
        running = bits.reshape(-1, 64).cumsum(axis=1, dtype=np.uint8)
        earlier = (running < (self._enough - before[settled])[:, None]).sum(axis=1)
        self._settled_at[places[settled]] = self.drawn + earlier + 1
        self._totals[places] += totals
        self._counted[places] += count
        self.drawn += count

    @property
    def means(self) -> Array:
        return self._totals / np.maximum(self._counted, 1)

    @property
    def pvalues(self) -> Array:
        """For an open pair, the largest that it can still end with. Stopping once those are all
        significant therefore changes no decision."""
        soonest = np.where(
            self._settled_at > 0, self._settled_at, self.drawn + self._enough - self.hits
        )
        at_the_end = (1 + self.hits + self._most - self.drawn) / (1 + self._most)
        return np.where(soonest <= self._most, self._enough / np.maximum(soonest, 1), at_the_end)


def backbone(
    hypergraph: Hypergraph,
    side: str | None = None,
    alpha: float = 0.05,
    correction: str = "bh",
    n: int | None = None,
    *,
    ensemble: Ensemble | None = None,
    progress: bool = False,
    model: str | None = None,
    method: str | None = None,
    steps: int | None = None,
    seed: int | None = None,
    start: int | None = None,
    backend: str | None = None,
    threads: int | None = None,
    devices: Sequence[int] | None = None,
    on_device: bool | None = None,
    executor: Any = None,
    stream_version: int | None = None,
    edge_strata: Any = None,
    node_strata: Any = None,
    disjoint: bool | None = None,
    distinct: bool | None = None,
) -> Backbone:
    """The pairs of nodes that share more edges than the null model explains.

    Only pairs that co-occur in the hypergraph are followed, but the correction is over all pairs.

    Parameters
    ----------
    hypergraph
        The Hypergraph.
    side
        "source" or "target"; None if undirected.
    alpha
        The error rate.
    correction
        "bh" for the false discovery rate, "holm" or "bonferroni" for the chance of any false
        discovery, or "none".
    n
        How many samples. By default, as many as the correction needs.
    ensemble
        Samples to use instead of drawing new ones.
    progress
        Show a progress bar.
    model, method, steps, seed, start, backend, threads, devices, on_device, executor
        As in `sample`, whose defaults None stands for.
    stream_version, edge_strata, node_strata, disjoint, distinct
        As in `sample`, whose defaults None stands for.

    Returns
    -------
    Backbone

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> edges = [["a", "b"]] * 9 + [[k, k + 1] for k in range(20)]
    >>> nd.backbone(nd.Hypergraph.from_edges(edges, directed=False), seed=1).pairs
    [('a', 'b')]
    """
    options = Request.options_given(locals())
    own, n_tests = side_of(require_hypergraph(hypergraph), side), math.comb(hypergraph.n_nodes, 2)
    alpha, correction = (
        real_number("alpha", alpha, 1e-300, 1),
        one_of("correction", correction, CORRECTIONS),
    )
    sequential = n is None and ensemble is None
    if ensemble is not None:
        draws = Draws(given_samples(hypergraph, ensemble, n, options), None, False)
    else:
        if n is None:  # enough for a single pair to pass, even if a few samples reach it
            wanted = _SETTLING_HITS * max(n_tests * (correction != "none"), 1) / alpha
            n = math.ceil(
                min(
                    wanted,
                    _MOST_SAMPLES,
                    max(_MOST_INCIDENCES // (hypergraph.n_incidences + 1), 999),
                )
            )
        draws = Draws(Request(hypergraph, whole_number("n", n, 1), **options).job(), None, False)
    threads = whole_number("threads", threads or (1 if executor else available_threads()), 1)
    most = len(draws)
    tests = _SequentialTests(
        cooccurring_pairs(own, hypergraph.n_nodes), _SETTLING_HITS if sequential else most + 1, most
    )

    def is_decided() -> bool:
        return sequential and bool(
            (adjusted(tests.pvalues, n_tests, correction)[tests.open] <= alpha).all()
        )

    with progress_bar(most, progress) as bar:
        while tests.drawn < most and not is_decided():
            places, more = tests.open, _FIRST_ROUND * max(tests.drawn // (2 * _FIRST_ROUND), 1)
            part = draws.part(tests.drawn, tests.drawn + more if sequential else most)
            if len(places) * 256 > _PAIR_WORDS:
                part.batch_size = min(
                    64 * max(_PAIR_WORDS // len(places), 1), samples_per_batch(hypergraph, 2**28)
                )
            for results in part.map(partial(_compared, side, tests.pairs[places], threads)):
                for result in results:
                    tests.add(places, *result)
                bar.update(tests.drawn - bar.n)

    pvalues, recipe = tests.pvalues, draws.recipe
    corrected = adjusted(pvalues, n_tests, correction)
    if at_floor := int(((tests.hits == 0) & (corrected > alpha)).sum()):
        factor = {"bh": n_tests / (tests.hits == 0).sum(), "none": 1}.get(correction, n_tests)
        capped = "backbone reached its cap on samples; " * sequential
        warn(capped + too_few_samples(most, at_floor, factor, alpha, correction), RuntimeWarning)
    elif sequential and not is_decided():
        warn(
            f"backbone reached its cap of {most:,} samples; a larger n may find more pairs",
            RuntimeWarning,
        )
    kept, observed = np.flatnonzero(corrected <= alpha), tests.pairs[:, 2].astype(np.int64)
    kept = kept[np.lexsort(((tests.means - observed)[kept], pvalues[kept]))]
    nodes = hypergraph.nodes
    return Backbone(
        [(nodes[one], nodes[other]) for one, other in tests.pairs[kept, :2].tolist()],
        observed[kept],
        tests.means[kept],
        pvalues[kept],
        corrected[kept],
        nodes=nodes,
        n=tests.drawn,
        alpha=alpha,
        correction=correction,
        model=recipe.model,
        steps=recipe.steps,
        seed=recipe.seed,
        constraints=recipe.constraints.shown(),
    )
