"""Members ranked by community, links and attributes. A score is a weighted mean of the three."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stoc_core.communities.ids import PublishedPartition
from stoc_core.engine.labeling import Labeling
from stoc_core.engine.near.walk import Visits, walk
from stoc_core.graph.graph import Graph
from stoc_core.graph.samples import in_key_order, sample_of, some_members
from stoc_core.leiden.objective import FULL_PROFILE
from stoc_core.methods.components.options import ComponentsOptions
from stoc_core.methods.likeness import distances_between, distances_to, most_comparisons
from stoc_core.methods.model import Newcomer, Profiles, of_slots
from stoc_core.storage.arrays import NONE, Floats, Ints, indices_of, unique

_MOST_COMMUNITIES = 8
_WHOLE_COMMUNITIES, _SAMPLE = 4096, 1024
"""So many members of the seeds' communities are looked at if that is all, and else so many."""
_FEW = 256
"""With fewer candidates, members that only attributes could relate are looked at too."""
_PROXIES = 32
"""The members that speak for the carriers among the seeds."""
_MOST_EXAMPLES = 4
_HEAVIEST_PROFILES, _LIGHTEST_PROFILES, _PLAIN_DISTANCE = 2.0, 0.06, 1.0
"""What likeness counts for, where community and links count 1 each."""
_DIGITS = 9


class Ranking(NamedTuple):
    nodes: Ints
    """Best first."""
    scores: Floats


class _Likeness(NamedTuple):
    weight: float
    of: Callable[[Ints], Floats]
    """From 0 to 1."""
    most: int | None = None
    """How many nodes it can be asked about."""


_NO_LIKENESS = _Likeness(0.0, lambda nodes: np.zeros(len(nodes)))


def near(labeling: Labeling, depth: int, seeds: Ints, top: int) -> Ranking:
    """For distinct members and carriers of one partition, which are left out of the answer."""
    graph, level = labeling.space.graph, labeling.levels[depth]
    seeds, shares = in_key_order(graph, seeds), np.full(len(seeds), 1 / len(seeds))
    visits = walk(graph, labeling.model.link_scale(graph), seeds, shares, labeling.max_degree)
    is_placed = level.group_of[seeds] != NONE
    examples, shares = seeds[is_placed], shares[is_placed]
    if not is_placed.all():
        proxies, amounts = _most_visited(graph, level, visits)
        examples = np.append(examples, proxies)
        shares = np.append(shares, (1 - is_placed.mean()) * amounts / amounts.sum())

    def by_distance(nodes: Ints) -> Floats:
        ones, others = np.repeat(compared, len(nodes)), np.tile(nodes, len(compared))
        distances = distances_between(labeling.space, ones, others, weights)
        return np.asarray(np.nan_to_num(1 - distances).reshape(len(compared), -1).mean(axis=0))

    compared, weights = examples[:_MOST_EXAMPLES], labeling.model.attribute_weights
    likeness = _NO_LIKENESS
    if profiles := _profiles_of(labeling):
        likeness = _by_profile(profiles, shares @ of_slots(profiles.rows, examples, 0))
    elif len(compared) and _uses_distance(labeling, graph.links.arrays.degrees[seeds].any()):
        most = most_comparisons(labeling.space.features, compared) // len(compared)
        likeness = _Likeness(_PLAIN_DISTANCE, by_distance, most)
    partition = int(graph.partitions.of[seeds[0]]) if graph.partitions else 0
    votes = level.group_of[examples], shares
    return _ranked(graph, level, partition, visits, votes, likeness, seeds, top)


def near_newcomer(
    labeling: Labeling, depth: int, newcomer: Newcomer, groups: Ints, top: int
) -> Ranking:
    """As `near` would answer for it, once it is in these groups, of which a ring has several."""
    space, model, graph = labeling.space, labeling.model, labeling.space.graph
    starts, places = np.unique(newcomer.neighbours, return_inverse=True)
    weights = np.maximum(model.link_weights(graph, newcomer), 1e-300)
    shares = np.bincount(places, weights / weights.max(initial=0)).astype(np.float64)
    visits = walk(
        graph, model.link_scale(graph), starts, shares / shares.sum(), labeling.max_degree
    )

    def by_distance(nodes: Ints) -> Floats:
        distances = distances_to(space, newcomer.features, nodes, model.attribute_weights)
        return np.nan_to_num(1 - distances)

    likeness = _NO_LIKENESS
    if profiles := _profiles_of(labeling):
        likeness = _by_profile(profiles, model.profile_of(graph, newcomer))
    elif _uses_distance(labeling, len(starts)):
        most = most_comparisons(newcomer.features, np.zeros(1, np.int32))
        likeness = _Likeness(_PLAIN_DISTANCE, by_distance, most)
    votes, level = (groups, np.ones(len(groups))), labeling.levels[depth]
    return _ranked(graph, level, newcomer.partition, visits, votes, likeness, starts[:0], top)


def some_of(graph: Graph, level: PublishedPartition, group: int, whole: int, most: int) -> Ints:
    """All of a group's members if they are at most `whole`, else a sample of up to `most`."""
    size = int(level.sizes[group])
    return sample_of(
        graph,
        size,
        whole if size <= whole else most,
        lambda: level.members(np.array([group], np.int32)),
        lambda nodes: level.group_of[nodes] == group,
    )


def _profiles_of(labeling: Labeling) -> Profiles | None:
    profiles = labeling.model.profiles
    return profiles if profiles and profiles.rows.shape[1] else None


def _uses_distance(labeling: Labeling, has_links: object) -> bool:
    """If a fit has found that attributes tell nothing, they count only where nothing else does."""
    options = labeling.options
    if isinstance(options, ComponentsOptions) or getattr(options, "attribute_weight", None) == 0:
        return False
    return bool(labeling.space.features.attributes) and not (labeling.model.profiles and has_links)


def _by_profile(profiles: Profiles, direction: Floats) -> _Likeness:
    if not direction.any():
        return _NO_LIKENESS
    # Sums of such products are exact, in whatever order.
    whole = np.rint(direction / np.linalg.norm(direction) * FULL_PROFILE).astype(np.float32)
    return _Likeness(
        float(
            np.clip(_HEAVIEST_PROFILES * profiles.weight, _LIGHTEST_PROFILES, _HEAVIEST_PROFILES)
        ),
        lambda nodes: np.clip(
            (profiles.rows.take(nodes, axis=0) @ whole).astype(np.float64) / FULL_PROFILE**2, 0, 1
        ),
    )


def _most_visited(graph: Graph, level: PublishedPartition, visits: Visits) -> Visits:
    rows = indices_of((level.group_of[visits.nodes] != NONE) & (visits.amounts > 0))
    rows = rows[_best(graph, visits.nodes[rows], visits.amounts[rows], _PROXIES)]
    return Visits(visits.nodes[rows], visits.amounts[rows])


def _ranked(
    graph: Graph,
    level: PublishedPartition,
    partition: int,
    visits: Visits,
    votes: tuple[Ints, Floats],
    likeness: _Likeness,
    seeds: Ints,
    top: int,
) -> Ranking:
    """`votes` are groups, each with a share."""
    groups, places = np.unique(votes[0], return_inverse=True)
    shares = np.bincount(places, votes[1]).astype(np.float64)
    chosen = groups[np.lexsort((level.ids[groups], -shares))[:_MOST_COMMUNITIES]].tolist()
    whole, most = (count // max(len(chosen), 1) for count in (_WHOLE_COMMUNITIES, _SAMPLE))
    nodes = unique(visits.nodes, *(some_of(graph, level, group, whole, most) for group in chosen))
    if likeness.weight and np.count_nonzero(graph.is_member[nodes]) < _FEW + len(seeds):
        nodes = unique(nodes, some_members(graph, partition, likeness.most or _WHOLE_COMMUNITIES))

    amounts, homes = np.zeros(len(nodes)), level.group_of[nodes]
    amounts[np.searchsorted(nodes, visits.nodes)] = visits.amounts
    is_candidate = (homes != NONE) & graph.is_member[nodes]  # in a batch under way, only one holds
    is_candidate[np.searchsorted(nodes, seeds)] = False
    nodes, amounts, homes = nodes[is_candidate], amounts[is_candidate], homes[is_candidate]

    scores = np.sqrt(amounts / (amounts.max(initial=0) or 1))
    places = np.searchsorted(groups, homes)
    scores += np.append(shares, 0)[places] * (np.append(groups, NONE)[places] == homes)
    compared = slice(None) if likeness.most is None else _best(graph, nodes, scores, likeness.most)
    scores[compared] += likeness.weight * likeness.of(nodes[compared])
    scores = np.round(scores / (2 + likeness.weight), _DIGITS)
    rows = _best(graph, nodes, scores, top)
    rows = rows[scores[rows] > 0]
    return Ranking(nodes[rows], scores[rows])


def _best(graph: Graph, nodes: Ints, scores: Floats, count: int) -> Ints:
    """The positions of the highest scores, in order. The hashes of keys settle ties."""
    rows = np.arange(len(nodes), dtype=np.int32)
    if count < len(rows):
        rows = indices_of(scores >= -np.partition(-scores, count)[count])
    return rows[np.lexsort((graph.keys.hashes[nodes[rows]], -scores[rows]))[:count]]
