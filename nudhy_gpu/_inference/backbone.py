"""`backbone`: the pairs of nodes that meet more, or less, than the null model explains."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._core.ensemble import Ensemble
from .._core.errors import one_of, real_number, warn, whole_number
from .._core.fitting import require_kept, warn_unless_exact
from .._core.hypergraph import Hypergraph, require_hypergraph
from .._core.models import PRESENCES, Kept
from .._core.progress import IF_SLOW, progress_bar
from .._core.side import Array
from .._sampling.request import Request
from ..analysis._engine.declarations import require_kind
from ..analysis._engine.pair_counts import Pairs
from ..kernels.statistics.tallies import AT_LEAST, AT_MOST, SQUARES, SUM
from .backbone_result import Backbone, TestedPairs, backbone_of, no_room
from .corrections import ALTERNATIVES, adjusted, too_few_samples
from .draws import Advance, Draws, given_samples, threads_for
from .family import chosen_family
from .pair_maxima import PairMaxima
from .pair_tally import PairTallier, moments, observed_counts
from .sequential import TAILS, SequentialTests

CORRECTIONS = ("bh", "holm", "bonferroni", "max", "none")
_SETTLING_HITS = 20  # samples that reach a pair's count, after which it is dropped
_MOST_SAMPLES, _MOST_INCIDENCES = 10**6, 2**32  # the cap on n=None; the second over all samples
_FIRST_ROUND, _FEWEST_FOR_MAX = 256, 999
_MOST_DESCRIBED = 2**17  # pairs; in a larger family, those that cannot pass get no mean


@dataclass(frozen=True)
class _Criterion:
    alternative: str
    alpha: float
    correction: str
    n_tests: int

    def adjusted(self, pvalues: Array) -> Array:
        return adjusted(pvalues, self.n_tests, self.correction)

    def can_pass(self, observed: Array) -> Array:
        return (observed > 0) | (self.alternative != "greater")

    def factor(self, together: int) -> float:
        """What the p-value is multiplied by, if so many pairs share the least."""
        tests = {"bh": self.n_tests / max(together, 1), "max": 1, "none": 1}.get(
            self.correction, self.n_tests
        )
        return len(TAILS[self.alternative]) * max(tests, 1)

    def cap(self, hypergraph: Hypergraph) -> int:
        """Enough for a single pair to pass, even if a few samples reach it."""
        affordable = max(_MOST_INCIDENCES // (hypergraph.n_incidences + 1), 999)
        enough = min(_SETTLING_HITS * self.factor(1) / self.alpha, _MOST_SAMPLES, affordable)
        return max(math.ceil(enough), _FEWEST_FOR_MAX if self.correction == "max" else 1)

    @property
    def or_max(self) -> str:
        """The end of any advice to draw more samples."""
        if self.correction in ("max", "none"):
            return ""
        return '. The correction "max" needs no more samples for many pairs than for one'

    def is_decided(self, tests: SequentialTests) -> bool:
        """Whether the same pairs pass however the open ones end."""
        sure, possible = (
            self.adjusted(tests.pvalues(best)) <= self.alpha for best in (False, True)
        )
        return np.array_equal(sure, possible)

    def is_hopeless(self, most: int, n_followed: int, is_cap: bool) -> bool:
        """Says so at once if not even pairs that no sample reaches could pass."""
        if not n_followed or (factor := self.factor(n_followed)) / (1 + most) <= self.alpha:
            return False
        limit = f"backbone's cap of {most:,} samples" if is_cap else f"n={most:,}"
        or_bh = ', or the correction "bh"' if self.correction in ("holm", "bonferroni") else ""
        warn(
            f"{limit} is too small for the {self.correction} correction at {self.alpha:g} over "
            f"{self.n_tests:,} pairs: none can pass. n={math.ceil(factor / self.alpha) - 1:,} "
            f"or more would do, or fewer pairs (nodes, pairs or min_degree){or_bh}{self.or_max}",
            RuntimeWarning,
        )
        return True

    def warn_of_misses(self, tests: SequentialTests, most: int, is_cap: bool) -> None:
        failing = self.adjusted(tests.pvalues()) > self.alpha
        capped = f"backbone {'would have reached' if tests.drawn < most else 'reached'} its cap"
        if at_floor := int((tests.is_unhit & failing).sum()):
            factor = self.factor(int(tests.is_unhit.sum()))
            advice = too_few_samples(most, at_floor, factor, self.alpha, self.correction)
            advice += self.or_max
            warn(f"{capped} on samples; {advice}" if is_cap else advice, RuntimeWarning)
        elif is_cap and tests.drawn == most and (tests.is_open & failing).any():
            warn(f"{capped} of {most:,} samples; a larger n may find more pairs", RuntimeWarning)


def _run_round(
    draws: Draws, everything: PairTallier, tests: SequentialTests, places: Array, advance: Advance
) -> None:
    pairs, wanted = everything.pairs, None
    if len(places) < pairs.size:
        pairs = Pairs.listed(*(each[places].astype(np.int64) for each in pairs.ends()))
    if everything.wanted is not None:
        wanted = tests.wanted(places)
    tallier = replace(everything, pairs=pairs, observed=everything.observed[places], wanted=wanted)
    # Apart, a run cannot know how many hits those before it had, so it notes each of its own.
    if draws.read_by(tallier.reads_on).is_spread:
        tallier = replace(tallier, ring_length=_SETTLING_HITS)
    for sums in draws.read_by(tallier.reads_on).fold(tallier, advance):
        tests.add(places, sums)


def _adjusted_one_by_one(
    draws: Draws,
    tallier: PairTallier,
    tests: SequentialTests,
    criterion: _Criterion,
    sequential: bool,
    progress: bool,
) -> Array:
    """From each pair's own p-value. If `sequential`, pairs are dropped as they are settled."""
    places, most = np.arange(tallier.pairs.size), len(draws)
    if sequential:
        tallier = replace(tallier, wanted=tests.wanted(places), first_number=draws.numbers[0])
    with progress_bar(None if sequential else most, progress) as advance:
        while len(places) and tests.drawn < most:
            more = _FIRST_ROUND * max(tests.drawn // (2 * _FIRST_ROUND), 1) if sequential else most
            _run_round(draws.part(tests.drawn, tests.drawn + more), tallier, tests, places, advance)
            if sequential and criterion.is_decided(tests):
                break
            places = np.flatnonzero(tests.is_open & criterion.can_pass(tallier.observed))
    return criterion.adjusted(tests.pvalues())


def _adjusted_by_maxima(
    draws: Draws, tallier: PairTallier, tests: SequentialTests, alternative: str, progress: bool
) -> Array:
    """As `NullTestResult.adjusted_pvalue("max")` has them."""
    maxima = PairMaxima(tallier, draws)
    with progress_bar(maxima.n_passes * len(draws), progress) as advance:
        tests.add(np.arange(tallier.pairs.size), sums := maxima.tallied(advance))
        return np.maximum(maxima.pvalues(sums, alternative, advance), tests.pvalues())


def _tested(tallier: PairTallier, tests: SequentialTests, corrected: Array) -> dict[str, Array]:
    observed, counted, sums = tallier.observed.astype(np.int64), tests.counted, tests.sums
    with np.errstate(all="ignore"):
        mean, squares = moments(sums[SUM], sums[SQUARES], counted, observed)
        std = np.sqrt(squares / (counted - 1))
        zscore = (observed - mean) / std
    return {
        "observed": observed,
        "mean": mean,
        "pvalue": tests.pvalues(),
        "adjusted_pvalue": corrected,
        "std": std,
        "zscore": zscore,
        "sign": np.sign(sums[AT_MOST] - sums[AT_LEAST]),
        "is_bound": tests.is_bound,
    }


def backbone(
    hypergraph: Hypergraph,
    side: str | None = None,
    alpha: float = 0.05,
    correction: str = "bh",
    n: int | None = None,
    *,
    alternative: str = "greater",
    nodes: Iterable[Hashable] | None = None,
    pairs: Iterable[Iterable[Hashable]] | None = None,
    min_degree: int | None = None,
    ensemble: Ensemble | None = None,
    progress: bool = IF_SLOW,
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
    """The pairs of nodes that share more edges, or fewer, than the null model explains.

    The pairs that are tested are the *family*: all, unless `nodes`, `pairs` or `min_degree` choose
    some. The whole hypergraph is shuffled either way, and the correction counts only the family.
    Choose it beforehand, or by degree, and never by the pairs' own counts.

    Parameters
    ----------
    hypergraph
        The Hypergraph.
    side
        "source" or "target"; None if undirected.
    alpha
        The error rate.
    correction
        "bh" for the false discovery rate, "max", "holm" or "bonferroni" for the chance of any false
        discovery, or "none". "max" holds each pair against the most extreme pair of each sample,
        so it alone needs no more samples for a larger family.
    n
        How many samples. By default, as many as the correction needs; for "max", 999 or more.
    alternative
        "greater" for pairs that attract, "less" for those that avoid each other, or "two-sided".
    nodes
        Labels. All pairs of these are tested.
    pairs
        Pairs of labels. Only these are tested.
    min_degree
        Only nodes that are in at least so many edges are tested. It needs a model that keeps the
        degrees.
    ensemble
        Samples to use instead of drawing new ones.
    progress
        As in `null_test`.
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
    require_kind(require_hypergraph(hypergraph), PRESENCES, "backbone")
    family = chosen_family(hypergraph, side, nodes, pairs, min_degree)
    criterion = _Criterion(
        one_of("alternative", alternative, ALTERNATIVES),
        real_number("alpha", alpha, 1e-300, 1),
        one_of("correction", correction, CORRECTIONS),
        family.size,
    )
    is_capped = n is None and ensemble is None
    sequential = is_capped and correction != "max"
    samples: Request | Ensemble
    if ensemble is None:
        most = criterion.cap(hypergraph) if n is None else whole_number("n", n, 1)
        samples = Request(hypergraph, most, **options)
    else:
        most = len(samples := given_samples(hypergraph, ensemble, n, options))
    if min_degree:
        why = "the nodes would be chosen for the very luck that is then tested. Choose them "
        require_kept(samples.model, Kept.DEGREES, "min_degree", why + "beforehand, with nodes=")
    # A sample's most extreme pair may be one that never meets in the data.
    if alternative == "greater" and family.size > _MOST_DESCRIBED and correction != "max":
        followed = family.pairs_that_meet(hypergraph, side)
    else:
        followed = family.pairs()
    observed = observed_counts(hypergraph, side, followed)
    can_pass = criterion.can_pass(observed)
    hopeless = criterion.is_hopeless(most, int(can_pass.sum()), is_capped)

    draws = Draws.of(samples, first_round=_FIRST_ROUND if sequential else None)
    warn_unless_exact(draws.recipe)
    tests = SequentialTests(
        followed.size, alternative, _SETTLING_HITS if sequential else most + 1, most
    )
    tallier = PairTallier(hypergraph, side, followed, observed, threads_for(options))
    if correction == "max" and family.size > 1:
        corrected = _adjusted_by_maxima(draws, tallier, tests, alternative, progress)
    else:
        corrected = _adjusted_one_by_one(draws, tallier, tests, criterion, sequential, progress)
        if not hopeless:
            criterion.warn_of_misses(tests, most, sequential)
    tested = TestedPairs(family, *followed.ends(), _tested(tallier, tests, corrected))
    passing = can_pass & (tested.columns["adjusted_pvalue"] <= alpha)
    settings = {"alternative": alternative, "alpha": criterion.alpha, "correction": correction}
    found = backbone_of(draws.recipe, tested, passing, n=tests.drawn, **settings)
    if note := no_room(found):
        warn(note, RuntimeWarning)
    return found
