"""Everything that a sample depends on, apart from its number."""

from dataclasses import dataclass
from typing import Any

from .constraints import UNCONSTRAINED, Constraints
from .hypergraph import Hypergraph
from .models import Kept, keeps

# Rises whenever a release changes the samples that a recipe gives.
STREAM_VERSION = 4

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

    def keeps(self, margins: Kept) -> bool:
        return keeps(self.model, margins)

    def settings(self) -> dict[str, Any]:
        names = ("model", "method", "steps", "seed", "stream_version")
        limits = {"constraints": dict(self.constraints.record)} if self.constraints else {}
        return {name: getattr(self, name) for name in names} | limits
