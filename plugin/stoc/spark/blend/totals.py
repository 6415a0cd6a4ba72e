"""The totals of groups. Each has an owner, which adds them up and tells the blocks that ask."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stoc.spark.blend.level import Borders
from stoc.spark.blend.names import Owners
from stoc.spark.blend.packing import Packed, packed_columns, rows_from
from stoc.spark.records import Inbox, Outbox, by_block, joined
from stoc_core.leiden.network import Network, add_rows
from stoc_core.leiden.objective import INNER, MEMBERS, PROFILE
from stoc_core.storage.arrays import Bytes, Floats, Ints, Longs, indices_of, sums_by, unique
from stoc_core.storage.codes import encode_numbers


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
    """Of one block's vertices."""

    totals: Totals
    degrees: Packed
    askers: list[int]
    asked: list[Ints]
    """For each of the `askers`, the positions of the groups that it sees."""


def announce(
    owners: Owners, block: int, network: Network, borders: Borders, standing: Standing
) -> Outbox:
    """Tell the neighbours where the own vertices stand, and the owners what these add."""
    yield block, standing
    codes, groups = encode_numbers(standing.groups)
    own = network.first(len(codes))
    rows, degrees = own.sums(codes), sums_by(codes, np.diff(own.offsets))
    rows[:, INNER] = sums_by(codes, standing.inner.numbers)
    seen = {block: np.arange(len(groups), dtype=np.int32)}
    for other, vertices in borders.each():
        yield other, GhostGroups(standing.groups[vertices])
        seen[other] = unique(codes[vertices])

    homes, places = owners.of(groups), np.empty(len(groups), np.int32)
    letters = {}
    for owner, theirs in by_block(homes):
        places[theirs] = np.arange(len(theirs))
        totals = Totals.of(groups[theirs], rows[theirs])
        letters[owner] = Subtotals(totals, Packed.of(degrees[theirs]), [], [])
    for asker, asked in seen.items():
        for owner, theirs in by_block(homes[asked]):
            letters[owner].askers.append(asker)
            letters[owner].asked.append(places[asked[theirs]])
    yield from letters.items()


def answer(blocks: int, anchors: int, block: int, inbox: Inbox) -> Outbox:
    """An owner's step. Every block also hears of so many of its largest groups."""
    yield from passed_on(block, inbox)
    if not (letters := inbox.all(Subtotals)):
        return
    groups, rows, codes = added([letter.totals for letter in letters])
    asked: dict[int, list[Ints]] = {}
    for letter, theirs in zip(letters, codes, strict=True):
        for asker, positions in zip(letter.askers, letter.asked, strict=True):
            asked.setdefault(asker, []).append(theirs[positions])
    whole = Totals.of(groups, rows)
    largest = largest_of(groups, rows, anchors) if anchors else np.empty(0, np.int32)
    for asker in range(blocks) if anchors else asked:
        yield asker, _taken(whole, unique(largest, *asked.get(asker, ())))


def passed_on(block: int, inbox: Inbox) -> Outbox:
    """What the next step needs. To read it from the last one again would compute that twice."""
    yield block, GhostGroups(ghost_groups(inbox))
    yield from ((block, record) for record in (*inbox.each(Standing), *inbox.each(Fences)))


def ghost_groups(inbox: Inbox) -> Longs:
    return joined((each.groups for each in inbox.each(GhostGroups)), np.int64)


def added(parts: Sequence[Totals]) -> tuple[Longs, Floats, list[Ints]]:
    """The distinct groups, their rows, and for each part the positions of its groups."""
    codes, groups = encode_numbers(joined((part.groups for part in parts), np.int64))
    by_part = np.split(codes, np.cumsum([len(part.groups) for part in parts])[:-1])
    rows = np.zeros((len(groups), PROFILE + parts[0].profiles.multiples.shape[1]))
    for part, theirs in zip(parts, by_part, strict=True):
        add_rows(rows, theirs, part.rows, 1)
    return groups, rows, by_part


def largest_of(groups: Longs, rows: Floats, count: int) -> Ints:
    """Positions, by falling number of members."""
    sizes = rows[:, MEMBERS]
    least = np.partition(sizes, -count)[-count] if len(sizes) > count else 0
    large = indices_of(sizes >= max(least, 1))
    return large[np.lexsort((groups[large], -sizes[large]))[:count]]


def _taken(totals: Totals, positions: Ints) -> Totals:
    *columns, profiles = (
        Packed(each.multiples[positions], each.unit) for each in (*totals.columns, totals.profiles)
    )
    return Totals(totals.groups[positions], columns, profiles)
