"""Handing the driver's groups down, level by level. On the way the sample is drawn."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stoc.spark.blend.contraction import Children, Parents
from stoc.spark.blend.level import Level, Vertices
from stoc.spark.blend.names import fresh, lots, positions_of
from stoc.spark.blend.packing import Packed, taken
from stoc.spark.blend.totals import Standing
from stoc.spark.job import Job, Mail
from stoc.spark.records import Inbox, Outbox, joined
from stoc_core.leiden.network import Network
from stoc_core.leiden.objective import INNER, NODES, VOLUME, Recipe
from stoc_core.leiden.partition import Partitioner
from stoc_core.storage.arrays import NONE, Ints, Longs, sums_by

_FEWEST_PIECES = 64
"""Of a sample."""


class Sampling(NamedTuple):
    """Every node has the same chance, but it comes with a piece of its group."""

    rate: float
    nodes: float
    """How many that makes."""
    seed: int

    @property
    def largest_piece(self) -> int:
        return max(int(self.nodes) // _FEWEST_PIECES, 1)

    def chances(self, top: Partitioner, groups: Ints) -> NDArray[np.float32]:
        """By vertex. Pieces are drawn at even steps, so each group gets its share."""
        if self.rate == 1 or not len(groups):
            return np.ones(len(groups), np.float32)
        within = top.within(groups)
        pieces = within.find(Recipe(max_size=self.largest_piece))
        sizes = sums_by(pieces, top.network.rows[:, NODES])
        order = np.lexsort(
            (lots(np.arange(len(sizes)), self.seed), within.network.parents_of(pieces))
        )
        chances = np.empty(len(sizes), np.float32)
        chances[order] = np.diff(np.floor(0.5 + self.rate * np.arange(len(sizes) + 1)))
        chances[sizes > self.largest_piece] = self.rate
        return chances[pieces]

    def decided(self, vertices: Vertices, chances: NDArray[Any]) -> NDArray[np.float32]:
        """A vertex that is small enough is taken or left as a whole."""
        is_small = vertices.column(NODES) <= self.largest_piece
        is_drawn = lots(vertices.names, self.seed) < chances
        return np.where(is_small, is_drawn, chances).astype(np.float32)


class Result(NamedTuple):
    """What each of some vertices gets from the level above."""

    groups: Longs
    inside: NDArray[np.float32]
    """The inner weight of its group, for each unit of volume."""
    chances: NDArray[np.float32]
    """Of being in the sample."""

    @staticmethod
    def of(network: Network, groups: Ints, chances: NDArray[np.float32], salt: int) -> "Result":
        totals = network.without_profiles().totals(groups)
        inside = (totals[:, INNER] / totals[:, VOLUME].clip(1)).astype(np.float32)
        return Result(fresh(groups.astype(np.int64), salt), inside[groups], chances)

    def standing(self, vertices: Vertices) -> Standing:
        return Standing(self.groups, Packed.of(self.inside * vertices.column(VOLUME)))


class Places(NamedTuple):
    positions: Ints
    """For each own vertex, in all the `Result` that the block gets."""


def hand_down(
    job: Job, levels: Sequence[Level], names: Longs, found: Result, sampling: Sampling
) -> Mail:
    """From the result for these vertices of the last level to mail for `result_in`."""
    shares = [level.mail.only(Vertices, Standing, Children, Parents) for level in levels[::-1]]
    mail = job.step(partial(_from_the_driver, sampling, names, found), shares[0])
    for share in shares[1:-1]:
        mail = job.step(partial(_from_above, sampling), share, mail)
    return mail


def result_in(inbox: Inbox) -> Result:
    """Of the own vertices."""
    parts = inbox.all(Result)
    whole = Result(
        joined((part.groups for part in parts), np.int64),
        joined((part.inside for part in parts), np.float32),
        joined((part.chances for part in parts), np.float32),
    )
    return taken(whole, inbox.one(Places).positions)


def _from_the_driver(
    sampling: Sampling, names: Longs, found: Result, block: int, inbox: Inbox
) -> Outbox:
    """A vertex that the driver has not seen has no link, and stays where it is."""
    vertices = inbox.one(Vertices)
    places, count = positions_of(vertices.wholes, names), len(vertices.names)
    result: Any = Result(
        next((each.groups for each in inbox.each(Standing)), vertices.wholes),
        np.full(count, 0.5, np.float32),
        np.full(count, sampling.rate, np.float32),
    )
    for ours, theirs in zip(result, taken(found, places[places != NONE]), strict=True):
        ours[places != NONE] = theirs
    if inbox.all(Parents):
        yield from _to_children(sampling, result, block, inbox)
    else:  # nothing was contracted
        yield from ((block, result), (block, Places(np.arange(count, dtype=np.int32))))


def _from_above(sampling: Sampling, block: int, inbox: Inbox) -> Outbox:
    return _to_children(sampling, result_in(inbox), block, inbox)


def _to_children(sampling: Sampling, result: Result, block: int, inbox: Inbox) -> Outbox:
    result = result._replace(chances=sampling.decided(inbox.one(Vertices), result.chances))
    for child, vertices in zip(*inbox.one(Children), strict=True):
        yield child, taken(result, vertices)
    yield block, Places(inbox.one(Parents).positions)
