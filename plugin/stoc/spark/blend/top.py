"""The top level, which fits the budget, as one network on the driver."""

from functools import partial
from typing import NamedTuple

import numpy as np

from stoc.spark.blend.level import Ghosts, Level, Lists, Profiles, Vertices, weight_classes
from stoc.spark.blend.names import positions_of
from stoc.spark.blend.packing import Packed, rows_from
from stoc.spark.blend.totals import Standing, Totals, added
from stoc.spark.job import Job, Mail
from stoc.spark.records import DRIVER, Inbox, Outbox, joined
from stoc_core.leiden.network import Network, by_group
from stoc_core.methods.blend.sorting import rename_and_sort
from stoc_core.storage.arrays import Ints, Longs
from stoc_core.storage.codes import encode_numbers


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
    targets: Longs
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

    vertices = joined((part.names for part in parts), np.int64)
    degrees = joined((part.degrees for part in parts), np.int64)
    offsets, order = by_group(np.repeat(wholes, degrees))
    offsets = np.pad(offsets, (0, len(names) + 1 - len(offsets)), "edge")
    neighbours = positions_of(joined((part.targets for part in parts), np.int64), vertices)[order]
    weights = joined((part.weights.numbers for part in parts), np.float64)[order]
    count = rename_and_sort(offsets, neighbours, weights, wholes)
    parents = np.zeros(len(names), np.int32)
    network = Network.of(offsets, neighbours[:count], weights[:count], rows[rising], parents)
    return Top(names[rising], network, encode_numbers(groups)[0])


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
    yield (
        DRIVER,
        Excerpt(
            vertices.names[is_taken],
            Totals.of(wholes[is_taken], rows[is_taken]),
            groups[is_taken],
            np.diff(adjacency.offsets)[is_taken],
            np.append(vertices.names, inbox.one(Ghosts).names)[adjacency.neighbours],
            Packed.of(adjacency.weights),
        ),
    )
