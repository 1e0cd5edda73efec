"""The plan for a model and method, built once for each hypergraph."""

from .._hypergraph import Hypergraph
from .._recipe import CHAIN_MODELS
from .axes import is_rigid
from .baselines import RediPlan, SizesPlan
from .metropolis import MetropolisPlan
from .plan import Plan
from .shuffle import ShufflePlan, Tuning
from .swap import SwapPlan


def plan_for(hypergraph: Hypergraph, model: str, method: str) -> Plan:
    def build() -> Plan:
        if model not in CHAIN_MODELS:
            return SizesPlan(hypergraph, model)
        if method == "shuffle":
            return ShufflePlan(hypergraph, model, Tuning())
        return (SwapPlan if method == "swap" else MetropolisPlan)(hypergraph, model)

    return hypergraph._cached(("plan", model, method), build)


def redi_plan_for(hypergraph: Hypergraph, model: str) -> RediPlan:
    return hypergraph._cached(("plan", model), lambda: RediPlan(hypergraph, model))


def rigid_sides(hypergraph: Hypergraph, model: str) -> list[bool]:
    numbers = range(len(hypergraph._sides))
    return hypergraph._cached(
        ("rigid", model), lambda: [is_rigid(hypergraph, number, model) for number in numbers]
    )


def has_single_member(hypergraph: Hypergraph, model: str) -> bool:
    return model in CHAIN_MODELS and all(rigid_sides(hypergraph, model))
