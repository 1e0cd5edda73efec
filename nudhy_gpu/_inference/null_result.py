"""The result of `null_test`."""

import functools
from collections.abc import Callable
from itertools import combinations, product
from typing import Any

import numpy as np

from .._core.errors import InputError, one_of, optional, whole_number
from .._core.recipe import Recipe
from .._core.side import Array
from .._core.text import format_table
from .figures import NULL_COLOUR, OBSERVED_COLOUR, new_figure
from .tally import Tally


def _plain(values: Any) -> Any:
    return values.item() if np.ndim(values) == 0 else values


def _extremeness(centre: Array, scale: Array, alternative: str, values: Array) -> Array:
    with np.errstate(invalid="ignore"):
        scores = (values - centre) / scale
    return {"greater": scores, "less": -scores, "two-sided": np.abs(scores)}[alternative]


def _most_extreme(centre: Array, scale: Array, alternative: str, values: Array) -> Array:
    scores = _extremeness(centre, scale, alternative, values).reshape(len(values), -1)
    return np.fmax.reduce(scores, axis=1, initial=-np.inf)


class NullTestResult:
    """Each value is a number, or an array of the statistic's shape.

    Attributes
    ----------
    statistic
        The observed value.
    null_distribution
        The values on the samples, along a leading axis; None if only summaries were kept.
    mean, std, zscore
        Of the null distribution. Where it is constant, the z-score is NaN or infinite.
    pvalue
        (1 + samples at least as extreme) / (1 + samples); two-sided, twice the smaller tail.
    n, n_nan
        The number of samples, and of those that gave NaN and were left out.
    alternative, model, method, steps, seed
        What was used.
    """

    def __init__(
        self,
        recipe: Recipe,
        observation: tuple[Array, Array],
        tally: Tally,
        distribution: Array | None,
        n: int,
        alternative: str,
        labels: list[Any] | None,
        second_pass: Callable[[Callable[[Array], Array]], Array] | None,
    ) -> None:
        self._observed, self._margin = observed, margin = observation
        self._hypergraph, self._tally, self._labels = recipe.hypergraph, tally, labels
        self._second_pass = second_pass
        self.model, self.method = recipe.model, recipe.method
        self.steps, self.seed = recipe.steps, recipe.seed
        self.n, self.alternative, self.null_distribution = n, alternative, distribution
        self.statistic, self.n_nan = _plain(observed), _plain(n - tally.count)

        defined = (tally.count > 0) & ~np.isnan(observed)
        greater, less = ((1 + tail) / (1 + tally.count) for tail in (tally.at_least, tally.at_most))
        pvalues = {
            "greater": greater,
            "less": less,
            "two-sided": np.minimum(2 * np.minimum(greater, less), 1),
        }
        self.pvalue = _plain(np.where(defined, pvalues[alternative], np.nan))
        with np.errstate(all="ignore"):
            mean = np.where(tally.count > 0, tally.mean, np.nan)
            std = np.sqrt(tally.squares / np.where(tally.count > 1, tally.count - 1, np.nan))
            all_tied = defined & (np.minimum(tally.at_least, tally.at_most) == tally.count)
            std = np.where(all_tied | (std <= margin), 0.0, std)
            self.zscore = _plain(np.where(all_tied, np.nan, (observed - mean) / std))
        self.mean, self.std = _plain(mean), _plain(std)

    def interval(self, confidence: float = 0.95) -> tuple[Any, Any]:
        """The central range of the null distribution: its quantiles, or if only summaries were
        kept, a normal approximation."""
        from statistics import NormalDist

        if not 0 < confidence < 1:
            raise InputError(f"confidence must be between 0 and 1, not {confidence!r}")
        tail = (1 - confidence) / 2
        if self.null_distribution is None:
            reach = -NormalDist().inv_cdf(tail) * self.std
            return self.mean - reach, self.mean + reach
        with np.errstate(invalid="ignore"):
            values = np.where(self._tally.count > 0, self.null_distribution, 0)
            quantile = np.nanquantile if np.isnan(values).any() else np.quantile
            low, high = np.where(
                self._tally.count > 0, quantile(values, [tail, 1 - tail], axis=0), np.nan
            )
        return _plain(low), _plain(high)

    def adjusted_pvalue(self, method: str = "bh") -> Any:
        """P-values corrected for testing every entry of an array.

        "bh" (Benjamini-Hochberg) controls the false discovery rate. "max" controls the chance of
        any false discovery, by the largest z-score of each sample; if only summaries were kept,
        it goes through the samples a second time.
        """
        pvalues = np.array(self.pvalue, float)
        defined = ~np.isnan(pvalues)
        if one_of("method", method, ("bh", "max")) == "max":
            return _plain(np.where(defined, self._by_largest_score, np.nan))
        from scipy.stats import false_discovery_control

        pvalues[defined] = false_discovery_control(pvalues[defined])
        return _plain(pvalues)

    @functools.cached_property
    def _by_largest_score(self) -> Array:
        # Standardising with the observed value included keeps it exchangeable with the samples.
        observed = self._observed.astype(float)
        pooled = self._tally + Tally.of(observed[None], observed, self._margin)
        scale = np.sqrt(pooled.squares / np.maximum(pooled.count, 1))
        scale = np.where((scale > self._margin) & ~np.isnan(observed), scale, np.nan)
        largest = functools.partial(_most_extreme, pooled.mean, scale, self.alternative)
        if self._second_pass is None:
            assert self.null_distribution is not None
            maxima = np.sort(largest(self.null_distribution))
        else:
            maxima = np.sort(self._second_pass(largest))
        scores = _extremeness(pooled.mean, scale, self.alternative, observed)
        exceeding = self.n - np.searchsorted(maxima, scores - 1e-9)
        return np.where(np.isnan(scores), 1.0, (1 + exceeding) / (1 + self.n))

    def to_frame(self) -> Any:
        """A pandas frame with a row for each entry, indexed by its labels."""
        pandas = optional("pandas", "pandas")
        headings, names = entry_names(self)
        index = None
        if len(headings) == 1:
            index = pandas.Index([name for (name,) in names], name=headings[0], tupleize_cols=False)
        elif headings:
            index = pandas.MultiIndex.from_tuples(names, names=headings)
        return pandas.DataFrame(columns_of(self), index=index)

    def plot(self, ax: Any = None, top: int = 25) -> Any:
        """A histogram for a number; for an array, the `top` most significant entries against
        their 95% ranges. Returns the Matplotlib axes."""
        return _plot(self, ax, whole_number("top", top, 1))

    def __repr__(self) -> str:
        return f"NullTestResult: {heading_of(self)}\n{table_of(self, 10)}"


# How a result is shown, here and by the command.


def heading_of(result: NullTestResult) -> str:
    samples = f"{result.n:,} {result.model} samples"
    return f"{result.alternative} test against {samples} (seed {result.seed})"


def entry_names(result: NullTestResult) -> tuple[list[str], list[tuple[Any, ...]]]:
    """The headings that name an entry, and each entry's names."""
    shape, nodes = result._observed.shape, result._hypergraph.nodes
    n = len(nodes)
    if result._labels is not None:
        return ["label"], [(label,) for label in result._labels]
    if shape == (n,):
        return ["node"], [(node,) for node in nodes]
    if shape == (result._hypergraph.n_edges,):
        return ["edge"], [(edge,) for edge in result._hypergraph.edge_ids]
    if shape == (n, n):
        return ["node", "other"], list(product(nodes, repeat=2))
    if shape == (n * (n - 1) // 2,):
        return ["node", "other"], list(combinations(nodes, 2))
    return [f"axis{k}" for k in range(len(shape))], list(np.ndindex(shape))


def columns_of(result: NullTestResult) -> dict[str, Array]:
    low, high = result.interval()
    columns = {"observed": result.statistic, "mean": result.mean, "std": result.std}
    columns |= {"low": low, "high": high, "zscore": result.zscore, "pvalue": result.pvalue}
    if result._observed.ndim:
        columns["pvalue_bh"] = result.adjusted_pvalue("bh")
        if result._second_pass is None or "_by_largest_score" in vars(result):
            columns["pvalue_max"] = result.adjusted_pvalue("max")
    if np.any(result.n_nan):
        columns["n_nan"] = result.n_nan
    return {name: np.ravel(values) for name, values in columns.items()}


def _most_significant(result: NullTestResult, count: int) -> Array:
    """Their positions; all, in their own order, if there are no more than `count`."""
    if result._observed.size <= count:
        return np.arange(result._observed.size)
    return np.lexsort((-np.abs(np.ravel(result.zscore)), np.ravel(result.pvalue)))[:count]


def table_of(result: NullTestResult, rows: int) -> str:
    (headings, names), columns = entry_names(result), columns_of(result)
    shown = _most_significant(result, rows)
    body = [[*names[k], *(column[k] for column in columns.values())] for k in shown]
    table = format_table([*headings, *columns], body)
    return table + (
        f"\n(the {rows} most significant of {len(names):,})" if len(shown) < len(names) else ""
    )


def _plot(result: NullTestResult, ax: Any, top: int) -> Any:
    shown = _most_significant(result, top)
    if ax is None:
        ax = new_figure(7, max(3.5, 1.2 + 0.22 * len(shown)))[1]
    if np.ndim(result.statistic) == 0 and result.null_distribution is not None:
        values = result.null_distribution[np.isfinite(result.null_distribution)]
        bins = np.unique(values if result.std else values[:1]).size
        ax.hist(
            values if result.std else values * 0 + result.mean,
            min(max(bins, 1), 40),
            color=NULL_COLOUR,
            label="samples",
        )
        ax.axvline(
            result.statistic, color=OBSERVED_COLOUR, label=f"observed, p = {result.pvalue:.3g}"
        )
        ax.set(xlabel="statistic", ylabel="samples")
    else:
        rows, names = np.arange(len(shown)), entry_names(result)[1]
        low, high, mean, observed = (
            np.ravel(each)[shown] for each in (*result.interval(), result.mean, result.statistic)
        )
        ax.hlines(
            rows, low, high, color=NULL_COLOUR, linewidth=3, alpha=0.5, label="95% of samples"
        )
        ax.plot(mean, rows, "|", color=NULL_COLOUR)
        ax.plot(observed, rows, "o", color=OBSERVED_COLOUR, markersize=4, label="observed")
        # Without parse_math, a label between dollar signs would be typeset.
        ax.set_yticks(rows, [", ".join(map(str, names[k]))[:40] for k in shown], parse_math=False)
        ax.set(xlabel="statistic", ylim=(len(shown) - 0.5, -0.5))
    ax.set_title(heading_of(result), fontsize="medium")
    ax.legend()
    return ax
