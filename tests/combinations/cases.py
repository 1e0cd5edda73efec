"""Combinations of the choices: which must be answered, and a few that cover every pair."""

import functools
import random
from collections import defaultdict
from itertools import combinations, product
from typing import NamedTuple

import nudhy_gpu as nd
from nudhy_gpu._core.fitting import kind_of
from nudhy_gpu._core.models import MODELS, Kept
from nudhy_gpu._sampling.request import Request

from .choices import ANALYSES, CONSTRAINTS, INPUTS, ROUTES, constraint_options


class Case(NamedTuple):
    input: str
    model: str
    constraint: str
    analysis: str
    route: str


CHOICES = Case([*INPUTS], [*MODELS], CONSTRAINTS, [*ANALYSES], ROUTES)


def sampling_options(input, model, constraint):
    return {"model": model, "seed": 1, **constraint_options(constraint, INPUTS[input])}


@functools.cache
def can_be_drawn(input, model, constraint, backend):
    try:
        options = sampling_options(input, model, constraint)
        request = Request(INPUTS[input], 1, backend=backend, **options)
        if not MODELS[model].has_chain:
            request.resolved_steps()
    except nd.InputError:
        return False
    return True


def is_declared_to_fit(case):
    analysis, keeps = ANALYSES[case.analysis], MODELS[case.model].keeps
    return (
        can_be_drawn(*case[:3], "cuda" if case.route == "gpu" else "cpu")
        and kind_of(INPUTS[case.input]) in analysis.takes
        and analysis.needs in keeps
        and (case.route != "store" or Kept.SIZES in keeps)
    )


def all_cases(**fixed):
    choices = CHOICES._replace(**{name: [value] for name, value in fixed.items()})
    return map(Case._make, product(*choices))


def pairs_in(case):
    return combinations(enumerate(case), 2)


def fitting_cases():
    settings = [each for each in product(*CHOICES[:3]) if can_be_drawn(*each, "cpu")]
    cases = (Case(*each, *rest) for each in settings for rest in product(*CHOICES[3:]))
    return [*filter(is_declared_to_fit, cases)]


@functools.cache
def covering_cases():
    """A refusal tries nothing else, so each pair that can be answered is in a case that can."""
    rng, holders = random.Random(0), defaultdict(list)
    for case in fitting_cases():
        for pair in pairs_in(case):
            holders[pair].append(case)
    covered, chosen = set(), []

    def take_best(candidates):
        chosen.append(max(candidates, key=lambda case: len({*pairs_in(case)} - covered)))
        covered.update(pairs_in(chosen[-1]))

    # The pairs' fast path needs three choices to meet, which covering pairs leaves to chance.
    take_best([Case("sparse", "redi", "none", "backbone", "batches")])
    for pair in sorted(holders, key=lambda pair: len(holders[pair])):
        if pair not in covered:
            take_best(rng.choices(holders[pair], k=20))
    for one, other in combinations(range(len(CHOICES)), 2):
        for values in product(CHOICES[one], CHOICES[other]):
            if (pair := tuple(zip((one, other), values, strict=True))) not in covered:
                choices = [[dict(pair)[k]] if k in dict(pair) else c for k, c in enumerate(CHOICES)]
                cases = [Case(*map(rng.choice, choices)) for _ in range(100)]
                # If possible with samples, so that the refusal is the pair's own.
                take_best([each for each in cases if can_be_drawn(*each[:3], "cpu")] or cases)
    return chosen
