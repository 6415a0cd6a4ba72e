"""From an input to a graph in blocks."""

from dataclasses import replace
from functools import partial

import numpy as np

from stoc.spark import attributes
from stoc.spark.attributes import Drawn, Reading
from stoc.spark.graph import BlockGraph, Layout, Rows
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
    Cells,
    Chunk,
    Input,
    ListedNodes,
    Question,
    Seen,
    check_names,
)
from stoc.spark.records import Inbox, Outbox, joined
from stoc.spark.remarks import Remarks, once_each
from stoc.spark.spellings import Spellings
from stoc_core.engine.seeds import seed_warnings
from stoc_core.errors import InputError
from stoc_core.graph.selection import Selection
from stoc_core.storage.arrays import offsets_of

_STAGE, _STEPS = "Preparing the graph", 5
_SMALLEST_HUB, _HUBS_A_SHARE = 1_000, 16


def prepare(job: Job, source: Input, request: Request, edge_rows: int) -> BlockGraph:
    selection, limits = request.selection, request.limits
    job.progress(_STAGE, 0, _STEPS)
    read = job.keep(*source.read(job))
    reports = job.inbox(read)
    job.warnings += once_each(reports.each(Remarks))
    label_sets, type_names = _names(job, reports.all(Seen), source, selection)

    job.progress(_STAGE, 1, _STEPS)
    share = 2 * edge_rows // job.blocks
    hub_degree = limits.hub_degree or max(share // _HUBS_A_SHARE, _SMALLEST_HUB)
    adds_unlisted = source.adds_unlisted and not selection.filters_nodes
    numbering = partial(number_nodes, selection, label_sets, hub_degree, adds_unlisted)
    numbered = job.keep(job.step(numbering, read.only(ListedNodes, Question)))
    census = job.collect(numbered, Census)
    layout = _layout(census, type_names, label_sets, selection)
    job.warnings += _unlisted(census, adds_unlisted)
    if garbled := [each.first_garbled for each in census if each.first_garbled]:
        job.warnings.append(
            f"Keys such as {min(garbled)!a} have lost characters, so different nodes may have "
            "become one. Save the files as UTF-8."
        )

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
    layout, rows, sample = _with_values(job, layout, own, source.cells, reports.all(Drawn), request)
    job.release(numbered)
    job.progress(_STAGE, _STEPS, _STEPS)
    return BlockGraph(layout, links, rows, sample)


def _names(
    job: Job, seen: list[Seen], source: Input, selection: Selection
) -> tuple[list[tuple[str, ...]], list[str]]:
    """All sets of labels and the selected types, once the selection is checked against them."""
    label_sets = sorted({(), *(each for part in seen for each in part.label_sets)})
    type_names = sorted({name for part in seen for name in part.type_names} - {""})
    check_names("sets of labels", len(label_sets))
    check_names("relationship types", len(type_names))
    job.warnings += source.review(label_sets, type_names)
    if keyless := sum(part.keyless for part in seen):
        job.warnings.append(f"Skipped {keyless:,} nodes with no text or number as key.")
    if skipped := sum(part.skipped for part in seen):
        example = min(part.first_skipped for part in seen if part.skipped)
        job.warnings.append(
            "Edges whose weight is not a finite number of at least 0 were skipped, such as that "
            f"from {example} ({skipped:,} in all)."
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
    return Layout(bounds, hubs, members, type_names, no_edges, False, label_sets, selection, {})


def _unlisted(census: list[Census], are_added: bool) -> list[str]:
    count = sum(each.unlisted for each in census)
    if not count or not any(each.listed for each in census):
        return []
    example = min(each.first_unlisted for each in census if each.unlisted)
    if not any(each.met for each in census):
        raise InputError(
            f"No edge names a listed node. Edges have ends like {example!r}, and keys are compared "
            "exactly, as text. Name the columns of the key, the source and the target."
        )
    fate = (
        "These were added without labels or properties" if are_added else "Their edges were skipped"
    )
    return [
        f"Edges name nodes that are not listed, such as {example!r} ({count:,} in all). {fate}."
    ]


def _send_and_draw(layout: Layout, seed: int, share: float, block: int, inbox: Inbox) -> Outbox:
    yield from send_edges(layout, block, inbox)
    yield from attributes.draw_sample(layout, seed, share, block, inbox)


def _with_values(
    job: Job, layout: Layout, own: Mail, cells: Cells, drawn: list[Drawn], request: Request
) -> tuple[Layout, Mail, Rows]:
    found, seed = attributes.infer(layout, cells, drawn, request), request.seed_property
    layout = replace(layout, attributes=found.attributes)
    rows = job.keep(job.step(partial(attributes.read_rows, layout, found.reader, seed), own))
    reports = job.inbox(rows)
    found.reader.check(reports.all(Spellings))
    readings = reports.all(Reading)
    job.warnings += once_each([Remarks(found.warnings), *reports.each(Remarks)])
    missed = found.unseen.intersection(name for each in readings for name in each.held)
    if missed and len(found.sample.numbers) < layout.member_count:
        job.warnings.append(
            "These properties are too rare to be in the sample, and are not used: "
            f"{', '.join(sorted(missed))}. Raise sample_size to use them."
        )
    if seed:
        is_absent = bool(layout.member_count) and not any(each.seeded for each in readings)
        unusable = sum(each.unusable_seeds for each in readings)
        job.warnings += seed_warnings(seed, is_absent, unusable, 0, np.empty(0, np.int64))
        if any(each.unnumbered_seeds for each in readings):
            job.warnings.append(
                f"Groups in {seed!r} get new ids where their value is no whole number up to 2^52."
            )
    return (
        replace(layout, attributes=attributes.with_whole_ranges(layout, readings)),
        rows,
        found.sample,
    )
