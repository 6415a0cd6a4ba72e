"""The steps of a run, and all that repairs need of it."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from stoc_core.attributes.features import Features
from stoc_core.graph.graph import Graph
from stoc_core.leiden.network import Network
from stoc_core.leiden.objective import INNER, MEMBERS, PROFILED, VOLUME, Recipe
from stoc_core.leiden.partition import Partitioner
from stoc_core.methods.blend.adjacency import Scale, WeightedAdjacency
from stoc_core.methods.blend.attributes.projection import Embedding, Projection
from stoc_core.methods.blend.attributes.samples import sample_attributes
from stoc_core.methods.blend.attributes.selection import (
    LinkStructure,
    SelectedAttributes,
    select_attributes,
)
from stoc_core.methods.blend.fitting import cautions
from stoc_core.methods.blend.fitting.choice import Chooser
from stoc_core.methods.blend.fitting.isolated import are_most_alone, can_place, gathered
from stoc_core.methods.blend.fitting.levels import as_known, nested
from stoc_core.methods.blend.fitting.links import Choice, Linkage, follow_links
from stoc_core.methods.blend.profiles import profiles_of, rows_of
from stoc_core.methods.contract import LearnedParameters
from stoc_core.methods.options import BlendOptions
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs, indices_of, unique
from stoc_core.storage.hashing import Purpose, draw

_WEIGHT_FOR_A_COUNT = 1.0
"""Where links cannot give the count of communities that is asked for."""


@dataclass(frozen=True)
class FittedModel:
    """Arrays are by position in `order`, which depends on the keys and the seed alone."""

    order: Ints
    scale: Scale
    unit: float
    projection: Projection
    own: Embedding
    relayed: Embedding
    """For each carrier, the profile that it passes on."""
    network: Network
    levels: list[Choice]
    learned: LearnedParameters


def fit_model(
    graph: Graph,
    features: Features,
    options: BlendOptions,
    earlier: Sequence[Longs],
    learned: LearnedParameters | None = None,
) -> FittedModel:
    """`earlier` has each level's labels by slot, and `learned` is from the run that gave them."""
    order, linked = _visiting_order(graph, options.seed)
    is_member, known = graph.is_member[order], [_by_position(each, order) for each in earlier]

    # 1. Partition by links alone.
    resolution = options.resolution if isinstance(options.resolution, float) else 1.0
    plain = Recipe(resolution, max_size=options.max_size, connected=options.connected)
    with ThreadPoolExecutor(1, "stoc-samples") as thread:  # moves keep only one core busy
        calling = thread.submit(sample_attributes, features, order, indices_of(is_member), linked)
        links = follow_links(graph, order, linked, plain)
    by_links = links.choice.groups

    # 2. Find the attributes that agree with them.
    structure = LinkStructure(order, is_member, links.adjacency, by_links, links.fit.saved)
    selected = select_attributes(features, calling.result(), structure, options.attribute_weight)
    must_lead = _needs_attributes_for_count(links, options, selected)
    if must_lead and not selected.samples:
        selected = select_attributes(features, calling.result(), structure, _WEIGHT_FOR_A_COUNT)

    # 3. Choose the objective, on the nodes that have links.
    network, relayed = _profiled(links, selected, is_member)
    partitioner = Partitioner(network.first(linked), links.unit)
    chooser = Chooser(options, partitioner, selected, links.choice)
    recipe, groups, evidence, _ = chooser.choose(learned)
    if must_lead and selected.samples and not recipe.is_led_by_attributes:
        recipe, groups, evidence, _ = chooser.with_weight(_WEIGHT_FOR_A_COUNT)

    # 4. Where attributes lead, fit their projection again, to the communities.
    if (
        recipe.is_led_by_attributes
        and selected.has_many_values
        and linked
        and not partitioner.is_large
    ):
        if known:
            groups = as_known(partitioner, recipe, groups, known[0][:linked])
        selected = selected.refitted(groups)
        network, relayed = _profiled(links, selected, is_member)
        partitioner = Partitioner(network.first(linked), links.unit)
        groups = partitioner.find(recipe, groups)

    # 5. Place the others.
    is_told = bool(options.attribute_weight or options.communities)
    did_place = bool(learned and learned.places_isolated)
    places = bool(selected.samples) and (
        is_told or can_place(recipe, evidence, selected, did_place)
    )
    if not places:
        network.rows[linked:, PROFILED:] = 0
    if linked < len(order):
        partitioner = Partitioner(network, links.unit)
    groups = _with_isolated(groups, len(order))
    groups = partitioner.place_isolated(recipe, gathered(network, recipe, groups), linked)

    # 6. Meet the count. Merging all that can be merged would not, and would leave nothing to see.
    parts = (
        _count_parts(links.adjacency, is_member) if options.communities and options.connected else 0
    )
    if options.communities and parts <= options.communities:
        recipe = replace(recipe, count=options.communities)
        groups = partitioner.find(recipe, gathered(network, recipe, groups))
    levels = nested(partitioner, Choice(recipe, groups), options.levels, known)

    groups, members = levels[0].groups, graph.member_count
    warnings = [*cautions.of_count(options, partitioner.count(groups), members, parts)]
    if not places:
        warnings += cautions.of_unplaced(options, network, selected)
    if recipe.group_cost or recipe.count or options.attribute_weight:
        alone = _with_isolated(by_links, len(order))
        warnings += cautions.of_repeated_column(selected, groups, alone)
    if recipe.attribute_weight and not recipe.odds:
        modularities = evidence.links.modularity, links.fit.modularity
        warnings += cautions.of_lost_modularity(*modularities, members)
    learned = LearnedParameters(
        resolution="auto" if recipe.odds else recipe.resolution,
        attribute_weight=recipe.attribute_weight,
        attributes=selected.influences,
        edge_types=links.influences,
        warnings=warnings,
        places_isolated=places,
    )
    projection, own = selected.projection, selected.own
    return FittedModel(
        order, links.scale, links.unit, projection, own, relayed, network, levels, learned
    )


def _visiting_order(graph: Graph, seed: int) -> tuple[Ints, int]:
    """The nodes in random order, but those with links first, and how many these are."""
    order = graph.nodes()
    order = order[np.argsort(draw(graph.keys.hashes[order], seed, Purpose.VISITING_ORDER))]
    is_linked = graph.links.arrays.degrees[order] > 0
    return np.append(order[is_linked], order[~is_linked]), int(is_linked.sum())


def _profiled(
    links: Linkage, selected: SelectedAttributes, is_member: Bools
) -> tuple[Network, Embedding]:
    """The network with the members' profiles, and the carriers' apart."""
    profiles = profiles_of(selected.own, links.adjacency, is_member)
    rows = rows_of(links.network.rows[:, VOLUME], is_member, profiles)
    return links.network._replace(rows=rows), profiles[~is_member]


def _needs_attributes_for_count(
    links: Linkage, options: BlendOptions, selected: SelectedAttributes
) -> bool:
    """Links cannot say which islands to merge, nor where isolated members belong."""
    if not options.communities or options.attribute_weight is not None:
        return False
    if not selected.samples and are_most_alone(links.network):
        return True
    groups = links.choice.groups
    totals = links.network.first(len(groups)).totals(groups)
    smaller = totals[np.argsort(-totals[:, MEMBERS], kind="stable")[options.communities :]]
    in_islands = smaller[:, MEMBERS] @ (smaller[:, VOLUME] == 2 * smaller[:, INNER])
    return bool(2 * in_islands > totals[:, MEMBERS].sum())


def _with_isolated(groups: Ints, count: int) -> Ints:
    """The linked nodes' groups, and then one for each other node."""
    return np.append(groups, np.arange(len(groups), count, dtype=np.int32))


def _by_position(labels: Longs, order: Ints) -> Longs:
    """Slots past the end of `labels` have none."""
    return np.append(labels, NONE)[np.minimum(order, len(labels))]


def _count_parts(adjacency: WeightedAdjacency, is_member: Bools) -> int:
    """Connected components that hold a member."""
    shape = len(is_member), len(is_member)
    matrix = sparse.csr_array((adjacency.weights, adjacency.neighbours, adjacency.offsets), shape)
    return len(unique(connected_components(matrix, directed=False)[1][is_member]))
