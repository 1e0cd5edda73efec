"""`shuffle`: each side gets the chain that suits it, by the hypergraph and the model alone."""

from collections.abc import Callable, Sequence
from typing import Any

from ..._backends import Allocate
from ..._core.hypergraph import widths_of
from ..axes import SideAxes
from ..plans import Bundle, Chains, Plan, Terms
from .exact import ExactPlan, refuses_nothing
from .lane_lists import LanePlan
from .sliced import SlicedPlan, is_dense


def suited_plan(terms: Terms, side: SideAxes) -> Plan:
    if refuses_nothing(side):
        return ExactPlan(terms, side)
    return SlicedPlan(terms, side) if is_dense(side) else LanePlan(terms, side)


class PlanOfParts(Plan):
    """A plan whose parts are drawn apart. What it says of itself, it takes from them."""

    name = "lock-step"

    def __init__(self, terms: Terms, parts: Sequence[Plan]) -> None:
        super().__init__(terms)
        self._parts = parts
        self.state_bytes = sum(part.state_bytes for part in parts)
        self.scratch_bytes = max((part.scratch_bytes for part in parts), default=0)
        self.work_per_step = sum(part.work_per_step for part in parts)
        self.lanes = max((part.lanes for part in parts), default=1)
        self.narrow_lanes = max((part.narrow_lanes for part in parts), default=1)
        self.kernel_sets = frozenset(name for part in parts for name in part.kernel_sets)

    @property
    def parts(self) -> Sequence[Plan]:
        return self._parts

    @property
    def is_exact(self) -> bool:
        return all(part.is_exact for part in self._parts)

    def start(self, bundle: Bundle) -> "ChainsOfParts":
        return ChainsOfParts(self, bundle)


class ShufflePlan(PlanOfParts):
    """The default, without constraints: a part for each side that is not empty."""

    def __init__(
        self, terms: Terms, plan_side: Callable[[Terms, SideAxes], Plan] = suited_plan
    ) -> None:
        numbers = [number for number, width in enumerate(widths_of(terms.hypergraph)) if width]
        sides = [SideAxes.of(terms.hypergraph, number, terms.model) for number in numbers]
        self._of_side = {side.number: plan_side(terms, side) for side in sides}
        super().__init__(terms, [*self._of_side.values()])

    def room(self, side: int, numbers: range, allocate: Allocate, in_passing: bool) -> Any:
        room = self._of_side[side].room if side in self._of_side else super().room
        return room(side, numbers, allocate, in_passing)


class ChainsOfParts(Chains):
    """The chains of all parts at once, as pilots need them. Drawing takes one part at a time."""

    def __init__(self, plan: PlanOfParts, bundle: Bundle) -> None:
        super().__init__(bundle)
        self._plan, self._parts = plan, [part.start(bundle) for part in plan.parts]

    def advance(self, steps: int) -> None:
        for part in self._parts:
            part.advance(steps)

    def pack(self, members: Sequence[Any], ordered: bool = True) -> None:
        for part in self._parts:
            part.pack(members, ordered)
        self._plan.finish(self._bundle, members)
