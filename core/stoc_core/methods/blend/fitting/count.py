"""Meeting the count of communities that the user asks for."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from stoc_core.leiden.objective import INNER, MEMBERS, VOLUME, Recipe
from stoc_core.leiden.partition import Partitioner
from stoc_core.methods.blend.attributes.selection import SelectedAttributes
from stoc_core.methods.blend.fitting.isolated import are_most_alone, gathered
from stoc_core.methods.blend.fitting.links import Choice, Linkage
from stoc_core.methods.blend.options import BlendOptions
from stoc_core.storage.arrays import Longs, places_in_runs

LEADING_WEIGHT = 1.0
"""Of the attributes, where links cannot give the count."""


def needs_attributes(links: Linkage, options: BlendOptions, selected: SelectedAttributes) -> bool:
    """Links cannot say which islands to merge, nor where isolated members belong."""
    if not options.communities or options.attribute_weight is not None:
        return False
    if not selected.samples and are_most_alone(links.network):
        return True
    groups = links.choice.groups
    network = links.network.first(len(groups))
    totals, partitions = network.totals(groups), network.parents_of(groups)
    order = np.lexsort((-totals[:, MEMBERS], partitions))
    smaller = totals[order[places_in_runs(np.bincount(partitions)) >= options.communities]]
    in_islands = smaller[:, MEMBERS] @ (smaller[:, VOLUME] == 2 * smaller[:, INNER])
    return bool(2 * in_islands > totals[:, MEMBERS].sum())


def fewest_possible(whole: Partitioner, recipe: Recipe) -> Longs:
    """By partition: under `connected`, the components that hold a member, and otherwise 0."""
    network = whole.network
    if not recipe.connected:
        return np.zeros(len(whole.scopes.units), np.int64)
    shape = network.free, network.free
    matrix = sparse.csr_array((network.weights, network.neighbours, network.offsets), shape)
    return whole.counts(connected_components(matrix, directed=False)[1])


def with_count(whole: Partitioner, choice: Choice, count: int) -> Choice:
    recipe = replace(choice.recipe, count=count)
    return Choice(recipe, whole.find(recipe, gathered(whole.network, recipe, choice.groups)))
