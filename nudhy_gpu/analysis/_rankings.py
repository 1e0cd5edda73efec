"""Comparing rankings. `scores` may have a leading sample axis; nodes that are NaN are skipped."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.errors import InputError
from .._core.side import Array


def _compare(observed: Any, scores: Any, measure: Callable[[Array, Array], float]) -> Any:
    try:
        observed, scores = np.asarray(observed, float), np.asarray(scores, float)
    except (TypeError, ValueError):
        raise InputError("rankings are compared by their scores, such as pagerank(H)") from None
    if observed.ndim != 1 or scores.ndim > 2 or scores.shape[-1:] != observed.shape:
        raise InputError(f"cannot compare scores of shapes {observed.shape} and {scores.shape}")

    def one(row: Array) -> float:
        defined = ~(np.isnan(observed) | np.isnan(row))
        return float(measure(observed[defined], row[defined])) if defined.any() else math.nan

    return one(scores) if scores.ndim == 1 else np.array([*map(one, scores)])


def _correlation(test: Any) -> Callable[[Array, Array], float]:
    return lambda x, y: test(x, y).statistic if np.ptp(x) and np.ptp(y) else math.nan


def spearman(observed: Any, scores: Any) -> Any:
    """How well each sample keeps the observed ranking, by Spearman's correlation of the ranks.

    High, near 1, means that the null model explains the ranking, and low, near 0, that it does not.

    Parameters
    ----------
    observed
        The observed scores. Entries that are NaN in either are skipped.
    scores
        The scores in one sample, or a row for each.

    Returns
    -------
    float or numpy.ndarray
        From -1 to 1, for each sample.

    References
    ----------
    Spearman (1904), American Journal of Psychology 15, 72-101.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> nd.analysis.spearman([1, 2, 3], [[1, 3, 2], [3, 2, 1]]).round(2)
    array([ 0.5, -1. ])
    """
    from scipy.stats import spearmanr

    return _compare(observed, scores, _correlation(spearmanr))


def kendall(observed: Any, scores: Any) -> Any:
    """How well each sample keeps the observed ranking, by Kendall's tau-b.

    This is the share of pairs that the two rankings order alike, less the share that they order
    differently, allowing for ties. High, near 1, means that the null model explains the ranking,
    and low, near 0, that it does not.

    Parameters
    ----------
    observed
        The observed scores. Entries that are NaN in either are skipped.
    scores
        The scores in one sample, or a row for each.

    Returns
    -------
    float or numpy.ndarray
        From -1 to 1, for each sample.

    References
    ----------
    Kendall (1945), Biometrika 33, 239-251.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> round(nd.analysis.kendall([1, 2, 3], [1, 3, 2]), 2)
    0.33
    """
    from scipy.stats import kendalltau

    return _compare(observed, scores, _correlation(kendalltau))


def _ndcg(relevance: Array, scores: Array) -> float:
    if relevance.min() < 0:
        raise InputError("nDCG takes the observed scores as relevance, so none may be negative")
    discounts = 1 / np.log2(np.arange(len(scores)) + 2)
    _, tie, counts = np.unique(-scores, return_inverse=True, return_counts=True)
    gained = np.repeat(np.bincount(tie, relevance) / counts, counts) @ discounts
    return gained / (np.sort(relevance)[::-1] @ discounts) if relevance.any() else math.nan


def ndcg(observed: Any, scores: Any) -> Any:
    """How well each sample keeps the top of the observed ranking.

    This is the normalised discounted cumulative gain: the observed scores, summed in the sample's
    order with falling weights, over the best such sum. High, near 1, means the same leaders, and
    lower that others lead. Tied nodes share their mean relevance.

    Parameters
    ----------
    observed
        The observed scores, which are the relevances.
    scores
        The scores in one sample, or a row for each.

    Returns
    -------
    float or numpy.ndarray
        Up to 1, for each sample.

    References
    ----------
    Järvelin and Kekäläinen (2002), ACM Transactions on Information Systems 20, 422-446.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> round(nd.analysis.ndcg([1, 2, 3], [1, 3, 2]), 2)
    0.92
    """
    return _compare(observed, scores, _ndcg)
