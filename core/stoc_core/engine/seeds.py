"""`seed_property`: the groups from which a labeling's first run starts, and the ids they lend."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from stoc_core.attributes.encoding import numbers_of
from stoc_core.errors import InputError
from stoc_core.graph.graph import Graph
from stoc_core.graph.literals import LARGEST_EXACT, Form
from stoc_core.graph.partitions import Partitions
from stoc_core.graph.values import Values
from stoc_core.runtime.settings import did_you_mean
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs, unique

_LARGEST_ID = LARGEST_EXACT // 2
"""It leaves room for the ids that follow."""


class Seeds(NamedTuple):
    """Both arrays are by slot, and a negative number is none."""

    groups: Longs
    ids: Longs
    warnings: list[str]
    keeps_lowest: bool = False
    """Whether all nodes of a group bring its lowest seed, and not each its own."""

    @staticmethod
    def read(graph: Graph, name: str, written: Longs | None, held: Longs, next_id: int) -> "Seeds":
        """`written` has the values of a property that stoc writes, which no graph stores.

        An id below `next_id` is retired, unless it is among those that nodes have `held` so far.
        """
        members = graph.members()
        groups, ids = np.full((2, graph.capacity), NONE, np.int64)
        if written is None:
            groups[members], ids[members], is_unusable = _stored(graph, name, members)
        else:
            groups[members] = ids[members] = written[members].clip(NONE)
            is_unusable = written[members] < NONE
        unnumbered = unique(groups[(groups != NONE) & (ids == NONE)])
        retired = np.setdiff1d(ids[(ids != NONE) & (ids < next_id)], held)
        ids[np.isin(ids, retired)] = NONE
        is_absent = bool(len(members)) and (groups == NONE).all()
        warnings = seed_warnings(name, is_absent, int(is_unusable.sum()), len(unnumbered), retired)
        return Seeds(groups, ids, list(warnings))

    def lent(self, found: Ints, held: Longs) -> Longs:
        """The id that each node brings to the group `found` for it: a seed, or else the `held`."""
        ids, found = self.ids[: len(held)], found[: len(held)]
        is_seeded = np.isin(found, found[ids != NONE])
        is_replaced = is_seeded | np.isin(held, ids)
        return np.where(is_replaced, _lowest(ids, found) if self.keeps_lowest else ids, held)


def _lowest(ids: Longs, groups: Ints) -> Longs:
    """For each node that has an id, the lowest in its group."""
    has_id = ids != NONE
    lowest = np.full(groups.max(initial=0) + 1, np.iinfo(np.int64).max)
    np.minimum.at(lowest, groups[has_id], ids[has_id])
    return np.where(has_id, lowest[groups], NONE)


def _stored(graph: Graph, name: str, nodes: Ints) -> tuple[Longs, Longs, Bools]:
    """Each node's group and id, and whether it has a value that names no group."""
    if not graph.selection.takes_property(name):
        raise InputError(
            f"seed_property names {name!r}, which was not read with the graph. "
            f"Read it with keep_properties=[{name!r}]."
        )
    if len(nodes) and name not in graph.properties:
        raise InputError(
            f"seed_property names {name!r}, but no node has that property. "
            f"{did_you_mean(name, graph.properties.names)}"
        )
    return seeds_in(graph.properties.take(name, nodes))


def seeds_in(values: Values) -> tuple[Longs, Longs, Bools]:
    """Each value's group and id, and whether it names no group. No other value has a say."""
    distinct, numbers = Partitions(), np.where(values.forms == Form.NUMBER, numbers_of(values), 0.5)
    codes = np.where(numbers < 0, NONE, distinct.encode(values))
    groups = np.append(distinct.hashes & np.iinfo(np.int64).max, NONE)[codes]
    is_id = (numbers >= 0) & (numbers <= _LARGEST_ID) & (numbers % 1 == 0)
    is_unusable = (codes == NONE) & (values.forms != Form.MISSING) & (numbers != NONE)
    return groups, np.where(is_id, numbers, NONE).astype(np.int64), is_unusable


def seed_warnings(
    name: str, is_absent: bool, unusable: int, unnumbered: int, retired: Longs
) -> Iterator[str]:
    if is_absent:
        yield f"No member has a seed in {name!r}, so seed_property has no effect."
    if unusable:
        yield f"Members whose {name!r} names no group start without a seed: {unusable:,}."
    if unnumbered:
        yield (
            f"Groups in {name!r} get new ids where their value is no whole number up to 2^52: "
            f"{unnumbered:,}."
        )
    if len(retired):
        yield (
            f"Groups in {name!r} get new ids where this labeling may have retired theirs, such "
            f"as {retired[0]}: {len(retired):,}. To keep those, seed a labeling of a new name."
        )
