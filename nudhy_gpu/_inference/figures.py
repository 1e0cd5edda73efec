"""What figures share, and the matrix of a backbone."""

import textwrap
from collections import Counter
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from .._core.errors import optional
from .._core.side import Array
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


def _in_blocks(matrix: Array) -> Array:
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
    order = _in_blocks(matrix[:-1, :-1])
    colours = {
        "avoid each other": NULL_COLOUR,
        "not significant": "#eeeeee",
        "attract": OBSERVED_COLOUR,
    }
    if len(shown):
        cells = np.ma.array(matrix[np.ix_(order, order)], mask=np.eye(len(order)))
        ax.imshow(cells, ListedColormap([*colours.values()]), vmin=-1, vmax=1, interpolation="none")
    ticks = tick_labels([[labels[k]] for k in shown[order]]) if len(shown) <= _MOST_LABELLED else []
    style = {"parse_math": False, "fontsize": min(9, 380 / max(len(ticks), 1))}
    ax.set_xticks(range(len(ticks)), ticks, rotation=90, **style)
    ax.set_yticks(range(len(ticks)), ticks, **style)
    which = f"the {len(shown)} nodes in" + " most" * (len(shown) < np.count_nonzero(links))
    ax.set_xlabel(f"{which} significant pairs, ordered by their partners")
    ax.set_title(title, fontsize="medium")
    patches = [Patch(color=colour, label=name) for name, colour in reversed(colours.items())]
    ax.legend(handles=patches, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax
