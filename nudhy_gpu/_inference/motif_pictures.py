"""Motifs of three nodes, as small pictures below an axis. Lengths are in points."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.side import ceil_div
from ..analysis._engine.declarations import Motif

_SIDE = 38
_MOST_IN_A_ROW, _MOST_ROWS = 24, 5
MOST_PICTURES = _MOST_IN_A_ROW * _MOST_ROWS
_MOST_NAMED = 16
_CORNERS = _SIDE * np.array([[0.5, 0.88], [0.1, 0.18], [0.9, 0.18]])
_JOINING, _FORKING = "#ee7733", "#009988"  # of edges with two sources, and with two targets


def _n_rows(count: int) -> int:
    return ceil_div(count, _MOST_IN_A_ROW) * (count <= MOST_PICTURES)


def room_for_pictures(count: int) -> tuple[float, float]:
    """The width and the height that they take, in inches."""
    rows = _n_rows(count)
    return 1.15 * _SIDE * (count / rows + 1) / 72 if rows else 0, rows * _SIDE / 72


def _picture(motif: Motif) -> Any:
    from matplotlib.offsetbox import DrawingArea
    from matplotlib.patches import Circle, FancyArrowPatch, Polygon

    area = DrawingArea(_SIDE, _SIDE)

    def line(start: Any, end: Any, colour: str, has_head: bool, shrink: float = 0) -> None:
        style: dict[str, Any] = {"arrowstyle": "-|>" if has_head else "-", "mutation_scale": 6}
        style |= {"shrinkA": shrink, "shrinkB": 2.5 * has_head, "color": colour}
        area.add_artist(FancyArrowPatch(start, end, linewidth=0.9, **style))

    for sources, targets in sorted(motif, key=lambda edge: -len(edge[0] + edge[1])):
        senders, receivers = _CORNERS[[*sources]], _CORNERS[[*targets]]
        if len(sources) == 3:
            area.add_artist(Polygon(senders, color=_JOINING, alpha=0.45, linewidth=0))
        elif not targets:
            line(senders[0], senders[1], "black", False)
        elif len(sources + targets) == 2:
            line(senders[0], receivers[0], "black", True, shrink=2.5)
        else:  # its branches meet nearer to the sources, so that no two edges share that point
            colour, along = (_JOINING, 0.22) if len(sources) == 2 else (_FORKING, 0.4)
            junction = (1 - along) * senders.mean(axis=0) + along * receivers.mean(axis=0)
            for sender in senders:
                line(sender, junction, colour, False)
            for receiver in receivers:
                line(junction, receiver, colour, True)
    for corner in _CORNERS:
        area.add_artist(Circle(corner, 2, color="black"))
    return area


def draw_pictures(ax: Any, motifs: Sequence[Motif], names: Sequence[str]) -> None:
    """At 0, 1 and so on. Many take turns in several rows, and a few short names stand below."""
    from matplotlib.offsetbox import AnnotationBbox

    rows, are_named = _n_rows(len(motifs)), len(motifs) <= _MOST_NAMED and max(map(len, names)) < 9
    ax.set_xticks(range(len(motifs)), names, parse_math=False, fontsize="small")
    ax.tick_params("x", pad=rows * _SIDE + 2, labelbottom=are_named)
    ax.set_xlim(-0.5 * rows, len(motifs) - 1 + 0.5 * rows)
    if not are_named:
        ax.xaxis.labelpad = rows * _SIDE + 6
    for place, motif in enumerate(motifs):
        drop = 4 + place % rows * _SIDE
        style: dict[str, Any] = {
            "xycoords": ("data", "axes fraction"),
            "boxcoords": "offset points",
        }
        style |= {"box_alignment": (0.5, 1), "frameon": False, "pad": 0}
        if place % rows:
            style["arrowprops"] = {"arrowstyle": "-", "color": "#bbbbbb", "linewidth": 0.5}
        ax.add_artist(AnnotationBbox(_picture(motif), (place, 0), (0, -drop), **style))
