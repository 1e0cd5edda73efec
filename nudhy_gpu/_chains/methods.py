"""The plan for a model and method, built once for each hypergraph."""

from functools import partial

from .._core.constraints import UNCONSTRAINED, Constraints
from .._core.hypergraph import Hypergraph, cached, sides_of, widths_of
from .._core.recipe import CHAIN_MODELS, STREAM_VERSION, Recipe
from .axes import is_rigid
from .constrained.blocks import blocks_of
from .constrained.graphs import GraphPlan, is_graph
from .constrained.penalised import WeightedPlan
from .constrained.strata import StrataPlan
from .old_streams.version_1 import ScalarPlan, Tuning
from .old_streams.version_2 import rules_of
from .paper.baselines import RediPlan, SizesPlan
from .paper.metropolis import MetropolisPlan
from .paper.swap import SwapPlan
from .plans import Plan
from .shuffle.sides import ShufflePlan, suited_plan


def plan_for(
    hypergraph: Hypergraph,
    model: str,
    method: str,
    stream_version: int = STREAM_VERSION,
    constraints: Constraints = UNCONSTRAINED,
) -> Plan:
    version, rules = stream_version * (method == "shuffle"), rules_of(stream_version)

    def build() -> Plan:
        if model not in CHAIN_MODELS:
            return SizesPlan(hypergraph, model)
        if needs_weights(hypergraph, constraints, version):
            return WeightedPlan(hypergraph, model, constraints, rules)
        if constraints.weighted:
            return GraphPlan(hypergraph, constraints)
        if constraints.stratified:
            return StrataPlan(hypergraph, constraints, rules)
        if version == 1:
            return ScalarPlan(hypergraph, model, Tuning())
        if method == "shuffle":
            return ShufflePlan(hypergraph, model, partial(suited_plan, rules=rules))
        return (SwapPlan if method == "swap" else MetropolisPlan)(hypergraph, model)

    return cached(hypergraph, ("plan", model, method, version, constraints), build)


def needs_weights(hypergraph: Hypergraph, constraints: Constraints, stream_version: int) -> bool:
    """Whether the chain is the weighted sweep, which has a penalty and runs on the CPU only."""
    return constraints.weighted and not (
        rules_of(stream_version).has_graph_chain and is_graph(hypergraph, constraints)
    )


def plan_of(recipe: Recipe) -> Plan:
    return plan_for(
        recipe.hypergraph, recipe.model, recipe.method, recipe.stream_version, recipe.constraints
    )


def redi_plan_for(hypergraph: Hypergraph, model: str) -> RediPlan:
    return cached(hypergraph, ("plan", model), lambda: RediPlan(hypergraph, model))


def rigid_sides(
    hypergraph: Hypergraph, model: str, constraints: Constraints = UNCONSTRAINED
) -> list[bool]:
    """`disjoint` and `distinct` may leave a side no other state too, which this does not see."""
    if constraints.stratified:
        return [
            not width or blocks_of(hypergraph, number, constraints).are_rigid
            for number, width in enumerate(widths_of(hypergraph))
        ]
    numbers = range(len(sides_of(hypergraph)))
    return cached(
        hypergraph,
        ("rigid", model),
        lambda: [is_rigid(hypergraph, number, model) for number in numbers],
    )


def has_single_member(
    hypergraph: Hypergraph, model: str, constraints: Constraints = UNCONSTRAINED
) -> bool:
    return model in CHAIN_MODELS and all(rigid_sides(hypergraph, model, constraints))
