"""Draws figures/concepts.png."""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from scipy.spatial import ConvexHull

BIRDS, ISLANDS = ("wren", "finch", "dove", "owl"), "ABC"
COLOURS = ("#4477aa", "#cc8800", "#228833")
TABLE = np.array([[1, 1, 0], [1, 0, 0], [1, 0, 1], [0, 1, 1]])
PLACES = np.array([[0, 2], [-1.3, 1], [0, 0], [2, 1]])


def draw_table(ax: Any, table: Any) -> None:
    for (row, column), value in np.ndenumerate(table):
        shade = "#ffdddd" if value != TABLE[row, column] else "#eeeeee" if value else "white"
        ax.add_patch(plt.Rectangle((column - 0.5, row - 0.5), 1, 1, fc=shade, ec="#999999"))
        ax.text(column, row, value, ha="center", va="center")
    for row, bird in enumerate(BIRDS):
        ax.text(-0.7, row, bird, ha="right", va="center")
        ax.text(3.1, row, table[row].sum(), ha="center", va="center")
    for column, island in enumerate(ISLANDS):
        ax.text(column, -0.7, island, ha="center", color=COLOURS[column], weight="bold")
        ax.text(column, 4, table[:, column].sum(), ha="center", va="center")
    ax.text(3.1, -0.7, "degree", ha="center", style="italic")
    ax.text(-0.7, 4, "size", ha="right", va="center", style="italic")
    ax.set(xlim=(-1.8, 3.8), ylim=(4.4, -1.2))


def draw_hypergraph(ax: Any) -> None:
    turn = np.linspace(0, 2 * np.pi)
    circle = 0.52 * np.c_[np.cos(turn), np.sin(turn)]
    names = [(-0.45, 1), (1, 1.5), (1, 0.5)]
    for island, colour, held, place in zip(ISLANDS, COLOURS, TABLE.T, names, strict=True):
        around = (PLACES[held == 1, None] + circle).reshape(-1, 2)
        ax.fill(*around[ConvexHull(around).vertices].T, fc=(colour, 0.2), ec=colour)
        ax.text(*place, island, ha="center", va="center", color=colour, weight="bold")
    for bird, place in zip(BIRDS, PLACES, strict=True):
        box = {"boxstyle": "round", "fc": "white"}
        ax.text(*place, bird, ha="center", va="center", bbox=box)
    ax.set(xlim=(-1.9, 2.6), ylim=(-1.25, 3.25))


if __name__ == "__main__":
    plt.rcParams["font.size"] = 12
    figure, axes = plt.subplots(1, 3, figsize=(10, 3.4), layout="constrained")
    swapped = TABLE.copy()
    swapped[[1, 3], :2] = TABLE[[3, 1], :2]
    draw_table(axes[0], TABLE)
    draw_hypergraph(axes[1])
    draw_table(axes[2], swapped)
    for ax, title in zip(axes, ("a table", "its hypergraph", "after one swap"), strict=True):
        ax.set(title=title, aspect="equal")
        ax.axis("off")
    figure.savefig(Path(__file__).parent / "figures" / "concepts.png", dpi=110)
