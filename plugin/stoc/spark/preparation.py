"""From two frames to a graph in blocks. It means what the same rows would mean in files."""

from dataclasses import replace
from functools import partial

import numpy as np
from pyspark.sql import DataFrame

from stoc.sources.files.nodes import unknown_names
from stoc.spark import attributes
from stoc.spark.attributes import Drawn, Reading
from stoc.spark.graph import BlockGraph, Layout, Rows, Seeds
from stoc.spark.job import Job, Mail
from stoc.spark.numbering import (
    Answer,
    Census,
    EdgeCensus,
    Entries,
    OwnCells,
    OwnNodes,
    list_links,
    number_nodes,
    send_edges,
)
from stoc.spark.options import Request
from stoc.spark.reading import (
    Chunk,
    LinkColumns,
    ListedNodes,
    NodeColumns,
    Question,
    Seen,
    check_names,
)
from stoc.spark.records import Inbox, Outbox, joined
from stoc_core.engine.seeds import seed_warnings
from stoc_core.errors import InputError
from stoc_core.graph.selection import LEFT_OUT_MEMBERS, Selection
from stoc_core.runtime.settings import did_you_mean
from stoc_core.storage.arrays import offsets_of

_STAGE, _STEPS = "Preparing the graph", 5
_SMALLEST_HUB, _HUBS_A_SHARE = 1_000, 16


def prepare(
    job: Job, nodes: DataFrame | None, edges: DataFrame | None, request: Request, edge_rows: int
) -> BlockGraph:
    selection, limits = request.selection, request.limits
    columns = NodeColumns.find(["id"] if nodes is None else nodes.columns, request)
    job.progress(_STAGE, 0, _STEPS)
    read = _read(job, nodes, columns, edges, request)
    label_sets, type_names = _names(job, job.collect(read, Seen), columns, selection)

    job.progress(_STAGE, 1, _STEPS)
    share = 2 * edge_rows // job.blocks
    hub_degree = limits.hub_degree or max(share // _HUBS_A_SHARE, _SMALLEST_HUB)
    numbering = partial(number_nodes, selection, label_sets, hub_degree)
    numbered = job.keep(job.step(numbering, read.only(ListedNodes, Question)))
    census = job.collect(numbered, Census)
    layout = _layout(census, type_names, label_sets, selection)
    if nodes is not None:
        job.warnings += _unlisted(census, selection)

    job.progress(_STAGE, 2, _STEPS)
    cell_bytes = sum(each.cell_bytes for each in census)
    sampled = attributes.sampled_share(layout.member_count, cell_bytes, limits.sample_size)
    sending = partial(_send_and_draw, layout, request.options.seed, sampled)
    sent = job.keep(job.step(sending, read.only(Chunk), numbered.only(Answer, OwnNodes, OwnCells)))
    job.release(read)
    reports = job.inbox(sent)
    layout = replace(
        layout,
        type_counts=np.sum([each.type_counts for each in reports.each(EdgeCensus)], axis=0),
        is_weighted=any(each.is_weighted for each in reports.each(EdgeCensus)),
    )

    job.progress(_STAGE, 3, _STEPS)
    links = job.pin(
        job.step(partial(list_links, layout), sent.only(Entries), numbered.only(OwnNodes))
    )
    job.release(sent)

    job.progress(_STAGE, 4, _STEPS)
    own = numbered.only(OwnNodes, OwnCells)
    layout, rows, sample = _with_values(job, layout, own, columns, reports.all(Drawn), request)
    job.release(numbered)
    job.progress(_STAGE, _STEPS, _STEPS)
    return BlockGraph(layout, links, rows, sample)


def _read(
    job: Job,
    nodes: DataFrame | None,
    columns: NodeColumns,
    edges: DataFrame | None,
    request: Request,
) -> Mail:
    parts = []
    if (seed := request.seed_property) and seed not in columns.properties:
        raise InputError(
            f"seed_property names {seed!r}, but no node has that property. "
            f"{did_you_mean(seed, columns.offered)}"
        )
    if nodes is not None:
        job.warnings += columns.warnings
        parts.append(job.read(columns.select(nodes), partial(columns.read, job.blocks)))
    if edges is not None:
        of_edges = LinkColumns.find(edges.columns, request)
        of_edges.check_ids(edges)
        job.warnings += of_edges.warnings
        parts.append(job.read(of_edges.select(edges), partial(of_edges.read, job.blocks)))
    return job.keep(*parts)


def _names(
    job: Job, seen: list[Seen], columns: NodeColumns, selection: Selection
) -> tuple[list[tuple[str, ...]], list[str]]:
    """All sets of labels and the selected types, once the selection is checked against them."""
    label_sets = sorted({(), *(each for part in seen for each in part.label_sets)})
    type_names = sorted({name for part in seen for name in part.type_names} - {""})
    check_names("sets of labels", len(label_sets))
    check_names("relationship types", len(type_names))
    labels = {label for each in label_sets for label in each}
    for fault in unknown_names(selection, labels, columns.offered):
        raise InputError(f"nodes: {' '.join(fault)}")
    for label in selection.members:
        if not any(label in each and selection.takes_node(each) for each in label_sets):
            raise InputError(f"nodes: {LEFT_OUT_MEMBERS.format(label=label)}")
    by_type = () if isinstance(selection.weight, str) else selection.weight
    job.warnings += [
        f"edges: no edge has the type {name!r}. {did_you_mean(name, type_names)}"
        for name in dict.fromkeys([*selection.relationship_types, *by_type])
        if name not in type_names
    ]
    if skipped := sum(part.skipped for part in seen):
        example = min(part.skipped_example for part in seen if part.skipped)
        job.warnings.append(
            f"edges: {skipped:,} whose weight is not a finite number of at least 0 were skipped "
            f"{example}"
        )
    return label_sets, ["", *filter(selection.takes_edge, type_names)]


def _layout(
    census: list[Census],
    type_names: list[str],
    label_sets: list[tuple[str, ...]],
    selection: Selection,
) -> Layout:
    """Without what edges and cells have yet to tell."""
    bounds = offsets_of(np.array([each.nodes for each in census]))
    if bounds[-1] >= 2**31:
        raise InputError(
            f"The graph has {bounds[-1]:,} nodes, and a run takes fewer than 2^31. Select a part."
        )
    hubs = joined((each.hubs + int(bounds[at]) for at, each in enumerate(census)), np.int32)
    members, no_edges = sum(each.members for each in census), np.zeros(len(type_names), np.int64)
    selection = selection.model_copy(update={"caption": ""})
    return Layout(bounds, hubs, members, type_names, no_edges, False, label_sets, selection, {})


def _unlisted(census: list[Census], selection: Selection) -> list[str]:
    if not (count := sum(each.unlisted for each in census)):
        return []
    example = min(each.first_unlisted for each in census if each.unlisted)
    fate = (
        "Their edges were skipped, since nodes are selected by label"
        if selection.filters_nodes
        else "These were added without labels or properties"
    )
    return [
        f"Edges name nodes that are not listed, such as {example!r} ({count:,} in all). {fate}."
    ]


def _send_and_draw(layout: Layout, seed: int, share: float, block: int, inbox: Inbox) -> Outbox:
    yield from send_edges(layout, block, inbox)
    yield from attributes.draw_sample(layout, seed, share, block, inbox)


def _with_values(
    job: Job, layout: Layout, own: Mail, columns: NodeColumns, drawn: list[Drawn], request: Request
) -> tuple[Layout, Mail, Rows]:
    found, sample, reader, warnings = attributes.infer(
        layout, columns, drawn, request.uses_attributes
    )
    layout, seed = replace(layout, attributes=found), request.seed_property
    rows = job.keep(job.step(partial(attributes.read_rows, layout, reader, seed), own))
    readings = job.collect(rows, Reading)
    job.warnings += warnings
    held = {name for each in readings for name in each.held}
    if len(sample.numbers) < layout.member_count and (missed := sorted(held & reader.unseen)):
        job.warnings.append(
            f"nodes: these properties are too rare to be in the sample, and are not used: "
            f"{', '.join(missed)}. Raise sample_size to use them."
        )
    if seed:
        is_absent = bool(layout.member_count) and not any(each.seeded for each in readings)
        unusable = sum(each.unusable_seeds for each in readings)
        job.warnings += seed_warnings(seed, is_absent, unusable, 0, np.empty(0, np.int64))
    layout = replace(layout, attributes=attributes.with_whole_ranges(layout, readings))
    return layout, rows.only(Rows, Seeds), sample
