"""The figures of `NullTestResult.plot` and `Diagnosis.plot`."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ._errors import optional

if TYPE_CHECKING:
    from ._diagnosis import Diagnosis
    from ._null_result import NullTestResult

_NULL, _OBSERVED = "#4477aa", "#cc3311"


def _pyplot() -> Any:
    return optional("matplotlib.pyplot", "plot")


def plot_null_test(result: "NullTestResult", ax: Any, top: int) -> Any:
    shown = result._most_significant(top)
    if ax is None:
        ax = _pyplot().subplots(
            figsize=(7, max(3.5, 1.2 + 0.22 * len(shown))), layout="constrained"
        )[1]
    if np.ndim(result.statistic) == 0 and result.null_distribution is not None:
        values = result.null_distribution[np.isfinite(result.null_distribution)]
        bins = np.unique(values if result.std else values[:1]).size
        ax.hist(
            values if result.std else values * 0 + result.mean,
            min(max(bins, 1), 40),
            color=_NULL,
            label="samples",
        )
        ax.axvline(result.statistic, color=_OBSERVED, label=f"observed, p = {result.pvalue:.3g}")
        ax.set(xlabel="statistic", ylabel="samples")
    else:
        rows, names = np.arange(len(shown)), result._names()[1]
        low, high, mean, observed = (
            np.ravel(each)[shown] for each in (*result.interval(), result.mean, result.statistic)
        )
        ax.hlines(rows, low, high, color=_NULL, linewidth=3, alpha=0.5, label="95% of samples")
        ax.plot(mean, rows, "|", color=_NULL)
        ax.plot(observed, rows, "o", color=_OBSERVED, markersize=4, label="observed")
        # Without parse_math, a label between dollar signs would be typeset.
        ax.set_yticks(rows, [", ".join(map(str, names[k]))[:40] for k in shown], parse_math=False)
        ax.set(xlabel="statistic", ylim=(len(shown) - 0.5, -0.5))
    ax.set_title(result._heading(), fontsize="medium")
    ax.legend()
    return ax


def plot_diagnosis(diagnosis: "Diagnosis") -> Any:
    traces = diagnosis.traces
    n_columns = min(len(traces), 4)
    n_rows = -(-len(traces) // n_columns)
    size = (3.3 * n_columns, 2.3 * n_rows + 0.6)
    figure, axes = _pyplot().subplots(
        n_rows, n_columns, figsize=size, layout="constrained", squeeze=False
    )
    for ax, (name, trace) in zip(axes.flat, traces.items(), strict=False):
        ax.plot(diagnosis.steps, trace[:, :16], color=_NULL, linewidth=0.7, alpha=0.6)
        if name in diagnosis.stationary:
            ax.axhline(diagnosis.stationary[name], color="black", linestyle=":", linewidth=1)
        if diagnosis.recommended_steps <= diagnosis.steps[-1]:
            ax.axvline(diagnosis.recommended_steps, color=_OBSERVED, linewidth=1)
        ax.set_title(name, fontsize="small", parse_math=False)
        ax.set_xlabel("sweeps" if diagnosis.method == "shuffle" else "steps")
        ax.ticklabel_format(axis="x", scilimits=(0, 4))
    for ax in axes.flat[len(traces) :]:
        ax.set_visible(False)
    figure.suptitle(
        f"{diagnosis.model}, {diagnosis.method} (dotted: uniform samples; red: the recommended "
        f"{diagnosis.recommended_steps:,} steps)",
        fontsize="medium",
    )
    return figure
