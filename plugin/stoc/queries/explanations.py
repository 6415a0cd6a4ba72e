"""Puts explanations into the fields of answers, with keys and ids for slots and groups."""

from typing import Any

import numpy as np

from stoc.queries.facts import Fields
from stoc_core.explain.community import MOST_CARRIERS, describe
from stoc_core.explain.context import ExplainContext
from stoc_core.explain.node import GroupFit, explain
from stoc_core.explain.ranking import Tally, by_owner
from stoc_core.explain.traits import ScoredTrait
from stoc_core.storage.arrays import Floats, Ints

NO_DESCRIPTION: Fields = {
    "name": "retired",
    **dict.fromkeys(["cohesion", "internal_weight", "external_weight", "sample_size"], 0),
    **dict.fromkeys(
        ["traits", "central_members", "neighbours", "carriers", "ignored_carriers"], ()
    ),
}
"""For a community that ended while the ones before it in a list were described."""


def descriptions_of(context: ExplainContext, groups: Ints) -> list[Fields]:
    """The fields that `answers.Described` adds to `answers.Community`."""
    if not len(groups):
        return []
    found, count = describe(context, groups), len(groups)
    totals = found.inner_weights + found.outer_weights
    neighbour_ids = context.communities.ids[found.neighbours.items].tolist()
    ignored = found.ignored_carriers.top(MOST_CARRIERS, context.space.graph.keys.hashes)
    columns = {
        "name": found.names,
        "cohesion": _short(found.inner_weights / np.where(totals, totals, 1)),
        "internal_weight": _short(found.inner_weights / 2),
        "external_weight": _short(found.outer_weights),
        "sample_size": found.sample.counts.tolist(),
        "traits": map(_traits, found.traits),
        "central_members": _lists(
            found.central,
            count,
            node=_keys(context, found.central),
            weight=_short(found.central.amounts),
        ),
        "neighbours": _lists(
            found.neighbours,
            count,
            community_id=neighbour_ids,
            weight=_short(found.neighbours.amounts),
        ),
        "carriers": _carriers(context, found.carriers, count),
        "ignored_carriers": _ignored_carriers(context, ignored, count),
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def explanation_of(context: ExplainContext, node: int) -> Fields:
    """The fields that `answers.Explanation` adds to `answers.Membership`."""
    found = explain(context, node)
    own, rival = _fit(found.own), found.runner_up
    return {
        "name": found.name,
        "links": found.links,
        "total_links": found.total_links,
        "firmness": own.pop("score"),
        **own,
        "traits": _traits(found.traits),
        "carriers": _carriers(context, found.carriers, 1)[0],
        "ignored_carriers": _ignored_carriers(context, found.ignored_carriers, 1)[0],
        "runner_up": rival
        and {"community_id": int(context.communities.ids[rival.group])} | _fit(rival),
    }


def _fit(fit: GroupFit) -> Fields:
    likeness = None if fit.likeness is None else _digits(fit.likeness)
    return {
        "score": _digits(fit.score),
        "link_share": _digits(fit.link_share),
        "likeness": likeness,
    }


def _traits(traits: list[ScoredTrait]) -> list[Fields]:
    return [
        {
            "attribute": trait.attribute,
            "value": trait.value,
            "share_inside": _digits(trait.inside),
            "share_overall": _digits(trait.overall),
        }
        for trait in traits
    ]


def _carriers(context: ExplainContext, carriers: Tally, count: int) -> list[list[Fields]]:
    members = carriers.amounts.astype(np.int64).tolist()
    return _lists(carriers, count, node=_keys(context, carriers), member_count=members)


def _ignored_carriers(context: ExplainContext, carriers: Tally, count: int) -> list[list[Fields]]:
    members = carriers.amounts.astype(np.int64).tolist()
    links = context.space.graph.links.arrays.degrees[carriers.items].tolist()
    return _lists(carriers, count, node=_keys(context, carriers), member_count=members, links=links)


def _lists(ranked: Tally, count: int, **columns: list[Any]) -> list[list[Fields]]:
    rows = (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))
    return by_owner(ranked.owners, rows, count)


def _keys(context: ExplainContext, ranked: Tally) -> list[str]:
    return context.space.graph.keys.texts(ranked.items.astype(np.int32))


def _short(numbers: Floats) -> list[float]:
    return list(map(_digits, numbers.tolist()))


def _digits(number: float) -> float:
    """Later digits depend on the order of a sum, and tell the reader nothing."""
    return float(f"{number:.6g}")
