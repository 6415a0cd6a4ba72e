"""The totals of groups, which every block needs for the groups that it sees.

Each group has an owner, which adds them up and tells the blocks that ask. Where blocks are few,
each rather tells all the others, since that saves a step. The sums are the same either way.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from stoc.spark.blend.level import Borders
from stoc.spark.blend.names import Owners
from stoc.spark.blend.packing import Packed, packed_columns, rows_from
from stoc.spark.job import Job, Mail
from stoc.spark.records import Inbox, Outbox, by_block, joined
from stoc_core.leiden.network import Network, add_rows
from stoc_core.leiden.objective import INNER, MEMBERS, PROFILE
from stoc_core.storage.arrays import Bytes, Floats, Ints, Longs, indices_of, sums_by, unique
from stoc_core.storage.codes import encode_numbers

_FEW_BLOCKS = 4


class Standing(NamedTuple):
    """Of a block's own vertices."""

    groups: Longs
    inner: Packed
    """What each adds to the weight of the links within its group. It may be a round behind."""


class Fences(NamedTuple):
    """While parts are built within groups, and `Standing` has the parts."""

    groups: Standing
    is_inside: Bytes
    """A bit for each entry."""


class GhostGroups(NamedTuple):
    groups: Longs


class Totals(NamedTuple):
    groups: Longs
    columns: list[Packed]
    profiles: Packed

    @staticmethod
    def of(groups: Longs, rows: Floats) -> "Totals":
        return Totals(groups, packed_columns(rows[:, :PROFILE]), Packed.of(rows[:, PROFILE:]))

    @property
    def rows(self) -> Floats:
        return np.hstack([rows_from(self.columns), self.profiles.numbers])


class Subtotals(NamedTuple):
    """Of one block's vertices, or an owner's answer."""

    totals: Totals
    degrees: Packed


class Askers(NamedTuple):
    """Beside a block's `Subtotals`: the blocks that see some of those groups, and which."""

    blocks: list[int]
    groups: list[Ints]


def announce(
    owners: Owners, block: int, network: Network, borders: Borders, standing: Standing
) -> Outbox:
    """Tell the neighbours where the own vertices stand, and what these add to their groups."""
    yield block, standing
    for other, vertices in borders.each():
        yield other, GhostGroups(standing.groups[vertices])
    codes, groups = encode_numbers(standing.groups)
    own = network.first(len(codes))
    rows, degrees = own.sums(codes), sums_by(codes, np.diff(own.offsets))
    rows[:, INNER] = sums_by(codes, standing.inner.numbers)
    subtotals = Subtotals(Totals.of(groups, rows), Packed.of(degrees))
    if owners.blocks <= _FEW_BLOCKS:
        yield from ((other, subtotals) for other in range(owners.blocks))
        return

    homes, places, askers = owners.of(groups), np.empty(len(groups), np.int32), {}
    for owner, theirs in by_block(homes):
        places[theirs], askers[owner] = np.arange(len(theirs)), Askers([], [])
        yield owner, _taken(subtotals, theirs)
    for asker, vertices in (block, np.arange(len(codes), dtype=np.int32)), *borders.each():
        seen = unique(codes[vertices])
        for owner, theirs in by_block(homes[seen]):
            askers[owner].blocks.append(asker)
            askers[owner].groups.append(places[seen[theirs]])
    yield from askers.items()


def answered(job: Job, announcement: Mail, largest: int) -> Mail:
    """The `Subtotals` in each inbox are then complete, for so many of the largest groups too."""
    if job.blocks <= _FEW_BLOCKS:
        return announcement
    return job.step(partial(_answer, job.blocks, largest), announcement)


def totals_in(inbox: Inbox, dimensions: int) -> tuple[Longs, Floats]:
    """The groups of all `Subtotals`, and their rows with an empty one to follow."""
    return added([each.totals for each in inbox.each(Subtotals)], dimensions, spare=1)[:2]


def degrees_in(inbox: Inbox) -> tuple[Longs, Floats]:
    """The groups of all `Subtotals`, and the entries in their vertices' lists."""
    letters = inbox.all(Subtotals)
    codes, groups = encode_numbers(joined((each.totals.groups for each in letters), np.int64))
    return groups, sums_by(codes, joined((each.degrees.numbers for each in letters), np.float64))


def ghost_groups(inbox: Inbox) -> Longs:
    return joined((each.groups for each in inbox.each(GhostGroups)), np.int64)


def added(
    parts: Sequence[Totals], dimensions: int, spare: int = 0
) -> tuple[Longs, Floats, list[Ints]]:
    """The distinct groups, their rows, and for each part the positions of its groups."""
    codes, groups = encode_numbers(joined((part.groups for part in parts), np.int64))
    by_part = np.split(codes, np.cumsum([len(part.groups) for part in parts], dtype=int))[:-1]
    rows = np.zeros((len(groups) + spare, PROFILE + dimensions))
    for part, theirs in zip(parts, by_part, strict=True):
        add_rows(rows, theirs, part.rows, 1)
    return groups, rows, by_part


def largest_of(groups: Longs, rows: Floats, count: int) -> Ints:
    """Positions, by falling number of members."""
    sizes = rows[: len(groups) if count else 0, MEMBERS]
    least = np.partition(sizes, -count)[-count] if len(sizes) > count else 0
    large = indices_of(sizes >= max(least, 1))
    return large[np.lexsort((groups[large], -sizes[large]))[:count]]


def _answer(blocks: int, largest: int, block: int, inbox: Inbox) -> Outbox:
    # What the next step needs is passed on. To read it from the last would compute that twice.
    yield block, GhostGroups(ghost_groups(inbox))
    yield from ((block, record) for record in (*inbox.each(Standing), *inbox.each(Fences)))
    if not (parts := [each.totals for each in inbox.each(Subtotals)]):
        return
    groups, rows, codes = added(parts, parts[0].profiles.multiples.shape[1])
    asked = defaultdict(list)
    for askers, theirs in zip(inbox.each(Askers), codes, strict=True):
        for asker, positions in zip(*askers, strict=True):
            asked[asker].append(theirs[positions])
    whole = Subtotals(Totals.of(groups, rows), Packed.of(degrees_in(inbox)[1]))
    for_all = largest_of(groups, rows, largest)
    for asker in range(blocks) if largest else list(asked):
        yield asker, _taken(whole, unique(for_all, *asked[asker]))


def _taken(subtotals: Subtotals, positions: Ints | Longs) -> Subtotals:
    groups, columns, profiles = subtotals.totals
    columns = [column.take(positions) for column in columns]
    totals = Totals(groups[positions], columns, profiles.take(positions))
    return Subtotals(totals, subtotals.degrees.take(positions))
