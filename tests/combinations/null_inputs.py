"""Inputs with no pattern: each is drawn from a null model, with its members in random order."""

from collections import Counter
from itertools import combinations

import numpy as np
from scipy import stats

import nudhy_gpu as nd
from nudhy_gpu._core.models import MODELS

from ..helpers import random_hypergraph

_WEIGHTS = np.random.default_rng(0).random((12, 12)) + np.tri(12)


def null_inputs(model, count):
    """Each with the options that draw its null samples."""
    rng, original = np.random.default_rng(1), random_hypergraph(12, 60, 4)
    options = {"model": model} | ({"steps": 12} if MODELS[model].has_chain else {})
    for number, sample in enumerate(nd.sample(original, count, seed=10**6, **options)):
        edges = [[rng.permutation(side).tolist() for side in edge] for edge in sample.edges()]
        yield nd.Hypergraph.from_edges(edges, sample.nodes), options | {"seed": number}


def ordered_pairs(hypergraph):
    return Counter(pair for _, targets in hypergraph.edges() for pair in combinations(targets, 2))


def by_ordered_pairs(hypergraph):
    return sum(_WEIGHTS[pair] * count for pair, count in ordered_pairs(hypergraph).items())


def is_too_often(discoveries, rate):
    return stats.binom.sf(sum(discoveries) - 1, len(discoveries), rate) < 1e-3
