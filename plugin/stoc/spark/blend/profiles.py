"""Each block projects its nodes' values, and then mixes in their neighbours', step by step."""

from functools import partial
from typing import NamedTuple

import numpy as np

from stoc.spark.blend.level import Borders, Ghosts, Level, Lists, Profiles, Size, Vertices
from stoc.spark.blend.packing import Packed
from stoc.spark.graph import BlockGraph, Layout, Rows
from stoc.spark.job import Job
from stoc.spark.records import Inbox, Outbox
from stoc_core.leiden.objective import MEMBERS, PROFILED
from stoc_core.methods.blend.attributes.projection import Projection
from stoc_core.methods.blend.profiles import RELAYS, SMOOTHINGS, ByteProfiles, in_bytes, smoothed
from stoc_core.storage.arrays import Ints, Tree


class Smoothing(NamedTuple):
    own: ByteProfiles
    profiles: ByteProfiles


class GhostProfiles(NamedTuple):
    profiles: ByteProfiles


def with_profiles(job: Job, graph: BlockGraph, nodes: Level, projection: Projection) -> Level:
    """It takes the place of `nodes`."""
    layout, share = graph.layout, nodes.with_lists(dimensions=0)
    work = partial(_project, layout, projection.save())
    mail = job.step(work, share.only(Vertices, Borders), graph.rows.only(Rows))
    for _ in range(RELAYS if layout.member_count < layout.node_count else 0):
        mail = job.step(_relay, share, mail)
    for _ in range(SMOOTHINGS - 1):
        mail = job.step(_smooth, share, mail)
    links = nodes.mail.only(Lists, Ghosts, Borders)
    level = Level.pinned(job, projection.dimensions, links, job.step(_finish, share, mail))
    job.release(nodes.mail)
    return level


def projected(layout: Layout, projection: Tree, rows: Rows, positions: Ints) -> ByteProfiles:
    """The own values of some nodes."""
    features = layout.features_of(rows)
    restored = Projection.restore(projection, features)
    return in_bytes(restored(features, positions, np.zeros_like(positions)))


def _project(layout: Layout, projection: Tree, block: int, inbox: Inbox) -> Outbox:
    """Only the first twin of a hub has its values. The others, which come last, pass theirs on."""
    names = inbox.one(Vertices).names
    positions = (names[names < layout.node_count] - layout.bounds[block]).astype(np.int32)
    own = projected(layout, projection, inbox.one(Rows), positions)
    own = np.pad(own, ((0, len(names) - len(own)), (0, 0)))
    return _shared(block, inbox, Smoothing(own, own))


def _relay(block: int, inbox: Inbox) -> Outbox:
    before, after = _smoothed(inbox)
    is_member = inbox.one(Vertices).column(MEMBERS) > 0
    after[is_member] = before.profiles[is_member]
    return _shared(block, inbox, Smoothing(before.own, after))


def _smooth(block: int, inbox: Inbox) -> Outbox:
    before, after = _smoothed(inbox)
    return _shared(block, inbox, Smoothing(before.own, after))


def _finish(block: int, inbox: Inbox) -> Outbox:
    vertices, profiles = inbox.one(Vertices), _smoothed(inbox)[1]
    profiles[vertices.column(MEMBERS) == 0] = 0
    vertices.columns[PROFILED] = Packed.of(np.asarray(profiles.any(axis=1)))
    size = Size.of(vertices, inbox.one(Lists).adjacency)
    return ((block, record) for record in (vertices, Profiles(Packed(profiles, 1)), size))


def _smoothed(inbox: Inbox) -> tuple[Smoothing, ByteProfiles]:
    before, ghosts = inbox.one(Smoothing), inbox.each(GhostProfiles)
    profiles = np.concatenate([before.profiles, *(each.profiles for each in ghosts)])
    return before, smoothed(profiles, before.own, inbox.one(Lists).adjacency)


def _shared(block: int, inbox: Inbox, smoothing: Smoothing) -> Outbox:
    yield block, smoothing
    for other, vertices in inbox.one(Borders).each():
        yield other, GhostProfiles(smoothing.profiles[vertices])
