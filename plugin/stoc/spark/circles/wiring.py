"""Who listens to whom. In each step a node hears what its neighbours have said.

A block has a row for each of its own nodes, and then one for its piece of each hub. A piece listens
to the hub's neighbours in that block, and the hub listens only to its pieces.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stoc.spark.graph import Layout, Links, Nodes
from stoc.spark.records import Inbox, Outbox
from stoc_core.storage.arrays import Bools, Ints, Longs, offsets_of, unique
from stoc_core.storage.runs import Runs


class Wiring(NamedTuple):
    names: Longs
    """Of each row: a node's number, or for a piece one beyond those."""
    speakers: Longs
    """The names that this block hears, rising."""
    heard: Runs
    """For each row, the positions of its speakers."""
    audience: Runs
    """For each block, the rows that it hears."""

    def told(self, is_speaking: Bools) -> Iterator[tuple[int, Ints]]:
        """Each block that hears some of these rows, with those."""
        offsets, rows = self.audience
        for block in range(len(offsets) - 1):
            audible = rows[offsets[block] : offsets[block + 1]]
            if len(speaking := audible[is_speaking[audible]]):
                yield block, speaking


def wire(layout: Layout, block: int, inbox: Inbox) -> Outbox:
    nodes, links, hubs = inbox.one(Nodes), inbox.one(Links), layout.hubs
    own, blocks = len(nodes.hashes), np.arange(len(layout.bounds) - 1)
    count = own + len(hubs)
    rows, neighbours = np.repeat(np.arange(count), np.diff(links.offsets)), links.neighbours
    is_first = (np.diff(rows, prepend=-1) != 0) | (np.diff(neighbours, prepend=-1) != 0)
    rows, neighbours = rows[is_first], neighbours[is_first]

    first_pieces = layout.node_count + blocks * len(hubs)
    own_hubs = np.flatnonzero(layout.owners(hubs) == block)
    hub_rows = hubs[own_hubs] - nodes.first
    listeners = np.append(rows, np.repeat(hub_rows, len(blocks)))
    names = np.append(neighbours, own_hubs[:, None] + first_pieces)
    speakers = unique(names, hubs.astype(np.int64))
    places = np.searchsorted(speakers, names[np.argsort(listeners, kind="stable")])
    heard = Runs(offsets_of(np.bincount(listeners, minlength=count)), places.astype(np.int32))

    hearers = np.where(np.isin(neighbours, hubs), block, layout.owners(neighbours))
    pairs = unique(
        (hearers * count + rows)[rows < own],
        blocks[:, None] * count + hub_rows,
        layout.owners(hubs) * count + np.arange(own, count),
    )
    hearers, rows = np.divmod(pairs, max(count, 1))
    audience = Runs(offsets_of(np.bincount(hearers, minlength=len(blocks))), rows.astype(np.int32))
    names = np.append(nodes.first + np.arange(own), first_pieces[block] + np.arange(len(hubs)))
    yield block, Wiring(names, speakers, heard, audience)
    yield block, nodes
