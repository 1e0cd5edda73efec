"""Writes the tutorials' data beside this script. All of it is made up, with a pattern planted."""

import csv
from datetime import date, timedelta
from itertools import combinations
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


def mutations() -> list[list[Any]]:
    """A tumour has at most one of three rival drivers, as a rule. Some tumours mutate far more."""
    drivers, rows = ["RIVAL1", "RIVAL2", "RIVAL3", "DRIVER4", "DRIVER5", "DRIVER6"], []
    genes = np.array(drivers + [f"G{k + 7:03}" for k in range(194)])
    for tumour in range(300):
        odds = np.r_[0.01, 0.01, 0.01, 0.3, 0.2, 0.15, np.full(194, 0.02)] * rng.lognormal(0, 0.7)
        mutated = rng.random(200) < odds
        mutated[rng.integers(3)] |= rng.random() < 0.75
        rows += [[f"T{tumour + 1:03}", gene] for gene in genes[mutated]]
    return [["tumour", "gene"], *rows]


def visits() -> list[list[Any]]:
    """Each pollinator prefers deep flowers or shallow ones."""
    likes = np.where(np.arange(12)[:, None] % 2 == np.arange(16) % 2, 1, 0.15)
    counts = rng.poisson(rng.lognormal(0.8, 0.8, (12, 1)) * rng.lognormal(0, 0.8, 16) * likes)
    header = ["plant", *(f"pollinator {k + 1}" for k in range(16))]
    return [header, *([f"plant {k + 1}", *row] for k, row in enumerate(counts.tolist()))]


def friendships() -> list[list[Any]]:
    """Pupils befriend mostly their own class."""
    pupils = [f"{room}{k + 1}" for room in "abcd" for k in range(10)]
    pairs = combinations(pupils, 2)
    return [[a, b] for a, b in pairs if rng.random() < (0.45 if a[0] == b[0] else 0.04)]


def contacts() -> list[tuple[int, list[int]]]:
    """Each meeting's second and its people. They meet within their team, and groups of three form
    around a pair."""
    log = []
    for second in np.sort(rng.integers(5 * 86_400, size=900)).tolist():
        team = 6 * rng.integers(8) + 1
        people = team + rng.choice(6, 2, replace=False, p=[0.3, 0.25, 0.2, 0.1, 0.1, 0.05])
        if rng.random() < 0.05:
            people[1] = rng.integers(1, 49)
        elif rng.random() < 0.2:
            people = np.append(people, team + rng.integers(6))
        if len(present := np.unique(people).tolist()) > 1:
            log.append((second, present))
    return log


def bird_tree() -> str:
    """In Newick format. The species of wet islands are one family, and those of dry another."""
    families = []
    for first in (1, 2):
        lineages, now = [(f"species_{k}", 0.0) for k in range(first, 33, 2)], 0.0
        while len(lineages) > 1:
            now += round(0.1 + rng.exponential(8) / len(lineages), 1)
            two = [lineages.pop(rng.integers(len(lineages))) for _ in range(2)]
            lineages.append((f"({','.join(f'{text}:{now - age:.1f}' for text, age in two)})", now))
        families.append(f"{lineages[0][0]}:{40 - now:.1f}")
    return f"({','.join(families)});\n"


if __name__ == "__main__":
    save("island_birds.csv", birds())
    save("mails.csv", mails())
    save("exports.csv", exports())
    save("mutations.csv", mutations())
    save("visits.csv", visits())
    save("friendships.csv", friendships())
    meetings = contacts()
    save("contacts-times.txt", [[second] for second, _ in meetings])
    save("contacts-nverts.txt", [[len(people)] for _, people in meetings])
    save("contacts-simplices.txt", [[each] for _, people in meetings for each in people])
    Path(__file__).with_name("island_birds.nwk").write_text(bird_tree())
