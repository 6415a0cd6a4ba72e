"""The steps of a run."""

from functools import partial

import numpy as np

from stoc.spark.blend import isolated
from stoc.spark.blend.isolated import Placed
from stoc.spark.blend.level import Vertices
from stoc.spark.blend.names import Owners
from stoc.spark.blend.profiles import with_profiles
from stoc.spark.blend.sample import miniature, sampling_of
from stoc.spark.blend.sweeps import Sweeper
from stoc.spark.blend.totals import Standing, Subtotals
from stoc.spark.blend.weighing import survey, weighed
from stoc.spark.graph import BlockGraph, Groups, Layout, Nodes
from stoc.spark.job import Job, Mail
from stoc.spark.options import Limits
from stoc.spark.records import Inbox, Outbox
from stoc_core.attributes.features import Features
from stoc_core.leiden.objective import MEMBERS, Recipe
from stoc_core.methods.blend.fitting.model import fit_model
from stoc_core.methods.blend.options import BlendOptions
from stoc_core.methods.contract import EarlierRun
from stoc_core.storage.arrays import NONE

REFUSED = {
    "communities": "Steer their number with resolution.",
    "max_size": "Ask for smaller communities with a higher resolution.",
    "connected": "Run components on the edges within the communities afterwards.",
    "levels": "Run again on the edges within the communities.",
    "together": "Merge those nodes beforehand.",
}

_HUB_DEGREE = 2**20
SWEEPS, PLAIN = 1, 0


def run(job: Job, graph: BlockGraph, options: BlendOptions, limits: Limits) -> Mail:
    layout, hub_degree = graph.layout, limits.hub_degree or _HUB_DEGREE
    weighing = survey(job, graph, hub_degree, options.seed)
    nodes = weighed(job, graph, weighing)
    sampling = sampling_of(graph, nodes, limits.sample_size, options.seed)
    sweeper = Sweeper(job, Owners(layout.bounds), limits.driver_budget, hub_degree, sampling)
    plain = recipe = Recipe(options.resolution if isinstance(options.resolution, float) else 1.0)
    swept = sweeper.sweep(nodes, plain)

    sample = miniature(job, graph, nodes, swept.result, sampling)
    model = fit_model(sample, Features(sample, layout.attributes), options, EarlierRun())
    recipe = model.levels[0].recipe
    import stoc.spark.blend.sweeps as sw; sw.DEBUG and print(sample, recipe)
    by_type = np.array([model.scale.factor(sample.types[name]) for name in layout.type_names])
    if by_type.min() < 1:
        job.release(nodes.mail)
        nodes = weighed(job, graph, weighing._replace(by_type=by_type))
        swept = sweeper.sweep(nodes, plain)
    if recipe.attribute_weight and model.projection.dimensions:
        nodes = with_profiles(job, graph, nodes, model.projection)
    for _ in range(SWEEPS if recipe != plain else PLAIN):
        swept = sweeper.sweep(nodes, recipe, swept)
    groups = sweeper.polished(nodes, recipe, swept)

    inputs = []
    has_isolated = nodes.size.totals[0, MEMBERS] < layout.member_count
    if has_isolated and nodes.dimensions and model.learned.places_isolated:
        groups = job.keep(groups.only(Standing, Subtotals))
        inputs.append(isolated.place(job, graph, nodes, groups, recipe, model.projection))
    own = graph.links.only(Nodes), nodes.mail.only(Vertices), groups.only(Standing)
    return job.step(partial(_groups, layout), *own, *inputs)


def _groups(layout: Layout, block: int, inbox: Inbox) -> Outbox:
    """A member that nothing has placed stands alone, under its own number."""
    nodes, names = inbox.one(Nodes), inbox.one(Vertices).names
    groups, is_node = nodes.first + np.arange(len(nodes.is_member)), names < layout.node_count
    groups[names[is_node] - nodes.first] = inbox.one(Standing).groups[is_node]
    for placed in inbox.each(Placed):
        groups[placed.nodes - nodes.first] = placed.groups
    yield block, Groups([np.where(nodes.is_member, groups, NONE)])
