"""The plan for a model and method, built once for each hypergraph."""

from .._core.hypergraph import Hypergraph, cached, sides_of
from .._core.recipe import CHAIN_MODELS, STREAM_VERSION, Recipe
from .axes import is_rigid
from .baselines import RediPlan, SizesPlan
from .contract import Plan
from .metropolis import MetropolisPlan
from .shuffle import ShufflePlan
from .shuffle_v1 import ScalarPlan, Tuning
from .swap import SwapPlan


def plan_for(
    hypergraph: Hypergraph, model: str, method: str, stream_version: int = STREAM_VERSION
) -> Plan:
    scalar = method == "shuffle" and stream_version == 1

    def build() -> Plan:
        if model not in CHAIN_MODELS:
            return SizesPlan(hypergraph, model)
        if method == "shuffle":
            return (
                ScalarPlan(hypergraph, model, Tuning())
                if scalar
                else ShufflePlan(hypergraph, model)
            )
        return (SwapPlan if method == "swap" else MetropolisPlan)(hypergraph, model)

    return cached(hypergraph, ("plan", model, method, scalar), build)


def plan_of(recipe: Recipe) -> Plan:
    return plan_for(recipe.hypergraph, recipe.model, recipe.method, recipe.stream_version)


def redi_plan_for(hypergraph: Hypergraph, model: str) -> RediPlan:
    return cached(hypergraph, ("plan", model), lambda: RediPlan(hypergraph, model))


def rigid_sides(hypergraph: Hypergraph, model: str) -> list[bool]:
    numbers = range(len(sides_of(hypergraph)))
    return cached(
        hypergraph,
        ("rigid", model),
        lambda: [is_rigid(hypergraph, number, model) for number in numbers],
    )


def has_single_member(hypergraph: Hypergraph, model: str) -> bool:
    return model in CHAIN_MODELS and all(rigid_sides(hypergraph, model))
