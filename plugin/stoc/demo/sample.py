"""A made-up network of acquaintances, the same on every run."""

import csv
import random
from collections.abc import Iterable, Sequence
from itertools import combinations
from pathlib import Path
from typing import NamedTuple


class _Circle(NamedTuple):
    city: str
    size: int
    age: int
    interests: tuple[str, ...]


_CIRCLES = (
    _Circle("Lisbon", 72, 24, ("surfing", "guitar", "film")),
    _Circle("Oslo", 60, 36, ("skiing", "baking", "hiking")),
    _Circle("Kyoto", 56, 62, ("pottery", "gardens", "poetry")),
    _Circle("Nairobi", 52, 47, ("running", "chess", "jazz")),
)
_NAMES = (
    "ada amir ana bo chen dara eli emma femi finn gita hana hugo ines ivan jin juan kai kofi lars "
    "lea lina luca maya mei nia noor olga omar pia raj rosa sam sara tariq tess uma vera yuki zoe"
)
_INITIALS = "bdkmrt"
_CHANCE_INSIDE = 0.25
_CHANCE_ACROSS = 0.002
_SEED = 3


def write_sample(folder: Path) -> tuple[Path, Path]:
    """Write a node file and an edge file."""
    chance = random.Random(_SEED)
    keys = [f"{name}.{initial}" for name in _NAMES.split() for initial in _INITIALS]
    chance.shuffle(keys)
    circles = [circle for circle in _CIRCLES for _ in range(circle.size)]
    circle_of = dict(zip(keys, circles, strict=True))
    people = [
        (
            key,
            "Person",
            circle.city,
            circle.age + chance.randint(-5, 5),
            ";".join(chance.sample(circle.interests, 2)),
        )
        for key, circle in circle_of.items()
    ]
    links = [
        (one, other, "KNOWS")
        for one, other in combinations(keys, 2)
        if chance.random()
        < (_CHANCE_INSIDE if circle_of[one] is circle_of[other] else _CHANCE_ACROSS)
    ]
    return (
        _write(folder / "nodes.csv", ("id", ":LABEL", "city", "age", "interests"), people),
        _write(folder / "edges.csv", ("source", "target", "type"), links),
    )


def _write(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> Path:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header, *rows])
    return path
