"""The steps of a run, and all that repairs need of it."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from stoc_core.attributes.features import Features
from stoc_core.graph.graph import Graph
from stoc_core.leiden.network import Network
from stoc_core.leiden.objective import PROFILED, VOLUME, Recipe
from stoc_core.leiden.partition import Partitioner
from stoc_core.methods.blend.adjacency import Scale
from stoc_core.methods.blend.attributes.projection import Embedding, Projection
from stoc_core.methods.blend.attributes.samples import sample_attributes
from stoc_core.methods.blend.attributes.selection import (
    LinkStructure,
    SelectedAttributes,
    select_attributes,
)
from stoc_core.methods.blend.fitting import cautions, count
from stoc_core.methods.blend.fitting.choice import Chooser
from stoc_core.methods.blend.fitting.isolated import alone, can_place, gathered
from stoc_core.methods.blend.fitting.levels import as_known, nested
from stoc_core.methods.blend.fitting.links import Choice, Linkage, follow_links
from stoc_core.methods.blend.options import BlendOptions
from stoc_core.methods.blend.profiles import profiles_of, rows_of
from stoc_core.methods.contract import EarlierRun, LearnedParameters
from stoc_core.storage.arrays import NONE, Bools, Ints, Longs, indices_of
from stoc_core.storage.hashing import Purpose, draw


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
    graph: Graph, features: Features, options: BlendOptions, earlier: EarlierRun
) -> FittedModel:
    order, linked = _visiting_order(graph, options.seed)
    is_member = graph.is_member[order]
    known = [_by_position(labels, order) for labels in earlier.labels]

    # 1. Partition by links alone.
    resolution = options.resolution if isinstance(options.resolution, float) else 1.0
    plain = Recipe(resolution, max_size=options.max_size, connected=options.connected)
    with ThreadPoolExecutor(1, "stoc-samples") as thread:  # moves keep only one core busy
        sampling = thread.submit(sample_attributes, features, order, indices_of(is_member), linked)
        links = follow_links(graph, order, linked, plain)

    # 2. Select the attributes that agree with the links.
    structure = LinkStructure(
        order, is_member, links.adjacency, links.choice.groups, links.fit.saved
    )
    selected = select_attributes(features, sampling.result(), structure, options.attribute_weight)
    must_lead = count.needs_attributes(links, options, selected)
    if must_lead and not selected.samples:
        selected = select_attributes(features, sampling.result(), structure, count.LEADING_WEIGHT)

    # 3. Choose the objective, on the nodes that have links.
    network, relayed = _profiled(links, selected, is_member)
    partitioner = Partitioner(network.first(linked), links.unit)
    chooser = Chooser(options, partitioner, selected, links.choice)
    recipe, groups, evidence, _ = chooser.choose(earlier.learned)
    if must_lead and selected.samples and not recipe.is_led_by_attributes:
        recipe, groups, evidence, _ = chooser.with_weight(count.LEADING_WEIGHT)

    # 4. Where prose or embeddings lead, fit their projection again, to the communities.
    is_refit_cheap = linked and not partitioner.is_large
    if recipe.is_led_by_attributes and selected.has_many_values and is_refit_cheap:
        groups = as_known(partitioner, recipe, groups, known[0][:linked]) if known else groups
        selected = selected.refitted(groups)
        network, relayed = _profiled(links, selected, is_member)
        partitioner = Partitioner(network.first(linked), links.unit)
        groups = partitioner.find(recipe, groups)

    # 5. Place the nodes that have no link.
    if not (places := can_place(options, recipe, evidence, selected, earlier.learned)):
        network.rows[linked:, PROFILED:] = 0
    if linked < len(order):
        partitioner = Partitioner(network, links.unit)
    groups = gathered(network, recipe, alone(groups, len(order)))
    top = Choice(recipe, partitioner.place_isolated(recipe, groups, linked))

    # 6. Meet the count, unless it is out of reach: merging all would leave nothing to see.
    fewest = count.fewest_possible(network, options)
    if options.communities and options.communities >= fewest:
        top = count.with_count(partitioner, top, options.communities)

    # 7. Find the finer levels, and keep each level as users know it if that will do.
    levels = nested(partitioner, top, options.levels, known, earlier.is_binding)

    found = partitioner.count(levels[0].groups)
    learned = LearnedParameters(
        resolution="auto" if recipe.odds else recipe.resolution,
        attribute_weight=recipe.attribute_weight,
        attributes=selected.influences,
        edge_types=links.influences,
        warnings=[
            *cautions.of_count(options, found, graph.member_count, fewest),
            *(() if places else cautions.of_unplaced(options, network, selected)),
            *cautions.of_repeated_column(selected, levels[0].groups, links.choice.groups),
            *cautions.of_lost_modularity(partitioner, levels[0], links.fit),
        ],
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


def _by_position(labels: Longs, order: Ints) -> Longs:
    """Slots past the end of `labels` have none."""
    return np.append(labels, NONE)[np.minimum(order, len(labels))]
