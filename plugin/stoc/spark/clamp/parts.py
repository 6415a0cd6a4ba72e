"""The members in parts, and map and reduce steps over those.

The graph alone decides how it is cut into parts, and their results are added in their order. So no
digit depends on the number of blocks, each of which holds some of the parts.
"""

from collections.abc import Callable, Iterator
from functools import partial, reduce
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from stoc.spark.job import Job, Mail, Shared
from stoc.spark.records import DRIVER, Inbox, Outbox
from stoc_core.methods.papers.clamp.steps import Block
from stoc_core.methods.papers.fuzzy.views import View
from stoc_core.storage.arrays import Bools, Floats, Ints


class PackedView(NamedTuple):
    """A `View` as a record."""

    rows: list[Any]
    """One dense array, or the three of a sparse one."""
    width: int
    present: Bools
    traits: dict[str, Any]

    @staticmethod
    def of(view: View) -> "PackedView":
        rows, names = view.rows, ("name", "is_link", "is_category", "is_number", "weight")
        arrays = [rows.data, rows.indices, rows.indptr] if sparse.issparse(rows) else [rows]
        traits = {name: getattr(view, name) for name in names}
        return PackedView(arrays, rows.shape[1], view.present, traits)

    def unpacked(self) -> View:
        shape = len(self.present), self.width
        rows = sparse.csr_array(tuple(self.rows), shape) if len(self.rows) > 1 else self.rows[0]
        return View(rows=rows, present=self.present, **self.traits)


class Part(NamedTuple):
    first: int
    """Its first vertex. Vertices are numbered as in one machine's `Problem`."""
    nodes: Ints
    views: list[PackedView]


Mapper = Callable[[Any, slice, Block], list[Floats]]
"""Takes what all parts share, and one part's vertices and views."""


class _Result(NamedTuple):
    first: int
    arrays: list[Floats]


class Parts(NamedTuple):
    job: Job
    mail: Mail
    """Pinned: every `Part`."""
    chosen: list[int]
    """The views that are in use."""

    def each(self, mapper: Mapper, shared: object) -> list[list[Floats]]:
        """What each part gives, in their order."""
        with self.job.share(shared) as handle:
            mapped = self.job.step(partial(_map, mapper, handle, self.chosen, 0), self.mail)
            results = self.job.collect(mapped, _Result)
        return [each.arrays for each in sorted(results, key=attrgetter("first"))]

    def total(self, mapper: Mapper, shared: object) -> list[Floats]:
        """The sums of what the parts give. Each block adds up some rows of every array."""
        job = self.job
        with job.share(shared) as handle:
            mapped = job.step(partial(_map, mapper, handle, self.chosen, job.blocks), self.mail)
            results = job.collect(job.step(_reduce, mapped), _Result)
        return list(map(np.concatenate, zip(*(each.arrays for each in results), strict=True)))


def blocks_in(inbox: Inbox, chosen: list[int]) -> Iterator[tuple[Part, Block]]:
    for part in inbox.each(Part):
        yield part, [part.views[position].unpacked() for position in chosen]


def _map(
    mapper: Mapper, handle: Shared[Any], chosen: list[int], reducers: int, _: int, inbox: Inbox
) -> Outbox:
    shared = handle.get()
    for part, views in blocks_in(inbox, chosen):
        arrays = mapper(shared, slice(part.first, part.first + len(part.nodes)), views)
        if not reducers:
            yield DRIVER, _Result(part.first, arrays)
            continue
        slices = zip(*(np.array_split(array, reducers) for array in arrays), strict=True)
        for reducer, rows in enumerate(slices):
            yield reducer, _Result(part.first, list(rows))


def _reduce(_: int, inbox: Inbox) -> Outbox:
    results = sorted(inbox.each(_Result), key=attrgetter("first"))
    terms = zip(*(each.arrays for each in results), strict=True)
    yield DRIVER, _Result(0, [reduce(np.add, each) for each in terms])
