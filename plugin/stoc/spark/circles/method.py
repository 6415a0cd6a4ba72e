"""Tune on a sample, sketch the neighbourhoods, and grow all seeds until they have settled."""

from functools import partial
from typing import NamedTuple

import numpy as np

from stoc.spark.circles.claims import News, State, Unsettled, advance, begin
from stoc.spark.circles.profiles import Measure, Profiles
from stoc.spark.circles.semantic import sweep_semantic
from stoc.spark.circles.sketches import Level
from stoc.spark.circles.tuning import SampleSpace
from stoc.spark.circles.wiring import Wiring
from stoc.spark.graph import BlockGraph, Groups, Layout, Nodes, Rows
from stoc.spark.job import Job, Mail
from stoc.spark.options import Limits
from stoc.spark.records import Inbox, Outbox
from stoc_core.errors import InputError
from stoc_core.methods.options import LabelingOptions

REFUSED = {
    "exact": "Raise sketch_size to compare neighbourhoods more closely.",
    "members": "With the method stoc every node is a member. Leave it out, or choose blend.",
}
MOST_ROUNDS = 1_000
_ROUNDS_A_CHECKPOINT = 4


class _Hubs(NamedTuple):
    profiles: Profiles


def run(job: Job, graph: BlockGraph, options: LabelingOptions, limits: Limits) -> Mail:
    space = SampleSpace(job, graph, options)
    measure, most_rounds = Measure.of(space), limits.max_rounds or MOST_ROUNDS
    if options.mode == "sc":
        groups = sweep_semantic(job, graph, measure, most_rounds)
        cause, cure = "its clusters are very many", "Raise"
    else:
        profiles = _profiles(job, graph, space, measure)
        groups = _sweep_links(job, graph.layout, profiles, measure, most_rounds)
        cause, cure = "its clusters stretch over many links", "Lower"
    if groups is None:
        raise InputError(
            f"The method stoc has not settled after {most_rounds:,} rounds, since {cause}. "
            f"{cure} tau, which is {space.tuned.tau:g}, or raise max_rounds, or choose blend."
        )
    return groups


def _profiles(job: Job, graph: BlockGraph, space: SampleSpace, measure: Measure) -> Mail:
    """Each block's `Wiring`, and the `Profiles` of its rows."""
    sketches = space.block_sketches
    inputs = sketches.wiring, graph.rows.only(Rows), sketches.level(space.tuned.hops).only(Level)
    described = job.step(partial(_describe, graph.layout, measure), *inputs)
    pinned = job.pin(job.step(_add_hubs, sketches.wiring, described))
    job.release(sketches.wiring, *sketches.levels)
    return pinned


def _sweep_links(
    job: Job, layout: Layout, profiles: Mail, measure: Measure, most_rounds: int
) -> Mail | None:
    """The `Groups`, unless they take more rounds."""
    mail = job.step(begin, profiles)
    kept: list[Mail] = []
    for number in range(1, most_rounds + 1):
        mail = job.step(partial(advance, measure, number), profiles, mail.only(State, News))
        if number % _ROUNDS_A_CHECKPOINT and number < most_rounds:
            continue
        mail = job.keep(mail)
        job.release(*kept)
        kept = [mail]
        job.progress("Growing clusters", number, None)
        if not any(each.rows for each in job.collect(mail, Unsettled)):
            job.release(profiles)
            return job.step(partial(_groups, layout), mail.only(State))
    return None


def _describe(layout: Layout, measure: Measure, block: int, inbox: Inbox) -> Outbox:
    own = measure.profiles(layout, inbox.one(Nodes), inbox.one(Rows), inbox.one(Level).sketches)
    yield block, own
    if len(rows := np.flatnonzero(np.isin(own.nodes, layout.hubs))):
        hubs = _Hubs(own.take(rows))
        yield from ((other, hubs) for other in range(len(layout.bounds) - 1))


def _add_hubs(block: int, inbox: Inbox) -> Outbox:
    hubs = (each.profiles for each in inbox.each(_Hubs))
    yield block, Profiles.join([inbox.one(Profiles), *hubs])
    yield block, inbox.one(Wiring)


def _groups(layout: Layout, block: int, inbox: Inbox) -> Outbox:
    own = layout.bounds[block + 1] - layout.bounds[block]
    yield block, Groups([inbox.one(State).own.seeds[:own].astype(np.int64)])
