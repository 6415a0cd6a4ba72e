"""The steps of a run."""

from functools import partial
from typing import NamedTuple

import numpy as np

from stoc.spark.blend import isolated
from stoc.spark.blend.isolated import Placed
from stoc.spark.blend.level import Level, Size, Vertices
from stoc.spark.blend.names import Owners
from stoc.spark.blend.profiles import with_profiles
from stoc.spark.blend.sample import Miniature, miniature, sampling_of
from stoc.spark.blend.sweeps import Sweeper
from stoc.spark.blend.totals import Standing
from stoc.spark.blend.weighing import survey, weighed
from stoc.spark.graph import BlockGraph, Groups, Layout, Nodes
from stoc.spark.job import Job, Mail
from stoc.spark.options import Limits
from stoc.spark.records import Inbox, Outbox
from stoc_core.attributes.features import Features
from stoc_core.leiden.objective import MEMBERS, VOLUME, Recipe
from stoc_core.leiden.partition import counts_as_large
from stoc_core.methods.blend.attributes.projection import Projection
from stoc_core.methods.blend.fitting.choice import HIGHEST_WEIGHT
from stoc_core.methods.blend.fitting.model import FittedModel, StandingFor, fit_model
from stoc_core.methods.blend.options import BlendOptions
from stoc_core.methods.contract import EarlierRun
from stoc_core.storage.arrays import NONE, Floats

REFUSED = {
    "communities": "Steer their number with resolution.",
    "max_size": "Ask for smaller communities with a higher resolution.",
    "connected": "Run components on the edges within the communities afterwards.",
    "levels": "Run again on the edges within the communities.",
    "together": "Merge those nodes beforehand.",
}

_HUB_DEGREE = 2**20
"""It may not follow the number of blocks, since a hub moves later than other nodes."""
_MOST_ROUNDS = 8
_FEWEST_MEMBERS = 2_000
"""On fewer, a vocabulary costs more to learn than it saves."""
_MOST_GUESSED = 0.2
_FITTING = "Fitting the model"


class Model(NamedTuple):
    recipe: Recipe
    projection: Projection
    by_type: Floats
    """A factor for the edges of each."""
    places_isolated: bool


def run(job: Job, graph: BlockGraph, options: BlendOptions, limits: Limits) -> Mail:
    layout, hub_degree = graph.layout, limits.hub_degree or _HUB_DEGREE

    # 1. Partition by links alone.
    weighing = survey(job, graph, hub_degree, options.seed)
    nodes = weighed(job, graph, weighing)
    owners, most_rounds = Owners(layout.bounds), limits.max_rounds or _MOST_ROUNDS
    sweeper = Sweeper(job, owners, limits.driver_budget, hub_degree, most_rounds, options.seed)
    plain = Recipe(options.resolution if isinstance(options.resolution, float) else 1.0)
    if not _has_choices(layout, options):
        groups = sweeper.finished(nodes, plain, sweeper.sweep(nodes, plain))
        return _as_groups(job, graph, nodes, groups)
    sampling = sampling_of(graph, nodes, limits.sample_size, options.seed)
    swept = sweeper.sweep(nodes, plain, sampling=sampling)

    # 2. Fit the model on a sample of those groups.
    job.progress(_FITTING, 0, 1)
    model = _fit(
        job, layout, miniature(job, graph, nodes, swept.result, sampling), nodes.size, options
    )
    job.progress(_FITTING, 1, 1)
    if model.by_type.min() < 1:
        job.release(nodes.mail)
        nodes = weighed(job, graph, weighing._replace(by_type=model.by_type))
        swept = sweeper.sweep(nodes, plain)

    # 3. Improve the partition under the model's objective.
    if model.recipe.attribute_weight and model.projection.dimensions:
        nodes = with_profiles(job, graph, nodes, model.projection)
    if model.recipe != plain:
        swept = sweeper.sweep(nodes, model.recipe, swept)
    groups = sweeper.finished(nodes, model.recipe, swept)

    # 4. Place the members that have no link.
    has_isolated = nodes.size.totals[0, MEMBERS] < layout.member_count
    if not (has_isolated and nodes.dimensions and model.places_isolated):
        return _as_groups(job, graph, nodes, groups)
    placed = isolated.place(job, graph, nodes, groups, model.recipe, model.projection)
    return _as_groups(job, graph, nodes, groups, placed)


def _has_choices(layout: Layout, options: BlendOptions) -> bool:
    has_attributes = bool(layout.attributes) and options.attribute_weight != 0
    has_types = np.count_nonzero(layout.type_counts) > 1
    return bool(
        layout.member_count and (has_attributes or has_types or options.resolution == "auto")
    )


def _fit(
    job: Job, layout: Layout, miniature: Miniature, whole: Size, options: BlendOptions
) -> Model:
    """Of all that one machine finds on the sample, its groups are dropped."""
    sample = miniature.graph
    standing_for = StandingFor(counts_as_large(whole.linked, 2 * whole.links), miniature.made_up)
    features = Features(sample, layout.attributes)
    fitted = fit_model(sample, features, options, EarlierRun(), standing_for)
    recipe = fitted.levels[0].recipe
    where = "" if sample.member_count == layout.member_count else "In the sample: "
    job.warnings += [where + warning for warning in fitted.learned.warnings]
    is_chosen = (
        layout.attributes and options.attribute_weight is None and options.resolution != "auto"
    )
    if is_chosen and miniature.is_partial and (doubt := _doubt(layout, miniature, fitted)):
        job.warnings.append(
            f"The attributes may count for less than they would on one machine, since {doubt}. "
            f"Raise sample_size, or set attribute_weight: at {HIGHEST_WEIGHT:g} attributes lead."
        )
    by_type = np.array([fitted.scale.factor(sample.types[name]) for name in layout.type_names])
    return Model(recipe, fitted.projection, by_type, fitted.learned.places_isolated)


def _doubt(layout: Layout, miniature: Miniature, fitted: FittedModel) -> str | None:
    """A sample errs against attributes, so there is none if they got the highest weight."""
    recipe, rows = fitted.levels[0].recipe, fitted.network.rows
    if recipe.is_led_by_attributes and recipe.attribute_weight >= HIGHEST_WEIGHT:
        return None
    if (members := int(rows[:, MEMBERS] @ (rows[:, VOLUME] > 0))) < _FEWEST_MEMBERS:
        return f"the sample has only {members:,} members with links"
    if layout.member_count < layout.node_count and miniature.guessed > _MOST_GUESSED:
        return "the sample lacks many of the links between members and carriers"
    return "it was a close call in the sample" if fitted.is_close_call else None


def _as_groups(job: Job, graph: BlockGraph, nodes: Level, groups: Mail, *placed: Mail) -> Mail:
    own = graph.links.only(Nodes), nodes.mail.only(Vertices), groups.only(Standing)
    return job.step(partial(_groups, graph.layout), *own, *placed)


def _groups(layout: Layout, block: int, inbox: Inbox) -> Outbox:
    """A member that nothing has placed stands alone, under its own number."""
    nodes, names = inbox.one(Nodes), inbox.one(Vertices).names
    groups, is_node = nodes.first + np.arange(len(nodes.is_member)), names < layout.node_count
    groups[names[is_node] - nodes.first] = inbox.one(Standing).groups[is_node]
    for placed in inbox.each(Placed):
        groups[placed.nodes - nodes.first] = placed.groups
    yield block, Groups([np.where(nodes.is_member, groups, NONE)])
