"""The top level, which fits the budget, as one network on the driver."""

from functools import partial
from typing import NamedTuple

import numpy as np

from stoc.spark.blend.level import Ghosts, Level, Lists, Profiles, Vertices, weight_classes
from stoc.spark.blend.packing import Packed, rows_from
from stoc.spark.blend.totals import Standing, Totals, added
from stoc.spark.job import Job, Mail
from stoc.spark.records import DRIVER, Inbox, Outbox, joined
from stoc_core.leiden.network import Network
from stoc_core.methods.blend.adjacency import WeightedAdjacency
from stoc_core.methods.blend.sorting import rename_and_sort
from stoc_core.storage.arrays import (
    Ints,
    Longs,
    entries_in_runs,
    offsets_of,
    sums_by,
)
from stoc_core.storage.codes import encode_numbers
from stoc_core.storage.index import find_rows, fitted, no_index


class Scope(NamedTuple):
    """What the driver needs of a level."""

    dimensions: int
    has_unlinked: bool
    """A vertex without links is a finished community, unless attributes can join it to others."""
    lightest: int = 0
    """The first of the `weight_classes` whose links it gets."""


class Excerpt(NamedTuple):
    """Of one block."""

    names: Longs
    totals: Totals
    """There a twin has the name of its hub."""
    groups: Longs
    degrees: Longs
    known: Longs
    neighbours: Ints
    """Positions among the `known` names."""
    weights: Packed


class Top(NamedTuple):
    names: Longs
    """They rise."""
    network: Network
    groups: Ints
    """Those that the blocks have found."""


def fetch(job: Job, level: Level, scope: Scope, standing: Mail | None) -> Top:
    """The level may hold its `Standing` itself."""
    share = level.with_lists(scope.dimensions, Ghosts, Standing)
    inputs = [standing.only(Standing)] if standing else []
    parts = job.collect(job.step(partial(_excerpt, scope), share, *inputs), Excerpt)
    names, rows, codes = added([part.totals for part in parts], scope.dimensions)
    rising = np.argsort(names)
    wholes = np.argsort(rising).astype(np.int32)[joined(codes, np.int32)]
    groups = np.empty_like(names)
    groups[wholes] = joined((part.groups for part in parts), np.int64)
    names, rows = names[rising], rows[rising]
    network = Network.of(*_lists(parts, wholes, len(names)), rows, np.zeros(len(names), np.int32))
    return Top(names, network, encode_numbers(groups)[0])


def _lists(parts: list[Excerpt], wholes: Ints, count: int) -> WeightedAdjacency:
    """Given the position of each excerpt's vertices, which the twins of a hub share."""
    vertices = joined((part.names for part in parts), np.int64)
    degrees = joined((part.degrees for part in parts), np.int64)
    order, starts = np.argsort(wholes, kind="stable"), np.empty_like(degrees)
    starts[order] = offsets_of(degrees[order])[:-1]
    offsets, index = offsets_of(sums_by(wholes, degrees, count)), fitted(no_index(), vertices)
    neighbours, weights = np.empty(offsets[-1], np.int32), np.empty(offsets[-1])
    for part in parts:
        theirs, starts = np.split(starts, [len(part.names)])
        entries = entries_in_runs(theirs, part.degrees)
        neighbours[entries] = find_rows(index, vertices, part.known)[part.neighbours]
        weights[entries] = part.weights.numbers
    end = rename_and_sort(offsets, neighbours, weights, wholes)
    return WeightedAdjacency(offsets, neighbours[:end], weights[:end])


def _excerpt(scope: Scope, block: int, inbox: Inbox) -> Outbox:
    vertices, adjacency = inbox.one(Vertices), inbox.one(Lists).adjacency
    is_taken = (np.diff(adjacency.offsets) > 0) | scope.has_unlinked
    is_taken[vertices.twins] = True
    adjacency = adjacency.keeping(
        np.flatnonzero(weight_classes(adjacency.weights) >= scope.lightest)
    )
    profiles = (each.sums.numbers for each in inbox.each(Profiles))
    rows, wholes = np.hstack([rows_from(vertices.columns), *profiles]), vertices.wholes
    groups = next((each.groups for each in inbox.each(Standing)), wholes)
    neighbours, known = encode_numbers(adjacency.neighbours.astype(np.int64))
    excerpt = Excerpt(
        names=vertices.names[is_taken],
        totals=Totals.of(wholes[is_taken], rows[is_taken]),
        groups=groups[is_taken],
        degrees=np.diff(adjacency.offsets)[is_taken],
        known=np.append(vertices.names, inbox.one(Ghosts).names)[known],
        neighbours=neighbours,
        weights=Packed.of(adjacency.weights),
    )
    yield DRIVER, excerpt
