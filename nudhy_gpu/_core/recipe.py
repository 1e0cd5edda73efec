"""Everything that a sample depends on, apart from its number."""

from dataclasses import dataclass
from typing import Any

from .constraints import UNCONSTRAINED, Constraints
from .hypergraph import Hypergraph

# Rises whenever a release changes the samples that a recipe gives.
STREAM_VERSION = 3

CHAIN_MODELS = ("degs", "joint")
GROWN_MODELS = ("redi", "redi-degree")  # these change the number and the sizes of edges
MODELS = (*CHAIN_MODELS, "sizes", "sizes-disjoint", *GROWN_MODELS)
METHODS = ("shuffle", "swap", "swap-mh")
BACKENDS = ("auto", "cpu", "cuda")

MAX_SAMPLES = 2**48  # the sample number's share of the Philox counter


@dataclass(frozen=True)
class Recipe:
    hypergraph: Hypergraph
    model: str
    method: str  # "direct" for the baselines, which need no chain
    steps: int
    seed: int
    stream_version: int = STREAM_VERSION
    constraints: Constraints = UNCONSTRAINED

    @property
    def keeps_edges(self) -> bool:
        return self.model not in GROWN_MODELS

    def settings(self) -> dict[str, Any]:
        names = ("model", "method", "steps", "seed", "stream_version")
        limits = {"constraints": dict(self.constraints.record)} if self.constraints else {}
        return {name: getattr(self, name) for name in names} | limits
