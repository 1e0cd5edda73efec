"""The figures of a single number and of a backbone, and what all figures share."""

import textwrap
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from .._core.errors import optional
from .._core.side import Array, ceil_div
from .._core.text import printable

NULL_COLOUR, OBSERVED_COLOUR = "#4477aa", "#cc3311"
_LINE, _MOST_LABELLED = 36, 60  # characters in a line of a label; nodes on an axis


def new_figure(width: float, height: float, **grid: Any) -> tuple[Any, Any]:
    """The figure and its axes. Sizes are in inches."""
    pyplot = optional("matplotlib.pyplot", "plot")
    return pyplot.subplots(figsize=(width, height), layout="constrained", **grid)


def _shortened(text: str) -> str:
    return text if len(text) <= _LINE else f"{text[: _LINE // 2]}…{text[1 - _LINE // 2 :]}"


def tick_labels(names: Sequence[Sequence[Hashable]]) -> list[str]:
    """Long names lose their middle, unless two would then look the same."""
    whole = [[printable(str(part)) for part in name] for name in names]
    short = [", ".join(map(_shortened, parts)) for parts in whole]
    times = Counter(short)
    return [
        each if times[each] == 1 else textwrap.fill(", ".join(parts), 2 * _LINE)
        for each, parts in zip(short, whole, strict=True)
    ]


def finished(ax: Any, title: str, **legend: Any) -> Any:
    ax.set_title(title, fontsize="medium", parse_math=False)
    # Inside the axes, a legend would hide data.
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small", **legend)
    return ax


def _bins(values: Array) -> Any:
    """Whole numbers get bars that are centred on them, and that each cover equally many."""
    distinct = np.unique(values)
    if not len(distinct) or (distinct != np.rint(distinct)).any():
        return min(max(len(distinct), 1), 40)
    step = int(np.gcd.reduce(np.diff(distinct).astype(np.int64))) or 1
    width = step * ceil_div(np.ptp(distinct) // step + 1, 40)
    return np.arange(distinct[0] - step / 2, distinct[-1] + width, width)


def plot_histogram(
    ax: Any, values: Array, observed: float, pvalue: float, name: str, title: str
) -> Any:
    ax = ax or new_figure(7.5, 3.5)[1]
    ax.hist(values, _bins(values), color=NULL_COLOUR, rwidth=0.92, label="samples")
    if (values == np.rint(values)).all():
        ax.xaxis.get_major_locator().set_params(integer=True)
    ax.axvline(observed, color=OBSERVED_COLOUR, label=f"observed, p = {pvalue:.3g}")
    ax.set_xlabel(name, parse_math=False)
    ax.set_ylabel("number of samples")
    return finished(ax, title)


def _in_clusters(matrix: Array) -> Array:
    """An order in which nodes with like partners are neighbours."""
    from scipy.cluster.hierarchy import leaves_list, linkage

    if len(matrix) < 3:
        return np.arange(len(matrix))
    rows = matrix + np.eye(len(matrix))
    return leaves_list(linkage(rows, "average", "cosine", optimal_ordering=len(rows) <= 500))


def plot_signed_pairs(
    ax: Any, labels: Sequence[Hashable], ends: Array, signs: Array, top: int, title: str
) -> Any:
    ax = ax or new_figure(8, 7.5)[1]
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Patch

    links = np.bincount(ends.ravel(), minlength=len(labels))
    shown = np.argsort(-links, kind="stable")[: min(top, np.count_nonzero(links))]
    place = np.full(len(labels), len(shown))  # a spare line for the rest
    place[shown] = np.arange(len(shown))
    matrix = np.zeros((len(shown) + 1, len(shown) + 1))
    matrix[*place[ends].T] = matrix[*place[ends].T[::-1]] = signs
    order = _in_clusters(matrix[:-1, :-1])
    colours = {
        "avoid each other": NULL_COLOUR,
        "not significant": "#eeeeee",
        "attract": OBSERVED_COLOUR,
    }
    if len(shown):
        cells = np.ma.array(matrix[np.ix_(order, order)], mask=np.eye(len(order), dtype=bool))
        ax.imshow(cells, ListedColormap([*colours.values()]), vmin=-1, vmax=1, interpolation="none")
    ticks = tick_labels([[labels[k]] for k in shown[order]]) if len(shown) <= _MOST_LABELLED else []
    style = {"parse_math": False, "fontsize": min(9, 380 / max(len(ticks), 1))}
    ax.set_xticks(range(len(ticks)), ticks, rotation=90, **style)
    ax.set_yticks(range(len(ticks)), ticks, **style)
    which = f"the {len(shown)} nodes in"
    if len(shown) < np.count_nonzero(links):
        which += " most"
    ax.set_xlabel(f"{which} significant pairs, ordered by their partners")
    patches = [Patch(color=colour, label=name) for name, colour in reversed(colours.items())]
    return finished(ax, title, handles=patches)
