"""A level of the contraction: a weighted graph, of whose vertices each block has a share."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from stoc.spark.blend.names import Owners, positions_of
from stoc.spark.blend.packing import Packed, packed_columns, rows_from
from stoc.spark.job import Job, Mail
from stoc.spark.records import Inbox, Outbox, by_block
from stoc_core.leiden.network import Network, by_group
from stoc_core.leiden.objective import PROFILE
from stoc_core.methods.blend.adjacency import WeightedAdjacency
from stoc_core.methods.blend.sorting import rename_and_sort
from stoc_core.storage.arrays import NONE, Bools, Floats, Ints, Longs, indices_of, offsets_of
from stoc_core.storage.codes import encode_numbers

_WEIGHT_CLASSES = 64


class Vertices(NamedTuple):
    """A block's own."""

    names: Longs
    """They rise."""
    columns: list[Packed]
    """Of their rows, up to `PROFILE`."""
    twins: Ints
    """The positions of those that stand for a hub."""
    hubs: Longs
    """For each of those."""

    @property
    def wholes(self) -> Longs:
        """Their names, but for a twin that of its hub."""
        wholes = self.names.copy()
        wholes[self.twins] = self.hubs
        return wholes

    def column(self, column: int) -> Floats:
        return self.columns[column].numbers


class Lists(NamedTuple):
    """Each vertex's neighbours, by rising name. So no sum or tie depends on where those lie."""

    degrees: Packed
    neighbours: Ints
    """Positions: first the own vertices, and then the ghosts, which are those of other blocks."""
    weights: Packed
    ghost_count: int

    @property
    def adjacency(self) -> WeightedAdjacency:
        offsets = offsets_of(self.degrees.numbers)
        return WeightedAdjacency(offsets, self.neighbours, self.weights.numbers)


class Borders(NamedTuple):
    """By block, the own vertices that are ghosts there.

    Ghosts lie by block and name. What all blocks send for their borders thus needs no names.
    """

    blocks: list[int]
    vertices: list[Ints]

    def each(self) -> Iterator[tuple[int, Ints]]:
        return zip(self.blocks, self.vertices, strict=True)


class Ghosts(NamedTuple):
    names: Longs


class Profiles(NamedTuple):
    """Of the own vertices, once there are any."""

    sums: Packed


class Size(NamedTuple):
    linked: int
    """Vertices that have a link, or are twins."""
    unlinked: int
    totals: Floats
    """The sum of all rows."""
    entries: Longs
    """By `weight_classes`."""
    frozen: int
    """Entries in the lists of twins."""

    @staticmethod
    def of(vertices: Vertices, adjacency: WeightedAdjacency) -> "Size":
        degrees, totals = np.diff(adjacency.offsets), rows_from(vertices.columns).sum(axis=0)
        unlinked = int(np.count_nonzero(np.delete(degrees, vertices.twins) == 0))
        entries = np.bincount(weight_classes(adjacency.weights), minlength=_WEIGHT_CLASSES)
        frozen = int(degrees[vertices.twins].sum())
        return Size(len(degrees) - unlinked, unlinked, totals[None], entries, frozen)

    @property
    def links(self) -> int:
        return int(self.entries.sum()) // 2


@dataclass(frozen=True)
class Level:
    mail: Mail
    """Pinned: each block's records of this module."""
    size: Size
    dimensions: int
    """Of its profiles."""

    @staticmethod
    def pinned(job: Job, dimensions: int, *inputs: Mail) -> "Level":
        mail = job.pin(*inputs)
        sums: Any = map(sum, zip(*job.gather(mail, Size), strict=True))
        return Level(mail, Size(*sums), dimensions)

    def with_lists(self, dimensions: int, *others: type) -> Mail:
        """What `network_in` reads: with the profiles, if any of their dimensions are wanted."""
        profiles = [Profiles] if dimensions else []
        return self.mail.only(Vertices, Lists, Borders, *profiles, *others)


class Entries(NamedTuple):
    """Ends of links, in any order and with repeats."""

    sources: Longs
    targets: Longs
    weights: Packed


def weight_classes(weights: Floats) -> Ints:
    """Each takes twice the weights of the one before."""
    return np.asarray(np.frexp(weights)[1])


def listed(
    owners: Owners, block: int, names: Longs, sources: Ints, targets: Longs, weights: Floats
) -> tuple[WeightedAdjacency, Ghosts, Borders]:
    """From entries whose sources are positions among the own, rising `names`."""
    codes, known = encode_numbers(np.concatenate([names, targets]))
    rising = np.argsort(known)
    ranks = np.empty(len(known), np.int32)
    ranks[rising] = np.arange(len(known))
    offsets, order = by_group(sources)
    offsets = np.pad(offsets, (0, len(names) + 1 - len(offsets)), "edge")
    neighbours, weights = codes[len(names) :][order], weights[order]
    count = rename_and_sort(offsets, neighbours, weights, ranks)

    ghosts = rising[rising >= len(names)]
    homes = owners.of(known[ghosts])
    ghosts, homes = ghosts[np.argsort(homes, kind="stable")], np.sort(homes)
    positions = rising.astype(np.int32)
    positions[ranks[ghosts]] = len(names) + np.arange(len(ghosts))
    adjacency = WeightedAdjacency(offsets, positions[neighbours[:count]], weights[:count])

    far = np.append(np.full(len(names), block), homes).astype(np.int32)[adjacency.neighbours]
    leaving = indices_of(far != block)
    near, borders = adjacency.sources[leaving], Borders([], [])
    for other, entries in by_block(far[leaving]):
        theirs = near[entries]
        borders.blocks.append(other)
        borders.vertices.append(theirs[np.diff(theirs, prepend=NONE) > 0])
    return adjacency, Ghosts(known[ghosts]), borders


def stored(
    block: int, vertices: Vertices, adjacency: WeightedAdjacency, ghosts: Ghosts, borders: Borders
) -> Outbox:
    degrees, weights = Packed.of(np.diff(adjacency.offsets)), Packed.of(adjacency.weights)
    lists = Lists(degrees, adjacency.neighbours, weights, len(ghosts.names))
    size = Size.of(vertices, adjacency)
    return ((block, record) for record in (vertices, lists, ghosts, borders, size))


def vertices_of(names: Longs, rows: Floats, twins: Longs, hubs: Longs) -> Vertices:
    return Vertices(names, packed_columns(rows), positions_of(twins, names), hubs)


def network_in(inbox: Inbox, is_kept: Bools | None = None) -> Network:
    """A block's share, or only some of its entries. Ghosts have neither rows nor lists."""
    vertices, lists = inbox.one(Vertices), inbox.one(Lists)
    own, adjacency = len(vertices.names), lists.adjacency
    if is_kept is not None:
        adjacency = adjacency.keeping(np.flatnonzero(is_kept))
    count = own + lists.ghost_count
    rows, profiles = np.zeros((count, PROFILE)), np.empty((count, 0), np.float32)
    rows[:own] = rows_from(vertices.columns)
    for (sums,) in inbox.each(Profiles):
        profiles = np.zeros((count, sums.multiples.shape[1]), np.float32)
        np.multiply(sums.multiples, np.float32(sums.unit), profiles[:own], casting="unsafe")
    offsets = np.pad(adjacency.offsets, (0, lists.ghost_count), "edge")
    return Network(offsets, *adjacency[1:], rows, profiles, np.zeros(count, np.int32))
