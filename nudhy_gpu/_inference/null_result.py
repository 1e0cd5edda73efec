"""The result of `null_test`."""

import functools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .._core.constraints import model_name
from .._core.errors import InputError, one_of, optional, real_number, warn, whole_number
from .._core.memory import require_memory
from .._core.recipe import Recipe
from .._core.side import Array
from .._core.text import SCALES
from .corrections import Scorer, adjusted, could_find_nothing, share_of_maxima, too_few_samples
from .entry_figures import on_profile
from .figures import plot_histogram
from .labels import Name
from .null_values import NullValues
from .ordering import Order
from .presentation import Entries, Naming
from .tally import Tally

_SCORED_AT_ONCE = 2**20
_LARGEST_WHOLE_CENSUS = 16  # entries
_BYTES_PER_ROW = 160  # of a frame, while it is made


def _plain(values: Any) -> Any:
    return values.item() if np.ndim(values) == 0 else values


class NullTestResult:
    """What `null_test` found. Each value is a number, or an array of the statistic's shape.

    Attributes
    ----------
    statistic
        The observed value.
    null_distribution
        The values on the samples, along a leading axis; None if only summaries were kept.
    mean, std, zscore
        Of the null distribution. Where it is constant, the z-score is NaN or infinite.
    ratio
        The observed value over that mean.
    pvalue
        (1 + samples at least as extreme) / (1 + samples); two-sided, twice the smaller tail.
    n, n_nan
        The number of samples, and of those that gave NaN and were left out.
    alternative, model, method, steps, seed, stream_version
        What was used.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([[0, 1, 2], [0, 1], [0, 3], [2, 3]], directed=False)
    >>> result = nd.null_test(H, nd.analysis.nodf, 99, seed=1)
    >>> round(result.statistic, 1), result.null_distribution.shape
    (33.3, (99,))
    """

    # For results that earlier releases pickled.
    stream_version = 1
    _name = "statistic"
    _title: str | None = None
    _axis: str | None = None
    _is_ordered = False
    _order = Order()

    def __init__(
        self,
        recipe: Recipe,
        found: NullValues,
        n: int,
        alternative: str,
        naming: Naming,
    ) -> None:
        observed, margin, tally = found.statistic.observed, found.margin, found.tally
        self._observed, self._margin, self._kept = observed, margin, found.kept
        self._name, self._title, self._axis, self._labels, order = naming
        self._is_ordered, self._order = order is not None, order or Order()
        self._hypergraph, self._tally, self._second_pass = (
            recipe.hypergraph,
            tally,
            found.second_pass,
        )
        self.stream_version, self._constraints = recipe.stream_version, recipe.constraints.shown()
        self.model, self.method = recipe.model, recipe.method
        self.steps, self.seed = recipe.steps, recipe.seed
        self.n, self.alternative = n, alternative
        self.statistic, self.n_nan = _plain(observed), _plain(n - tally.count)

        defined = (tally.count > 0) & ~np.isnan(observed)
        tails = {"greater": tally.at_least, "less": tally.at_most}
        rarer = np.minimum(tally.at_least, tally.at_most)
        pvalues = (1 + tails.get(alternative, rarer)) / (1 + tally.count)
        pvalues = pvalues if alternative in tails else np.minimum(2 * pvalues, 1)
        self.pvalue = _plain(np.where(defined, pvalues, np.nan))
        with np.errstate(all="ignore"):
            mean = np.where(tally.count > 0, tally.mean + tally.infinite, np.nan)
            std = np.sqrt(tally.squares / np.where(tally.count > 1, tally.count - 1, np.nan))
            std = np.where(tally.infinite == 0, std, np.nan)
            all_tied = defined & (rarer == tally.count)
            std = np.where(all_tied | (std <= margin), 0.0, std)
            self.zscore = _plain(np.where(all_tied, np.nan, (observed - mean) / std))
        self.mean, self.std = _plain(mean), _plain(std)

    @functools.cached_property
    def null_distribution(self) -> Array | None:
        kept, self._kept = self._kept, None
        return None if kept is None else kept()

    @property
    def ratio(self) -> Any:
        with np.errstate(all="ignore"):
            return _plain(np.divide(self._observed, self.mean))

    def profile(self, epsilon: float = 4.0) -> Any:
        """The normalised abundance profile, by which papers report counts of motifs.

        An entry's abundance is (observed - mean) / (observed + mean + epsilon), and the profile is
        those, scaled to a Euclidean length of 1. `epsilon` damps rare entries; 4 is Hypergraphx's.
        """
        epsilon = real_number("epsilon", epsilon, 0)
        if np.any(self._observed < 0) or np.any(self._tally.low < 0):
            raise InputError("a profile is of counts, and this statistic has negative values")
        return _plain(on_profile(self._observed, self._observed, self.mean, epsilon))

    def interval(self, confidence: float = 0.95) -> tuple[Any, Any]:
        """The central range of the null distribution: its quantiles, or if only summaries were
        kept, a normal approximation within the least and the greatest sample."""
        from statistics import NormalDist

        if not 0 < confidence < 1:
            raise InputError(f"confidence must be between 0 and 1, not {confidence!r}")
        tail = (1 - confidence) / 2
        if self.null_distribution is None:
            reach = -NormalDist().inv_cdf(tail) * self.std
            ends, tally = (self.mean - reach, self.mean + reach), self._tally
            low, high = (_plain(np.clip(each, tally.low, tally.high)) for each in ends)
            return low, high
        with np.errstate(invalid="ignore"):
            values = np.where(self._tally.count > 0, self.null_distribution, 0)
            quantile = np.nanquantile if np.isnan(values).any() else np.quantile
            method: Any = "nearest" if np.isinf(values).any() else "linear"
            low, high = np.where(
                self._tally.count > 0,
                quantile(values, [tail, 1 - tail], axis=0, method=method),
                np.nan,
            )
        return _plain(low), _plain(high)

    def adjusted_pvalue(self, method: str = "bh", alpha: float = 0.05) -> Any:
        """P-values corrected for testing every entry of an array. None is below the raw one.

        "bh" (Benjamini-Hochberg) controls the false discovery rate. "max" controls the chance of
        any false discovery, by each sample's most extreme entry; if only summaries were kept, it
        goes through the samples a second time. Among over 16 classes of motif, "bh" does not count
        those that occur neither in the data nor in any sample.
        """
        values = self._adjusted(one_of("method", method, ("bh", "max")))
        if advice := self._advice_on_n(method, real_number("alpha", alpha, 1e-300, 1)):
            warn(advice, RuntimeWarning)
        return _plain(values)

    @property
    def _is_absent(self) -> Array:
        """Most classes of a large census never occur. That is judged from the data and the samples
        alike, so leaving them out biases no p-value."""
        if not self._order.is_census or self._observed.size <= _LARGEST_WHOLE_CENSUS:
            return np.zeros(self._observed.shape, bool)
        return (self._observed == 0) & (self._tally.high == 0)

    def _adjusted(self, method: str) -> Array:
        pvalues = np.array(self.pvalue, float)
        defined = ~np.isnan(pvalues)
        if method == "max" and defined.sum() > 1:
            return np.maximum(self._by_largest_score, pvalues)
        family = defined & ~self._is_absent
        pvalues[family] = adjusted(pvalues[family], int(family.sum()), "bh")
        return pvalues

    def _advice_on_n(self, method: str, alpha: float) -> str | None:
        tails, pvalues = 1 + (self.alternative == "two-sided"), np.asarray(self.pvalue)
        at_floor = (pvalues <= tails / (1 + self._tally.count)) & (pvalues < 1)
        if not at_floor.any() or (self._adjusted(method)[at_floor] <= alpha).any():
            return None
        family = ~np.isnan(pvalues) & ~self._is_absent
        factor = tails * (family.sum() / at_floor.sum() if method == "bh" else 1)
        factor *= self.n / self._tally.count[at_floor].min()
        if factor / alpha <= self.n + 1:
            return None
        return too_few_samples(self.n, int(at_floor.sum()), factor, alpha, method)

    @property
    def constraints(self) -> dict[str, int | bool]:
        """As in `Ensemble.constraints`."""
        return dict(vars(self).get("_constraints", {}))  # pickles of 0.1 have none

    @functools.cached_property
    def _by_largest_score(self) -> Array:
        observed, tested, kept = (
            self._observed.astype(float),
            ~np.isnan(self.pvalue),
            self.null_distribution,
        )
        tally = self._tally if kept is None else Tally.of(kept, observed, self._margin)
        pooled = tally + Tally.of(observed[None], observed, self._margin)
        scorer = Scorer.fitted(pooled, tested, self._margin, self.alternative)
        if kept is None:
            assert self._second_pass is not None
            maxima = self._second_pass(scorer.largest)
        else:
            parts = np.array_split(kept, min(kept.size // _SCORED_AT_ONCE + 1, len(kept)))
            maxima = np.concatenate([*map(scorer.largest, parts)])
        # A sample with a NaN has fewer chances of an extreme entry, so it is left out whole. If
        # that leaves too few, Holm's correction can reach lower.
        maxima, result = maxima[~np.isnan(maxima)], np.array(self.pvalue)
        if (1 + len(maxima)) * tested.sum() <= 1 + tally.count[tested].min():
            result[tested] = adjusted(result[tested], int(tested.sum()), "holm")
            return result
        return share_of_maxima(maxima, scorer.scores(observed))

    def __getstate__(self) -> dict[str, Any]:
        """Without the statistic and the samples, so anything that needs them is done first."""
        if self._second_pass is not None:
            self._adjusted("max")
        kept = {"null_distribution": self.null_distribution}
        return {**vars(self), **kept, "_second_pass": None}

    def to_frame(self) -> Any:
        """A pandas frame with a row for each entry, indexed by its labels."""
        pandas = optional("pandas", "pandas")
        size = self._observed.size
        require_memory(_BYTES_PER_ROW * size, f"{size:,} rows", "use the result's arrays")
        headings, names = named_entries(self)
        if headings and (advice := self._advice_on_n("bh", 0.05)):
            warn(advice, RuntimeWarning)
        index = None
        if len(headings) == 1:
            index = pandas.Index(
                [name for (name,) in names()], name=headings[0], tupleize_cols=False
            )
        elif headings:
            index = pandas.MultiIndex.from_tuples([*names()], names=headings)
        return pandas.DataFrame(columns_of(self), index=index)

    def plot(self, ax: Any = None, top: int = 25, *, show: str | None = None) -> Any:
        """A histogram for a number; for an array, its entries against their samples' 95% ranges.

        Entries that have an order, such as sizes, degrees or classes of motif, are all drawn, as a
        curve. Of others the `top` most significant are drawn, below an overview of all if there
        are over 100 and no `ax` is given.

        Parameters
        ----------
        ax
            The Matplotlib axes to draw on. They are returned.
        top
            How many entries to name, if they have no order.
        show
            An array's "values", "zscore", "ratio" or "profile". By default motifs get the profile,
            and unordered entries get z-scores if their scales differ.
        """
        if show is not None and one_of("show", show, SCALES) == "profile":
            self.profile()  # which refuses negative values
        return _plot(self, ax, whole_number("top", top, 1), show)

    def __repr__(self) -> str:
        return f"NullTestResult: {heading_of(self)}\n{table_of(self, 10)}"


# What is shown of a result, here and by the command.


def heading_of(result: NullTestResult) -> str:
    samples = f"{result.n:,} {model_name(result.model, result.constraints)} samples"
    return f"{result.alternative} test against {samples} (seed {result.seed})"


def no_room(result: NullTestResult) -> str | None:
    """What to say if no sample differed from the hypergraph in any entry."""
    tally, defined = result._tally, ~np.isnan(result.pvalue)
    tied = np.minimum(tally.at_least, tally.at_most) == tally.count
    if not defined.any() or not (tied | ~defined).all():
        return None
    return could_find_nothing(result._name, result.n, result.model)


def _entries_of(result: NullTestResult) -> Entries:
    order = result._order if result._is_ordered else None
    naming = Naming(result._name, result._title, result._axis, result._labels, order)
    return Entries(naming, result._observed.shape, result._hypergraph, result.model)


def named_entries(result: NullTestResult) -> tuple[list[str], Callable[[], Iterable[Name]]]:
    """The headings that name an entry, and each entry's names; with a warning if they have none."""
    if (entries := _entries_of(result).named).doubt:
        warn(entries.doubt, RuntimeWarning)
    return entries.headings, entries.names


def columns_of(result: NullTestResult) -> dict[str, Array]:
    low, high = result.interval()
    columns = {"observed": result.statistic, "mean": result.mean, "std": result.std}
    columns |= {"low": low, "high": high, "zscore": result.zscore, "pvalue": result.pvalue}
    if result._observed.ndim:
        columns["pvalue_bh"] = result._adjusted("bh")
        if result._second_pass is None or "_by_largest_score" in vars(result):
            columns["pvalue_max"] = result._adjusted("max")
    if result.null_distribution is None:
        columns["range_is_approximate"] = np.ones(result._observed.shape, bool)
    if np.any(result.n_nan):
        columns["n_nan"] = result.n_nan
    columns["ratio"] = result.ratio
    if result._order.is_census:
        columns["profile"] = result.profile()
    return {name: np.ravel(values) for name, values in columns.items()}


def table_of(result: NullTestResult, rows: int) -> str:
    entries, columns = _entries_of(result), columns_of(result)
    on_n = result._advice_on_n("bh", 0.05) if entries.named.headings else None
    return entries.table(columns, rows, [on_n, no_room(result)])


def _plot(result: NullTestResult, ax: Any, top: int, show: str | None) -> Any:
    name = result._title or result._name.replace("_", " ").strip() or "statistic"
    title = f"{name[0].upper()}{name[1:]}: {heading_of(result).partition(' (seed')[0]}"
    if np.ndim(result.statistic) == 0 and result.null_distribution is not None and not show:
        values = result.null_distribution[np.isfinite(result.null_distribution)]
        values = np.full_like(values, result.mean) if result.std == 0 else values
        return plot_histogram(ax, values, result.statistic, result.pvalue, name, title)
    return _entries_of(result).plot(
        columns_of(result), result._is_absent, ax, top=top, show=show, name=name, title=title
    )
