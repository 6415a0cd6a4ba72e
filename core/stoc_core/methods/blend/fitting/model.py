"""The steps of a run, and all that repairs need of it."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from stoc_core.attributes.features import Features
from stoc_core.graph.graph import Graph
from stoc_core.leiden.network import Network
from stoc_core.leiden.objective import PROFILED, Recipe
from stoc_core.leiden.partition import Partitioner
from stoc_core.methods.blend.adjacency import Scale
from stoc_core.methods.blend.attributes.projection import Projection
from stoc_core.methods.blend.attributes.samples import sample_attributes
from stoc_core.methods.blend.attributes.selection import (
    LinkStructure,
    SelectedAttributes,
    select_attributes,
)
from stoc_core.methods.blend.fitting import cautions, cohorts, count
from stoc_core.methods.blend.fitting.isolated import alone, can_place, gathered
from stoc_core.methods.blend.fitting.levels import as_known, nested
from stoc_core.methods.blend.fitting.links import Choice, Linkage, follow_links
from stoc_core.methods.blend.layout import Layout
from stoc_core.methods.blend.options import BlendOptions
from stoc_core.methods.blend.profiles import ByteProfiles, profiles_of, with_profiles
from stoc_core.methods.blend.together import Together
from stoc_core.methods.contract import EarlierRun, LearnedParameters
from stoc_core.runtime.blas import serial_blas
from stoc_core.runtime.heap import give_back
from stoc_core.storage.arrays import Floats, Ints


class StandingFor(NamedTuple):
    """What a sample has to know of the whole graph, to choose as that would."""

    is_large: bool
    made_up: Ints
    """The two slots of each edge that the whole graph does not have."""


@dataclass(frozen=True)
class FittedModel:
    """Arrays are by position in `order`, which depends on the keys and the seed alone.

    What is by partition follows the numbers in `network.parents`.
    """

    order: Ints
    scale: Scale
    unit: float
    """The weight of an ordinary link."""
    units: Floats
    """The same by partition."""
    factors: Floats
    """Those of the first level's `Scopes`, and a last row for later partitions."""
    projection: Projection
    own: ByteProfiles
    relayed: ByteProfiles
    """For each carrier, the profile that it passes on."""
    network: Network
    levels: list[Choice]
    learned: LearnedParameters
    together: Together | None
    bundles: Ints | None
    is_close_call: bool = False
    """Whether somewhat more evidence might have won the attributes a higher weight."""


@serial_blas()
def fit_model(
    graph: Graph,
    features: Features,
    options: BlendOptions,
    earlier: EarlierRun,
    standing_for: StandingFor | None = None,
) -> FittedModel:
    together = Together(options.together, options.max_size) if options.together else None
    labels = earlier.labels[0] if earlier.labels else np.empty(0, np.int64)
    layout = Layout.of(graph, options.seed, together, labels)
    linked = layout.linked_bundles
    earlier = earlier._replace(labels=[layout.by_bundle(each) for each in earlier.labels])

    # 1. Partition by links alone.
    resolution = options.resolution if isinstance(options.resolution, float) else 1.0
    plain = Recipe(resolution, max_size=options.max_size, connected=options.connected)
    is_brief = options.attribute_weight == 0
    with ThreadPoolExecutor(1, "stoc-samples") as thread:  # it fills the gaps of the moves
        sampling = thread.submit(sample_attributes, features, layout, is_brief)
        scale = Scale.plain(graph)._replace(ignored_type=options.together)
        links = follow_links(graph, layout, scale, plain)
    give_back(graph.node_count)

    # 2. Select the attributes that agree with the links.
    structure = LinkStructure(layout, links.adjacency, links.choice.groups, links.fit.saved)
    selected = select_attributes(features, sampling.result(), structure, options.attribute_weight)
    must_lead = count.needs_attributes(links, options, selected)
    if must_lead and not selected.samples:
        selected = select_attributes(features, sampling.result(), structure, count.LEADING_WEIGHT)

    # 3. Choose the objective, on the nodes that have links.
    by_node, network, relayed = _profiled(links, selected)
    give_back(graph.node_count)
    partitioner = links.partitioner.with_profiles(network.first(linked))
    if standing_for:
        partitioner.is_large |= standing_for.is_large
        selected = selected.distrusting(standing_for.made_up)
    recipe, factors, groups, main = cohorts.choose(
        options, partitioner, selected, links.choice, earlier.learned, must_lead
    )
    scopes = partitioner.scopes._replace(factors=factors[:-1])
    if graph.partitions:
        partitioner = Partitioner(partitioner.network, scopes)

    # 4. Where prose or embeddings lead, fit their projection again, to the communities.
    is_refit_cheap = linked and not partitioner.is_large
    if recipe.is_led_by_attributes and selected.has_many_values and is_refit_cheap:
        if earlier.labels:
            known = earlier.labels[0][:linked]
            groups = as_known(partitioner, recipe, groups, known, earlier.is_seed)
        selected = selected.refitted(groups)
        by_node, network, relayed = _profiled(links, selected)
        partitioner = Partitioner(network.first(linked), scopes)
        groups = partitioner.find(recipe, groups)

    # 5. Place the nodes that have no link.
    if not (places := can_place(options, recipe, main.evidence, selected, earlier.learned)):
        for each, first in (network, linked), (by_node, layout.linked):
            each.rows[first:, PROFILED] = each.profiles[first:] = 0
    if linked < network.free:
        partitioner = Partitioner(network, scopes)
    groups = gathered(network, recipe, alone(groups, network.free))
    top = Choice(recipe, partitioner.place_isolated(recipe, groups, linked))

    # 6. Meet the count, except where it is out of reach: merging all would leave nothing to see.
    fewest = np.empty(0, np.int64)
    if options.communities:
        fewest = count.fewest_possible(partitioner, recipe)
        partitioner = partitioner.keeping_count(fewest <= options.communities)
        if graph.partitions or together or partitioner.scopes.keeps_count.all():
            top = count.with_count(partitioner, top, options.communities)

    # 7. Find the finer levels, and keep each level as users know it if that will do.
    levels = nested(partitioner, top, options.levels, earlier)

    learned = LearnedParameters(
        resolution="auto" if main.recipe.odds else recipe.resolution,
        attribute_weight=main.recipe.attribute_weight,
        attributes=selected.influences,
        edge_types=links.influences,
        warnings=[
            *cautions.of_count(options, partitioner, levels[0].groups, fewest),
            *(() if places else cautions.of_unplaced(options, network, selected)),
            *cautions.of_repeated_column(selected, levels[0].groups, links.choice.groups),
            *cautions.of_lost_modularity(partitioner, levels[0], links.fit),
        ],
        places_isolated=places,
    )
    return FittedModel(
        order=layout.order,
        scale=links.scale,
        unit=links.adjacency.typical_weight,
        units=scopes.units,
        factors=factors,
        projection=selected.projection,
        own=selected.own,
        relayed=relayed,
        network=by_node,
        levels=[Choice(level.recipe, layout.by_node(level.groups)) for level in levels],
        learned=learned,
        together=together,
        bundles=layout.bundles,
        is_close_call=main.is_close_call,
    )


def _profiled(
    links: Linkage, selected: SelectedAttributes
) -> tuple[Network, Network, ByteProfiles]:
    """The network with the members' profiles, by node and by bundle, and the carriers' profiles."""
    layout, adjacency = selected.layout, links.adjacency
    profiles = profiles_of(selected.own, adjacency, layout.is_member)
    relayed = profiles[~layout.is_member]
    network = with_profiles(links.by_node, profiles)
    return network, layout.bundled(network), relayed
