"""What each kind of attribute offers as traits."""

from collections.abc import Callable, Container, Sequence
from typing import Literal, NamedTuple, Protocol

import numpy as np

from stoc_core.distance.space import Space
from stoc_core.explain.samples import Sample
from stoc_core.storage.arrays import Bools, Floats, Longs

_Z = 1.645

TraitKind = Literal["category", "item", "word", "range", "vector", "carrier"]


class Wording(NamedTuple):
    value: str
    phrase: str
    """The trait as part of a name."""
    extent: tuple[float, ...] = ()
    """Of a range or a ball: its radius, and then its centre."""
    attribute: str | None = None
    """In place of the finder's."""
    node: str | None = None
    """The key of a carrier."""


class Candidates(NamedTuple):
    """Values, or ranges of values, that members of the sampled groups have."""

    attributes: Longs
    """Positions in the finder's `names`."""
    owners: Longs
    counts: Longs
    """How many of the group's sample have it."""
    overall: Floats
    """The share of the background that has it."""
    is_held: Bools
    """Whether the holder has it, or true if there is none."""
    word: Callable[[Longs], list[Wording | None]]
    """Puts these rows into words. None for a value that a batch under way has removed."""


class Cost(NamedTuple):
    """Roughly how many array entries it takes to search a sample."""

    per_member: float
    per_group: float = 0


class Finder(Protocol):
    """Knows the values of some attributes of one kind in the background."""

    names: Sequence[str]
    kind: TraitKind
    cost: Cost
    examined: int
    """How many members of the background it has read."""
    fitted: int
    """How many members it takes to fit a range. They are no evidence for it. 0 for plain values."""

    def candidates(
        self, space: Space, sample: Sample, holder: int | None, skipped: Container[str]
    ) -> Candidates:
        """Some of its attributes, but not all, may be `skipped`."""


def lower_bound(counts: Longs, totals: Longs, z: float = _Z) -> Floats:
    """The share that a sample vouches for: the lower end of Wilson's interval, by default 90%."""
    spread = z * np.sqrt(counts * (totals - counts) / totals + z**2 / 4)
    return np.asarray((counts + z**2 / 2 - spread) / (totals + z**2))
