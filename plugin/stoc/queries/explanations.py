"""Describes communities and explains nodes in short turns, and puts that into answers' fields."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from stoc.queries.facts import Fields
from stoc.queries.reading import Read
from stoc_core.engine.labeling import Labeling
from stoc_core.errors import InputError
from stoc_core.explain.community import Descriptions, describe
from stoc_core.explain.context import ExplainContext
from stoc_core.explain.fits import GroupFit
from stoc_core.explain.node import explain
from stoc_core.explain.preparation import is_ready, prepare
from stoc_core.explain.ranking import Tally, by_owner
from stoc_core.explain.traits import MOST_TRAITS, ScoredTrait
from stoc_core.explain.traits.tokens import MOST_GROUPS
from stoc_core.graph.partitions import by_code
from stoc_core.storage.arrays import NONE, Floats, Ints, Longs

LARGEST_TOP = 10_000
_MOST_CENTRAL, _MOST_NEIGHBOURS, _MOST_CARRIERS = 5, 10, 20
_BY_LINKS = "cohesion", "internalWeight", "externalWeight", "centralMembers", "neighbours"

NO_DESCRIPTION: Fields = {
    "name": "retired",
    **dict.fromkeys(["cohesion", "internal_weight", "external_weight", "sample_size"], 0),
    **dict.fromkeys(
        ["trait_count", "neighbour_count", "carrier_count", "ignored_carrier_count"], 0
    ),
    **dict.fromkeys(
        ["traits", "central_members", "neighbours", "carriers", "ignored_carriers", "estimates"], ()
    ),
}
"""For a community that ended while the ones before it in a list were described."""


class Explanations:
    """Of one level. Call its methods between turns."""

    def __init__(self, read: Read[Labeling], level: int) -> None:
        self._read, self._level = read, level

    @contextmanager
    def turn(
        self, find: Callable[[Labeling], Ints]
    ) -> Iterator[tuple[Labeling, ExplainContext, Ints]]:
        """One in which the groups that are found can be described. Others prepare for it."""
        with self._read() as labeling:
            context, groups = self._context_of(labeling), find(labeling)
            partition = context.partition_of(groups) if len(groups) else None
            if partition is None or is_ready(context, partition):
                yield labeling, context, groups
                return
        prepare(self._read_context, context, partition)
        with self._read() as labeling:
            yield labeling, self._context_of(labeling), find(labeling)

    def of_all(self, ids: Longs) -> list[Fields]:
        """The `descriptions_of` any number of communities, a pass in each turn."""
        found: dict[int, Fields] = {}
        for start in range(0, len(ids), MOST_GROUPS):
            some = ids[start : start + MOST_GROUPS]
            with self._read_context() as context:
                groups = context.communities.groups_with_ids(some.tolist())
                codes = context.partitions_of(groups[groups != NONE])
            for places in by_code(np.flatnonzero(groups != NONE).astype(np.int32), codes).values():
                left = some[places].tolist()
                while left:
                    left = self._describe_some(left, found)
        return [found.get(community, NO_DESCRIPTION) for community in ids.tolist()]

    def _describe_some(self, ids: list[int], found: dict[int, Fields]) -> list[int]:
        """They lie in one partition. Returns those that are left."""

        def current(labeling: Labeling) -> Ints:
            groups = labeling.levels[self._level].groups_with_ids(ids)
            return np.asarray(groups[groups != NONE])

        with self.turn(current) as (_, context, groups):
            left: list[int] = context.communities.ids[groups].tolist()
            described = descriptions_of(context, groups)
        found.update(zip(left, described, strict=False))
        return left[len(described) :]

    def _context_of(self, labeling: Labeling) -> ExplainContext:
        return labeling.explain_context(self._level)._replace(is_prepared=True)

    @contextmanager
    def _read_context(self) -> Iterator[ExplainContext]:
        with self._read() as labeling:
            yield self._context_of(labeling)


def check_top(top: int | None) -> None:
    if top is not None and not 0 <= top <= LARGEST_TOP:
        raise InputError(f"top is {top}. Give a number from 0 to {LARGEST_TOP:,}.")


def descriptions_of(context: ExplainContext, groups: Ints, top: int | None = None) -> list[Fields]:
    """What `answers.Described` adds to `answers.Community`, for as many groups as a pass takes."""
    if not len(groups):
        return []
    most_traits = _length(top, MOST_TRAITS)
    found, hashes = describe(context, groups, most_traits), context.space.graph.keys.hashes
    count, totals = len(found.names), found.inner_weights + found.outer_weights
    central = found.central.top(_length(top, _MOST_CENTRAL), hashes)
    neighbours = found.neighbours.top(_length(top, _MOST_NEIGHBOURS), context.communities.ids)
    neighbour_ids = context.communities.ids[neighbours.items].tolist()
    columns = {
        "name": found.names,
        "cohesion": _short(found.inner_weights / np.where(totals, totals, 1)),
        "internal_weight": _short(found.inner_weights / 2),
        "external_weight": _short(found.outer_weights),
        "sample_size": found.sample.counts.tolist(),
        "estimates": [
            [*(_BY_LINKS if found.estimates_links[at] else ()), *_estimates(context, found, at)]
            for at in range(count)
        ],
        "traits": [_traits(traits[:most_traits]) for traits in found.traits],
        "trait_count": found.trait_counts.tolist(),
        "central_members": _lists(
            central, count, **_nodes(context, central), weight=_short(central.amounts)
        ),
        "neighbours": _lists(
            neighbours, count, community_id=neighbour_ids, weight=_short(neighbours.amounts)
        ),
        "neighbour_count": found.neighbours.counts(count).tolist(),
        **_carriers(context, found.carriers, found.ignored_carriers, count, top),
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def explanation_of(context: ExplainContext, node: int, top: int | None = None) -> Fields:
    """The fields that `answers.Explanation` adds to `answers.Membership`."""
    most_traits = _length(top, MOST_TRAITS)
    found = explain(context, node, most_traits)
    community, verdict = found.community, found.verdict
    own, rival = _fit(verdict.own), verdict.runner_up
    carriers = _carriers(context, found.carriers, found.ignored_carriers, 1, top)
    estimated = {
        "firmness": verdict.is_estimate,
        "linkShare": found.estimates_links,
        "links": found.estimates_links,
        "likeness": found.estimates_likeness,
    }
    return {
        "name": community.names[0],
        "links": found.links,
        "total_links": found.total_links,
        "firmness": own.pop("score"),
        **own,
        "traits": _traits([each for each in community.traits[0] if each.is_held][:most_traits]),
        "trait_count": int(community.trait_counts[0]),
        **{field: column[0] for field, column in carriers.items()},
        "runner_up": rival
        and {"community_id": int(context.communities.ids[rival.group])} | _fit(rival),
        "account": {
            "reason": verdict.reason,
            "obstacle": verdict.obstacle,
            "own": _figures(verdict.own_figures),
            "runner_up": verdict.rival_figures and _figures(verdict.rival_figures),
        },
        "estimates": [*filter(estimated.get, estimated), *_estimates(context, community, 0)],
    }


def _length(top: int | None, usual: int) -> int:
    return usual if top is None else top


def _estimates(context: ExplainContext, found: Descriptions, at: int) -> list[str]:
    """Of the fields that descriptions and explanations have in common."""
    is_sampled = found.sample.counts[at] < found.sample.sizes[at]
    estimated = {
        "shareInside": is_sampled or found.estimates_carriers[at],
        "shareOverall": found.estimates_overall,
        "carriers": found.estimates_carriers[at],
        "ignoredCarriers": found.estimates_links[at] and context.max_degree,
    }
    return list(filter(estimated.get, estimated))


def _fit(fit: GroupFit) -> Fields:
    likeness = None if fit.likeness is None else _digits(fit.likeness)
    return {
        "score": _digits(fit.score),
        "link_share": _digits(fit.link_share),
        "likeness": likeness,
    }


def _figures(figures: dict[str, float]) -> dict[str, float]:
    return {name: _digits(figure) for name, figure in figures.items()}


def _traits(traits: list[ScoredTrait]) -> list[Fields]:
    return [
        {
            "attribute": trait.attribute,
            "value": trait.wording.value,
            "share_inside": _digits(trait.inside),
            "share_overall": _digits(trait.overall),
            "node": trait.wording.node,
        }
        for trait in traits
    ]


def _carriers(
    context: ExplainContext, shared: Tally, ignored: Tally, count: int, top: int | None
) -> dict[str, list[Any]]:
    """Both lists and their counts, as columns."""
    graph, most = context.space.graph, _length(top, _MOST_CARRIERS)

    def listed(carriers: Tally, *, has_links: bool) -> list[list[Fields]]:
        first = carriers.top(most, graph.keys.hashes)
        links = {"links": graph.links.arrays.degrees[first.items].tolist()} if has_links else {}
        members = first.amounts.astype(np.int64).tolist()
        return _lists(first, count, **_nodes(context, first), member_count=members, **links)

    return {
        "carriers": listed(shared, has_links=False),
        "carrier_count": shared.counts(count).tolist(),
        "ignored_carriers": listed(ignored, has_links=True),
        "ignored_carrier_count": ignored.counts(count).tolist(),
    }


def _lists(ranked: Tally, count: int, **columns: list[Any]) -> list[list[Fields]]:
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    return by_owner(ranked.owners, rows, count)


def _nodes(context: ExplainContext, ranked: Tally) -> dict[str, list[Any]]:
    graph, nodes = context.space.graph, ranked.items.astype(np.int32)
    keys, captions = (graph.keys.texts(nodes), graph.captions(nodes)) if len(nodes) else ([], [])
    differing = [None if own == key else own for key, own in zip(keys, captions, strict=True)]
    return {"node": keys, "caption": differing}


def _short(numbers: Floats) -> list[float]:
    return list(map(_digits, numbers.tolist()))


def _digits(number: float) -> float:
    """Later digits depend on the order of a sum, and tell the reader nothing."""
    return float(f"{number:.6g}")
