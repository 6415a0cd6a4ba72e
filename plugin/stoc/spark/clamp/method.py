"""One machine's solver, on members that lie in blocks, within the limit that the centres set."""

from functools import partial

import numpy as np

from stoc.spark import components
from stoc.spark.clamp.members import BlockMembers
from stoc.spark.clamp.views import make_parts
from stoc.spark.graph import BlockGraph, Layout
from stoc.spark.job import Job, Mail
from stoc.spark.options import Limits
from stoc_core.errors import InputError
from stoc_core.methods.components.options import ComponentsOptions
from stoc_core.methods.papers.clamp.options import ClampOptions
from stoc_core.methods.papers.clamp.solver import first_model, iterations, warnings_of
from stoc_core.methods.papers.clamp.start import MOST_FOUND, SPARE_DIMENSIONS
from stoc_core.methods.papers.problem import MOST_WORDS, random_from

REFUSED = {
    "members": "With the method clamp every node is a member. Leave it out, or choose blend.",
    "max_rounds": "With the method clamp, set max_iterations.",
}
_STAGE = "Running CLAMP"


def run(job: Job, graph: BlockGraph, options: ClampOptions, limits: Limits) -> Mail:
    layout, size = graph.layout, graph.layout.node_count
    check_width = partial(_check_width, layout, options, limits)
    check_width(0)
    job.progress(_STAGE, 0, None)
    members = size > 1 and BlockMembers(job, size, *make_parts(job, graph, options, check_width))
    if not (members and members.moments):  # they differ in nothing, as in a clique
        return components.run(job, graph, ComponentsOptions(), limits)

    model = first_model(members, size, options, random_from(options.seed))
    for iteration in iterations(members, model, options):
        job.progress(_STAGE, iteration.number, None)
        if iteration.movement <= options.tolerance:
            break
    groups, found = members.groups(layout)
    job.warnings += warnings_of(found, options)
    return groups


def _check_width(layout: Layout, options: ClampOptions, limits: Limits, columns: int) -> None:
    """The start takes a few more rows than there are centres, and those even without edges."""
    size = layout.node_count
    texts = sum(each.kind == "text" for each in layout.attributes.values())
    width = size * max(int(np.count_nonzero(layout.type_counts)), 1) + columns + texts * MOST_WORDS
    count = min(options.communities or MOST_FOUND, size)
    if (needed := width * (count + SPARE_DIMENSIONS)) > limits.centre_budget:
        cure = "Ask for fewer communities" if options.communities else "Set communities"
        raise InputError(
            f"CLAMP's centres need at least {needed:,} numbers on the driver and in every task, "
            f"and centre_budget is {limits.centre_budget:,}. Each of up to {count:,} centres has "
            "one for every node and relationship type, and one for every category and item. "
            f"{cure}, use fewer types or attributes, raise centre_budget, or choose blend."
        )
