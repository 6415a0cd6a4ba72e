"""Sketches of neighbourhoods, with one exchange between the blocks for each hop."""

from functools import partial
from typing import NamedTuple

import numpy as np

from stoc.spark.circles.wiring import Wiring, wire
from stoc.spark.graph import BlockGraph, Links, Nodes
from stoc.spark.job import Job, Mail
from stoc.spark.records import DRIVER, Inbox, Outbox
from stoc_core.distance.sketch_kernels import EMPTY, build_level
from stoc_core.distance.sketches import ranks_from
from stoc_core.storage.arrays import Ints, Longs, Ranks
from stoc_core.storage.runs import Runs


class Level(NamedTuple):
    """Of a block's own nodes."""

    sketches: Ranks


class _Told(NamedTuple):
    names: Longs
    sketches: Ranks


class BlockSketches:
    """Levels are built when they are asked for."""

    def __init__(self, job: Job, graph: BlockGraph, size: int, seed: int, sample: Ints) -> None:
        """The driver gets the sketches of the `sample`, whose nodes rise."""
        self._job, self._size, self._seed, self._sample = job, size, seed, sample
        self.wiring = job.pin(job.step(partial(wire, graph.layout), graph.links.only(Nodes, Links)))
        """Each block's `Wiring` and `Nodes`."""
        self.levels: list[Mail] = []
        """From one hop on."""

    def level(self, hops: int) -> Mail:
        job = self._job
        while len(self.levels) < hops:
            job.progress("Sketching neighbourhoods", len(self.levels), None)
            below = [each.only(Level) for each in self.levels[-1:]]
            told = job.step(partial(_tell, self._size, self._seed), self.wiring, *below)
            self.levels.append(job.keep(job.step(partial(_merge, self._sample), self.wiring, told)))
        return self.levels[hops - 1]

    def of_sample(self, hops: int) -> Ranks:
        parts = self._job.collect(self.level(hops), Level)
        return np.concatenate([part.sketches for part in parts])


def _tell(size: int, seed: int, block: int, inbox: Inbox) -> Outbox:
    wiring, nodes = inbox.one(Wiring), inbox.one(Nodes)
    own, count = len(nodes.hashes), len(wiring.names)
    sketches = np.full((count, size + 1), EMPTY, np.uint32)
    sketches[:own, 0] = ranks_from(nodes.hashes, seed)
    for below in inbox.each(Level):
        sketches[:own] = below.sketches
    if count > own:  # a piece hears only this block, so a hub costs no further step
        offsets, places = wiring.heard
        neighbours = Runs(offsets, (wiring.speakers - nodes.first).astype(np.int32)[places])
        sketches[own:] = _merged(sketches, own, count, neighbours)
    for hearer, rows in wiring.told(np.ones(count, np.bool_)):
        yield hearer, _Told(wiring.names[rows], sketches[rows])
    yield block, Level(sketches[:own])


def _merge(sample: Ints, block: int, inbox: Inbox) -> Outbox:
    wiring, first, below = inbox.one(Wiring), inbox.one(Nodes).first, inbox.one(Level).sketches
    own = len(below)
    known = np.empty((own + len(wiring.speakers), below.shape[1]), np.uint32)
    known[:own] = below
    for told in inbox.each(_Told):
        known[own + np.searchsorted(wiring.speakers, told.names)] = told.sketches
    sketches = _merged(known, 0, own, Runs(wiring.heard.offsets, wiring.heard.items + own))
    yield block, Level(sketches)
    yield DRIVER, Level(sketches[sample[(sample >= first) & (sample < first + own)] - first])


def _merged(below: Ranks, start: int, end: int, neighbours: Runs) -> Ranks:
    """For each row in a range, its sketch together with those of its neighbours."""
    level = np.empty((end - start, below.shape[1]), np.uint32)
    # `build_level` counts on a node's rank having reached its neighbours. Here it may not have.
    rows = np.arange(len(neighbours.offsets), dtype=np.int32)
    lists = np.insert(neighbours.items, neighbours.offsets[:-1], rows[:-1])
    degrees = neighbours.lengths.astype(np.int32) + 1
    build_level(below, level, rows[start:end], neighbours.offsets + rows, degrees, lists)
    return level
