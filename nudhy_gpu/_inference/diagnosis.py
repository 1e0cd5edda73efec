"""`diagnose`: watching chains forget the observed hypergraph."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._chains.axes import matrix_of
from .._chains.methods import has_single_member, plan_for
from .._core.constraints import UNLESS_A_GRAPH, model_name
from .._core.ensemble import as_sample
from .._core.errors import InputError, one_of, whole_number
from .._core.hypergraph import Hypergraph, annotations_of, side_names, side_of, sides_of
from .._core.limits import available_threads
from .._core.memory import require_memory
from .._core.models import CHAIN_MODELS, OBSERVED
from .._core.side import Array, Side, ceil_div
from .._core.text import format_table
from .._mixing.calibration import (
    TOLERANCE,
    SlowRow,
    calibrate,
    followed_name,
    judge,
    rigid_followed,
    turnovers_for,
)
from .._mixing.decay import Decay, estimate_decay
from .._mixing.pilots import Pilots
from .._mixing.stuck import unvaried_in_words
from .._mixing.symmetry import Symmetry
from .._mixing.unnumbered import SharedLines
from .._sampling.request import PAPER_STEPS_PER_INCIDENCE, Request
from ..analysis._groups import arsd_measure
from ..kernels.pilots import DEGREE_TIMES_SIZE, IN_EDGES, IN_NODES, RETAINED
from .figures import NULL_COLOUR, OBSERVED_COLOUR, new_figure
from .statistic import Statistic
from .tally import tie_margin

_SHARES = {"retained": RETAINED, "retained, large edges": IN_EDGES, "retained, hubs": IN_NODES}
_BYTES_PER_INCIDENCE, _BYTES_PER_CHECKPOINT = 32, 400  # of one chain, at the peak, as measured
_MOST_CHECKPOINTS = 200
_MOTIONLESS = (
    "the statistic never moved. Either the model fixes it, and it cannot be tested, or the chains "
    "do not reach what it measures."
)


@dataclass(frozen=True, repr=False, eq=False)
class Diagnosis:
    """What `diagnose` found. Printing it gives the verdict and a table.

    Attributes
    ----------
    verdict, mixed
        Whether the chains settled, in words and as a flag. A statistic of yours that never moved is
        reported, and is not called mixed.
    recommended_steps
        By calibration's rule; a lower bound if they did not settle.
    slowest_rows
        Up to five edges or nodes, each with its `kind`, `label`, `side`, `memory` (the share of its
        state that it keeps for a checkpoint) and whether it is `stuck`.
    paper_steps_suffice
        For the swap methods, whether 20 steps for each incidence are enough.
    pinned
        The share of the input that a uniform sample still holds.
    acceptance_rate
        Swaps made, over those proposed; for "shuffle", the share of the incidences that a sweep
        moves.
    steps, traces, stationary
        The checkpoints; each statistic by checkpoint and chain; and its mean over uniform samples.
    model, constraints, method
        What was used.

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1, 2]), ([1], [0]), ([2], [0, 3]), ([3], [1])])
    >>> diagnosis = nd.diagnose(H)
    >>> diagnosis.verdict.split(":")[0], diagnosis.recommended_steps
    ('Mixed', 32)
    """

    model: str
    method: str
    steps: Array  # at each checkpoint
    traces: dict[str, Array]  # (checkpoints, chains), by name
    stationary: dict[str, float]  # the means of the traces over uniform samples
    acceptance_rate: float
    pinned: float  # the share of the observed incidences that a uniform sample holds
    mixed: bool  # whether the chains settled within the steps that were run
    recommended_steps: int  # a lower bound if they did not
    paper_steps_suffice: bool | None  # whether 20w is enough; None for shuffle
    verdict: str
    slowest_rows: tuple[SlowRow, ...] = ()  # edges and nodes, the slowest first
    constraints: dict[str, int | bool] | None = None

    def plot(self) -> Any:
        """Every trace against steps. Returns the Matplotlib figure."""
        return _plot(self)

    def __repr__(self) -> str:
        rows = [
            [name, trace[0, 0], trace[-1].mean(), self.stationary.get(name, "")]
            for name, trace in self.traces.items()
        ]
        table = format_table(
            ["statistic", "observed", f"after {self.steps[-1]:,}", "uniform"], rows
        )
        if self.slowest_rows:
            rows = [
                [str(row), row.memory, "no" if row.stuck else "yes"] for row in self.slowest_rows
            ]
            table += "\n\n" + format_table(
                ["slowest rows", "kept for a checkpoint", "settled"], rows
            )
        return f"{self.verdict}\n\n{table}\n\naccepted moves: {self.acceptance_rate:.1%}"


def _plot(diagnosis: Diagnosis) -> Any:
    traces = diagnosis.traces
    n_columns = min(len(traces), 4)
    n_rows = ceil_div(len(traces), n_columns)
    figure, axes = new_figure(
        3.3 * n_columns, 2.3 * n_rows + 0.6, nrows=n_rows, ncols=n_columns, squeeze=False
    )
    for ax, (name, trace) in zip(axes.flat, traces.items(), strict=False):
        ax.plot(diagnosis.steps, trace[:, :16], color=NULL_COLOUR, linewidth=0.7, alpha=0.6)
        if name in diagnosis.stationary:
            ax.axhline(diagnosis.stationary[name], color="black", linestyle=":", linewidth=1)
        if diagnosis.recommended_steps <= diagnosis.steps[-1]:
            ax.axvline(diagnosis.recommended_steps, color=OBSERVED_COLOUR, linewidth=1)
        ax.set_title(name, fontsize="small", parse_math=False)
        ax.set_xlabel("sweeps" if diagnosis.method == "shuffle" else "steps")
        ax.ticklabel_format(axis="x", scilimits=(0, 4))
    for ax in axes.flat[len(traces) :]:
        ax.set_visible(False)
    figure.suptitle(
        f"{model_name(diagnosis.model, diagnosis.constraints or {})}, {diagnosis.method} (dotted: "
        f"uniform samples; red: the recommended {diagnosis.recommended_steps:,} steps)",
        fontsize="medium",
    )
    return figure


def _named(hypergraph: Hypergraph, counts: dict[int, Array]) -> dict[str, Array]:
    """The pilots' counts as shares and correlations."""
    traces: dict[str, Array] = {}
    for number, ours in counts.items():
        name, side = followed_name(hypergraph, number), matrix_of(hypergraph, number)
        prefix = f"{name}: " if name else ""
        traces |= {prefix + title: ours[..., k] / ours[0, 0, k] for title, k in _SHARES.items()}
        degrees, sizes = (
            side.degrees(hypergraph.n_nodes)[side.members],
            side.sizes[side.edge_of_slot],
        )
        if spread := degrees.std() * sizes.std():
            covariance = ours[..., DEGREE_TIMES_SIZE] / len(sizes) - degrees.mean() * sizes.mean()
            traces[prefix + "degree-size correlation"] = covariance / spread
    return traces


class _Onlooker:
    """Follows ARSD, unnumbered rows and the user's statistic, which need the samples themselves."""

    def __init__(self, hypergraph: Hypergraph, statistic: Any, n_chains: int) -> None:
        self._hypergraph, self._n_chains = hypergraph, n_chains
        self._measures: dict[str, Callable[[Hypergraph], Any]] = {}
        for name in side_names(hypergraph):
            measure = arsd_measure(hypergraph, name)
            if not math.isnan(measure(side_of(hypergraph, name))):
                title = f"{name}: ARSD" if name else "ARSD"
                self._measures[title] = lambda h, m=measure, s=name: m(side_of(h, s))  # type: ignore[misc]
        if statistic is not None:
            value = Statistic.of(hypergraph, statistic, False, None, OBSERVED).observed
            if value.ndim or not np.isfinite(value):
                raise InputError(
                    "statistic must be a function of a hypergraph that returns one finite number"
                )
            self._measures["statistic"] = statistic
        shown = as_sample(hypergraph, OBSERVED)
        self._observed = [float(measure(shown)) for measure in self._measures.values()]
        self._seen: dict[int, list[list[float]]] = defaultdict(list)
        self._shared = SharedLines(hypergraph, n_chains)

    def __call__(self, members: list[Array]) -> None:
        observed = self._hypergraph
        self._shared.add(members)
        notes = annotations_of(observed).for_sample(keeps_edges=True)
        for row in range(len(members[0])):
            sides = (
                Side(s.offsets, each[row].copy())
                for s, each in zip(sides_of(observed), members, strict=True)
            )
            sample = Hypergraph(observed.nodes, tuple(sides), notes)
            self._seen[row].append([float(each(sample)) for each in self._measures.values()])

    def traces(self) -> dict[str, Array]:
        values = np.array([[self._observed, *self._seen[chain]] for chain in range(self._n_chains)])
        measured = {name: values[:, :, k].T for k, name in enumerate(self._measures)}
        return self._shared.traces() | measured


def _lag_behind(counts: Array, uniform: Array) -> Decay | None:
    """A chain can be too slow to show a drift, so its end is compared with uniform samples."""
    n_chains, last = counts.shape[1], len(counts) - 1
    bias = np.abs(counts.mean(1) - uniform.mean(0)) / np.maximum(uniform.std(0), 0.25)
    behind = bias[last] > 5 * math.sqrt(1 / n_chains + 1 / len(uniform))
    if not behind.any():
        return None
    earlier = 2 * last // 3
    slope = np.log(np.maximum(bias[earlier][behind] / bias[last][behind], 1.01)) / (last - earlier)
    return Decay(last + float((np.log(bias[last][behind] / TOLERANCE) / slope).max()), False)


def _verdict(method: str, mixed: bool, recommended: int, ran: int, size: int) -> str:
    unit = "sweeps" if method == "shuffle" else "steps"
    if mixed:
        text = f"Mixed: the chains have forgotten the input. Use {recommended:,} {unit}."
    else:
        text = (
            f"Not mixed: the chains had not settled after {ran:,} {unit}. They need at least "
            f"{recommended:,}; diagnose again with a larger max_steps."
        )
    if method == "shuffle":
        return text
    paper = PAPER_STEPS_PER_INCIDENCE * size
    if mixed and recommended <= paper:
        return f"{text} The paper's 20w ({paper:,} steps) is enough here."
    if recommended <= paper:
        return f"{text} This run was too short to judge the paper's 20w ({paper:,} steps)."
    return f"{text} The paper's 20w ({paper:,} steps) is not enough here; shuffle mixes sooner."


def _require_room(chains: int, bytes_each: int) -> None:
    require_memory(chains * bytes_each, f"{chains:,} chains", "run fewer")


def diagnose(
    hypergraph: Hypergraph,
    *,
    model: str = "degs",
    method: str = "shuffle",
    statistic: Callable[[Hypergraph], float] | None = None,
    chains: int = 8,
    max_steps: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    edge_strata: Any = None,
    node_strata: Any = None,
    disjoint: bool = UNLESS_A_GRAPH,
    distinct: bool = UNLESS_A_GRAPH,
) -> Diagnosis:
    """Run several chains on the CPU, and judge how many steps they need.

    Parameters
    ----------
    hypergraph
        The Hypergraph.
    statistic
        A function of a Hypergraph that returns a number. It then counts towards the verdict.
    chains
        How many to run.
    max_steps
        How far to run: by default three times the calibrated sweeps, or for the swap methods 50
        steps for each incidence.
    model, method, seed, threads, edge_strata, node_strata, disjoint, distinct
        As in `sample`.

    Returns
    -------
    Diagnosis

    Examples
    --------
    >>> import nudhy_gpu as nd
    >>> H = nd.Hypergraph.from_edges([([0], [1, 2]), ([1], [0]), ([2], [0, 3]), ([3], [1])])
    >>> nd.diagnose(H).mixed
    True
    """
    request = Request(
        hypergraph,
        0,
        one_of("model", model, CHAIN_MODELS),
        method,
        seed=seed,
        threads=threads,
        edge_strata=edge_strata,
        node_strata=node_strata,
        disjoint=disjoint,
        distinct=distinct,
    )
    chains, size = whole_number("chains", chains, 2), hypergraph.n_incidences
    threads, seed = request.threads or available_threads(), request.seed or 0
    if size == 0:
        raise InputError("the hypergraph has no incidences, so there is nothing to diagnose")
    _require_room(chains, _BYTES_PER_INCIDENCE * size)
    constraints, onlooker = request.constraints(), _Onlooker(hypergraph, statistic, chains)
    calibration = calibrate(hypergraph, model, threads, constraints=constraints)
    symmetry_of = partial(Symmetry.of, hypergraph, model=model, constraints=constraints)
    if max_steps is None:
        max_steps = max(3 * calibration.steps, 12) if method == "shuffle" else 50 * size
    max_steps = whole_number("max_steps", max_steps, 4)
    stride = ceil_div(max_steps, _MOST_CHECKPOINTS if method == "shuffle" else 50)

    plan, best = (
        plan_for(hypergraph, model, each, constraints=constraints) for each in (method, "shuffle")
    )
    states = 3 * (plan.state_bytes + best.state_bytes)  # with copies of earlier ones
    traces = _BYTES_PER_CHECKPOINT * len(plan.followed_sides) * (ceil_div(max_steps, stride) + 6)
    _require_room(chains, _BYTES_PER_INCIDENCE * size + states + traces)
    followed = turnovers_for(hypergraph, plan, constraints, symmetry_of)
    pilots = Pilots(plan, symmetry_of, chains, seed, threads, None, followed)
    pilots.extend(ceil_div(max_steps, stride), stride, onlooker)
    counts, extra = np.stack([*pilots.traces.values()], axis=2), onlooker.traces()
    steps = stride * np.arange(len(counts))
    reference = Pilots(best, symmetry_of, chains, seed ^ 1, threads)
    reference.extend(4, max(calibration.steps, 1))
    uniform = np.concatenate(np.stack([*reference.traces.values()], axis=2)[1:])

    rigid, name = (
        rigid_followed(hypergraph, model, constraints),
        model_name(model, constraints.record),
    )
    single, found = (
        has_single_member(hypergraph, model, constraints),
        judge(hypergraph, rigid, pilots),
    )
    decays, motionless = [Decay(found.checkpoints, found.settled)], False
    if "statistic" in extra:
        if not np.isfinite(values := extra["statistic"]).all():
            raise InputError("the statistic is not a finite number on some samples")
        motionless = not single and np.ptp(values) <= tie_margin(values[0, 0], 0)
        decays += [] if motionless else [estimate_decay(values, TOLERANCE)]
    if calibration.settled and (lag := _lag_behind(counts, uniform)):
        decays.append(lag)
    settled = all(decay.settled for decay in decays)
    recommended, slowest = (
        math.ceil(stride * max(decay.checkpoints for decay in decays)),
        found.slowest,
    )
    if method == "shuffle":  # calibration has more pilots, and so sees more
        recommended = max(recommended, calibration.steps)
        if not calibration.settled and max_steps <= calibration.steps:
            settled, slowest = False, calibration.slowest
        slowest = slowest or calibration.slowest
    mixed = settled and not motionless and not calibration.unvaried

    pinned = float(uniform[:, : len(best.side_numbers), RETAINED].sum(1).mean() / size)
    verdict = _verdict(method, settled, recommended, int(steps[-1]), size)
    if settled and motionless:
        verdict = f"Undecided: {_MOTIONLESS} Everything else settled within {recommended:,} steps."
    elif motionless:
        verdict += f" Also, {_MOTIONLESS}"
    if settled and calibration.unvaried:
        verdict = f"Undecided: {unvaried_in_words(hypergraph, calibration.unvaried)}."
    verdict += f" The {name} model pins {pinned:.1%} of the input: uniform samples keep that."
    if single:
        verdict = f"The {name} ensemble has a single member: every sample equals the input."
    return Diagnosis(
        model=model,
        method=method,
        steps=steps,
        traces=_named(hypergraph, pilots.traces) | extra,
        stationary={
            name: float(t[1:].mean()) for name, t in _named(hypergraph, reference.traces).items()
        },
        acceptance_rate=_acceptance_rate(pilots, reference),
        pinned=pinned,
        mixed=mixed,
        recommended_steps=recommended,
        paper_steps_suffice=None
        if method == "shuffle"
        else mixed and recommended <= PAPER_STEPS_PER_INCIDENCE * size,
        verdict=verdict,
        slowest_rows=tuple(slowest),
        constraints=constraints.shown(),
    )


def _acceptance_rate(pilots: Pilots, reference: Pilots) -> float:
    """Vectors of chains do not count their moves, so for them it is the share of the incidences
    that one more sweep moves."""
    if proposed := sum(each.proposed for each in pilots.chains):
        return sum(each.accepted for each in pilots.chains) / proposed
    before = sum(int(reference.line_counts(k).stayed.sum()) for k in reference.traces)
    reference.extend(1, 1)
    counts = [reference.line_counts(k) for k in reference.traces]
    stayed = sum(int(each.stayed.sum()) for each in counts) - before
    return 1 - stayed / sum(each.n_chains * int(each.sizes.sum()) for each in counts)
