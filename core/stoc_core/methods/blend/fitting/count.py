"""Meeting the count of communities that the user asks for."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from stoc_core.leiden.network import Network
from stoc_core.leiden.objective import INNER, MEMBERS, VOLUME
from stoc_core.leiden.partition import Partitioner
from stoc_core.methods.blend.attributes.selection import SelectedAttributes
from stoc_core.methods.blend.fitting.isolated import are_most_alone, gathered
from stoc_core.methods.blend.fitting.links import Choice, Linkage
from stoc_core.methods.blend.options import BlendOptions
from stoc_core.storage.arrays import unique

LEADING_WEIGHT = 1.0
"""Of the attributes, where links cannot give the count."""


def needs_attributes(links: Linkage, options: BlendOptions, selected: SelectedAttributes) -> bool:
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


def fewest_possible(network: Network, options: BlendOptions) -> int:
    """Under `connected`, the components that hold a member. 0 if nothing sets a limit."""
    if not (options.communities and options.connected):
        return 0
    shape = network.free, network.free
    matrix = sparse.csr_array((network.weights, network.neighbours, network.offsets), shape)
    components = connected_components(matrix, directed=False)[1]
    return len(unique(components[network.rows[:, MEMBERS] > 0]))


def with_count(whole: Partitioner, choice: Choice, count: int) -> Choice:
    recipe = replace(choice.recipe, count=count)
    return Choice(recipe, whole.find(recipe, gathered(whole.network, recipe, choice.groups)))
