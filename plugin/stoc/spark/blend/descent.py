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
from stoc.spark.blend.top import Top
from stoc.spark.blend.totals import Standing
from stoc.spark.job import Job, Mail
from stoc.spark.records import Inbox, Outbox, joined
from stoc_core.leiden.objective import INNER, NODES, VOLUME
from stoc_core.storage.arrays import NONE, Floats, Ints, Longs

_FEWEST_GROUPS, _FEWEST_PIECES = 8, 64
"""Of a sample."""


class Sampling(NamedTuple):
    """Every node has the same chance, but it comes with its group, or with a part of that."""

    rate: float
    nodes: float
    """How many that makes."""
    seed: int

    def chances(self, groups: Longs, sizes: Floats) -> Floats:
        """For the nodes of each group. Groups are drawn at even steps, so the size is steady."""
        within: Floats = (self.nodes / _FEWEST_GROUPS / sizes.clip(1)).clip(self.rate, 1)
        order = np.argsort(lots(groups, self.seed), kind="stable")
        drawn = np.diff(np.floor(0.5 + np.cumsum(self.rate / within[order])), prepend=0)
        within[order] *= drawn > 0
        return within

    def decided(self, vertices: Vertices, chances: NDArray[Any]) -> NDArray[np.float32]:
        """A vertex that is small enough is taken or left as a whole."""
        is_small = vertices.column(NODES) <= max(self.nodes / _FEWEST_PIECES, 1)
        is_drawn = lots(vertices.names, self.seed) < chances
        return np.where(is_small, is_drawn, chances).astype(np.float32)


class Result(NamedTuple):
    """What each of some vertices gets from the level above."""

    groups: Longs
    inside: NDArray[np.float32]
    """The inner weight of its group, for each unit of volume."""
    chances: NDArray[np.float32]
    """Of being in the sample."""

    def standing(self, vertices: Vertices) -> Standing:
        return Standing(self.groups, Packed.of(self.inside * vertices.column(VOLUME)))


class Places(NamedTuple):
    positions: Ints
    """For each own vertex, in all the `Result` that the block gets."""


def hand_down(
    job: Job, levels: Sequence[Level], top: Top, groups: Ints, sampling: Sampling, salt: int
) -> Mail:
    """From the groups of the last level to mail for `result_in`, for the first."""
    totals = top.network.without_profiles().totals(groups)
    names = fresh(np.arange(len(totals)), salt)
    inside = totals[:, INNER] / totals[:, VOLUME].clip(1)
    chances = sampling.chances(names, totals[:, NODES])
    found = Result(names, inside.astype(np.float32), chances.astype(np.float32))
    shares = [level.mail.only(Vertices, Standing, Children, Parents) for level in levels[::-1]]
    mail = job.step(partial(_from_the_driver, sampling, top.names, groups, found), shares[0])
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
    sampling: Sampling, names: Longs, groups: Ints, found: Result, block: int, inbox: Inbox
) -> Outbox:
    """A vertex that the driver has not seen has no link, and stays where it is."""
    vertices = inbox.one(Vertices)
    places, count = positions_of(vertices.wholes, names), len(vertices.names)
    result: Any = Result(
        next((each.groups for each in inbox.each(Standing)), vertices.wholes),
        np.full(count, 0.5, np.float32),
        np.full(count, sampling.rate, np.float32),
    )
    for ours, theirs in zip(result, taken(found, groups[places[places != NONE]]), strict=True):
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
