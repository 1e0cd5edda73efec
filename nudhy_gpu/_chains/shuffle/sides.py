"""`shuffle`: each side gets the chain that suits it, by the hypergraph and the model alone."""

from collections.abc import Callable, Sequence
from typing import Any

from ..._core.hypergraph import Hypergraph, widths_of
from ..axes import SideAxes
from ..plans import ChainBlock, Plan, SidePlan
from ..streams import CURRENT, StreamRules
from .exact import ExactPlan, refuses_nothing
from .lane_lists import LanePlan, LaneTuning
from .sliced import SlicedPlan

_MOST_CELLS = 2**32 - 1  # offsets into them have 32 bits


def suited_plan(hypergraph: Hypergraph, side: SideAxes, rules: StreamRules = CURRENT) -> SidePlan:
    n_slots, (n_edges, n_nodes) = len(side.matrix.members), (len(axis.rows) for axis in side.axes)
    if refuses_nothing(side):
        return ExactPlan(hypergraph, side, rules)
    # Trades cost the same for every cell, full or not, in time and in memory.
    if n_edges * n_nodes <= min(48 * n_slots, max(16 * n_slots, 2**27), _MOST_CELLS):
        return SlicedPlan(hypergraph, side, rules=rules)
    return LanePlan(hypergraph, side, LaneTuning(), rules)


class PlanOfParts(Plan):
    def __init__(self, hypergraph: Hypergraph, parts: Sequence[Plan]) -> None:
        super().__init__(hypergraph)
        self._parts = parts
        self.state_bytes = sum(part.state_bytes for part in self._parts)
        self.scratch_bytes = max((part.scratch_bytes for part in self._parts), default=0)
        self.work_per_step = sum(part.work_per_step for part in self._parts)
        self.lanes = max((part.lanes for part in self._parts), default=1)
        self.narrow_lanes = max((part.narrow_lanes for part in self._parts), default=1)

    @property
    def parts(self) -> Sequence[Plan]:
        return self._parts

    def start(self, block: ChainBlock) -> "ShuffleChains":
        return ShuffleChains(self, block)


class ShufflePlan(PlanOfParts):
    def __init__(
        self,
        hypergraph: Hypergraph,
        model: str,
        plan_side: Callable[[Hypergraph, SideAxes], SidePlan] = suited_plan,
    ) -> None:
        numbers = [number for number, width in enumerate(widths_of(hypergraph)) if width]
        sides = [SideAxes.of(hypergraph, number, model) for number in numbers]
        super().__init__(hypergraph, [plan_side(hypergraph, side) for side in sides])


class ShuffleChains:
    accepted = proposed = 0

    def __init__(self, plan: PlanOfParts, block: ChainBlock) -> None:
        self._plan, self._block = plan, block
        self._sides = [part.start(block) for part in plan.parts]

    def advance(self, steps: int) -> None:
        for side in self._sides:
            side.advance(steps)

    def pack(self, members: Sequence[Any], ordered: bool = True) -> None:
        for side in self._sides:
            side.pack(members, ordered)
        self._plan.finish(self._block, members)
