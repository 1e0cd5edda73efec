"""Writes the tutorials' data beside this script. All of it is made up, with a pattern planted."""

import csv
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import numpy as np

rng = np.random.default_rng(0)


def save(name: str, rows: list[list[Any]]) -> None:
    with Path(__file__).with_name(name).open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(rows)


def birds() -> list[list[Any]]:
    """Large islands have more species, and each species likes wet islands or dry ones."""
    area, wetness = rng.lognormal(0, 0.8, (24, 1)), rng.normal(0, 1, (24, 1))
    abundance, liking = rng.lognormal(-0.5, 0.9, 30), np.resize([1.2, -1.2], 30)
    counts = rng.poisson(area * abundance * np.exp(wetness * liking))
    header = ["island", *(f"species {k + 1}" for k in range(30))]
    return [header, *([f"island {k + 1}", *row] for k, row in enumerate(counts.tolist()))]


def mails() -> list[list[Any]]:
    """People write mostly within their team, some mails are answered, and three lead together."""
    people, rows = [f"{team}{k + 1}" for team in "abcdef" for k in range(8)], []
    for day in range(130):
        sender = people[rng.integers(len(people))]
        odds = np.array([(each != sender) * (1 + 5 * (each[0] == sender[0])) for each in people])
        to = rng.choice(people, rng.integers(1, 4), replace=False, p=odds / odds.sum()).tolist()
        if day % 10 == 0 and sender not in (leads := ["a1", "b1", "c1"]):
            to = leads
        rows.append([date(2024, 1, 1) + timedelta(day), sender, ";".join(to)])
        if rng.random() < 0.25:
            rows.append([rows[-1][0], to[0], ";".join([sender, *to[1:]])])
    return [["Date", "From", "To"], *rows]


def exports() -> list[list[Any]]:
    """Countries export little that is beyond their skill."""
    skill, difficulty = np.linspace(0, 1, 30)[:, None], rng.random(60)
    size = rng.lognormal(8, 1, (30, 1)) * rng.lognormal(0, 0.5, 60)
    rows: list[list[Any]] = [["year", "country", "product", "value"]]
    for year in (2018, 2019):
        fit = (difficulty < skill + 0.1) + 0.01
        values = (size * fit * rng.lognormal(0, 0.3, size.shape)).astype(int)
        rows += [
            [year, f"C{c + 1:02}", f"{p + 101:04}", values[c, p]] for c, p in np.argwhere(values)
        ]
    return rows


if __name__ == "__main__":
    save("island_birds.csv", birds())
    save("mails.csv", mails())
    save("exports.csv", exports())
