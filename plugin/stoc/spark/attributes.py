"""Attributes are inferred from a sample on the driver, and then read by every block."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from stoc.spark.graph import Keys, Layout, Rows, Seeds, Stored
from stoc.spark.numbering import OwnCells, OwnNodes, cells_in
from stoc.spark.options import Request
from stoc.spark.reading import Cells
from stoc.spark.records import DRIVER, Inbox, Outbox
from stoc.spark.remarks import Remarks
from stoc.spark.spellings import Spellings, unprecedented
from stoc_core.attributes.encoding import numbers_of
from stoc_core.attributes.inference import infer_attributes
from stoc_core.engine.seeds import seeds_in
from stoc_core.errors import InputError
from stoc_core.graph.attributes import Attribute, Attributes
from stoc_core.graph.values import Values
from stoc_core.storage.arrays import indices_of
from stoc_core.storage.hashing import Purpose, draw
from stoc_core.storage.runs import take_runs

_SAMPLE_BYTES, _SMALLEST_SAMPLE = 2**26, 2_000
_PRECEDENTS, _PRECEDENT_BYTES = 4_096, 2**18


class Drawn(NamedTuple):
    rows: Rows
    """Without values."""
    cells: pa.Table


class Reading(NamedTuple):
    """What a block has found in its cells."""

    ranges: dict[str, tuple[float, float]]
    held: list[str]
    """The properties of which it has a value."""
    seeded: int
    unusable_seeds: int
    unnumbered_seeds: int


def sampled_share(members: int, cell_bytes: int, sample_size: int) -> float:
    """Wide rows, as with embeddings, make for a smaller sample."""
    affordable = max(_SAMPLE_BYTES * members // max(cell_bytes, 1), _SMALLEST_SAMPLE)
    return min(sample_size, affordable) / max(members, 1)


def draw_sample(layout: Layout, seed: int, share: float, block: int, inbox: Inbox) -> Outbox:
    own, cells = inbox.one(OwnNodes), inbox.one(OwnCells).table
    chances = draw(own.hashes, seed, Purpose.SAMPLE).view(np.uint64) >> np.uint64(11)
    drawn = indices_of(own.is_member & (chances < share * 2**53))
    numbers = drawn + np.int32(layout.bounds[block])
    rows = Rows(numbers, take_runs(own.keys, drawn), own.labels[drawn], {})
    yield DRIVER, Drawn(rows, cells.take(drawn) if cells.num_columns else cells)


@dataclass(frozen=True)
class Reader:
    """Reads a column alike in all blocks.

    How text is read depends on the whole column: `1,234` on the other numbers, `01/02/2020` on the
    other dates. So each block reads its cells after the same precedents from the sample, and must
    find in those what the driver found.
    """

    cells: Cells
    declared: Attributes
    precedents: dict[str, tuple[pa.Array, Values]]

    def values(self, name: str, table: pa.Table, count: int) -> tuple[Values, list[str]]:
        """With warnings."""
        if name not in table.column_names:
            return Values.missing(count), []
        cells, kind = table[name].combine_chunks(), self.declared.get(name, Attribute()).kind
        if name not in self.precedents:
            return self.cells.values(name, cells, kind)
        before, expected = self.precedents[name]
        values, warnings = self.cells.values(name, pa.concat_arrays([before, cells]), kind)
        _check_alike(name, values.take(np.arange(len(before))), expected)
        return values.take(np.arange(len(before), len(values))), warnings

    def spellings(self, name: str, table: pa.Table, values: Values) -> Outbox:
        if name in self.precedents and name in table.column_names:
            cells = table[name].combine_chunks()
            if len(rows := unprecedented(cells, self.precedents[name][0])):
                yield DRIVER, Spellings(name, cells.take(rows).to_pylist(), values.take(rows))

    def check(self, spellings: list[Spellings]) -> None:
        """Read together, they must have the values that their blocks have found."""
        for name in sorted({each.name for each in spellings}):
            parts = [each for each in spellings if each.name == name]
            cells = pa.array([cell for part in parts for cell in part.cells], pa.large_string())
            together = self.values(name, pa.table({name: cells}), len(cells))[0]
            _check_alike(name, together, Values.join([part.values for part in parts]))


def _check_alike(name: str, found: Values, expected: Values) -> None:
    if replace(found, forms=expected.forms).differs_from(expected).any():
        raise InputError(
            f"nodes: the column {name!r} is not spelled alike in all rows, so a sample cannot "
            "tell how to read it. Cast it to numbers, dates or arrays, or declare its kind."
        )


class Inferred(NamedTuple):
    attributes: Attributes
    sample: Rows
    reader: Reader
    unseen: set[str]
    """The properties that are no attributes because the sample has no value of them."""
    warnings: list[str]


def infer(layout: Layout, source: Cells, drawn: list[Drawn], request: Request) -> Inferred:
    selection, rows = layout.selection, Rows.join([part.rows for part in drawn])
    reader, warnings = Reader(source, selection.declared, {}), []
    kinds = {field.name: field.type for part in drawn for field in part.cells.schema}
    for name, kind in sorted(kinds.items()):
        pieces = [cells_in(part.cells, name, len(part.rows.numbers), kind) for part in drawn]
        cells = pa.concat_arrays(pieces)
        values, found = reader.values(name, pa.table({name: cells}), len(cells))
        rows.values[name] = values
        warnings += found
        if pa.types.is_large_string(kind):
            filled = indices_of(values.forms)[:_PRECEDENTS]
            size = max(cells.take(filled).nbytes, 1)
            filled = filled[: 1 + _PRECEDENT_BYTES * len(filled) // size]
            reader.precedents[name] = cells.take(filled), values.take(filled)
    declared = selection.attributes if request.uses_attributes else {}
    inference = infer_attributes(layout.graph_of(rows), declared)
    attributes = inference.attributes
    warnings += [
        f"The attribute {name!r} is not used, since in the sample {why}."
        for name, why in inference.ignored.items()
        if name in selection.declared and selection.declared[name].weight
    ]
    unused = rows.values.keys() - {*attributes, *selection.keep_properties}
    unseen = {name for name in unused if not rows.values[name].forms.any()}
    absent = Values.missing(len(rows.numbers))
    sample = rows._replace(values={name: rows.values.get(name, absent) for name in attributes})
    return Inferred(attributes, sample, reader, unseen, warnings)


def read_rows(
    layout: Layout, reader: Reader, seed_property: str | None, block: int, inbox: Inbox
) -> Outbox:
    own, cells = inbox.one(OwnNodes), inbox.one(OwnCells).table
    count, ranges = len(own.hashes), {}
    read: dict[str, Values] = {}
    for name in dict.fromkeys(filter(None, [*layout.attributes, seed_property])):
        read[name], warnings = reader.values(name, cells, count)
        yield DRIVER, Remarks(warnings)
        if name not in layout.attributes or layout.attributes[name].kind != "text":
            yield from reader.spellings(name, cells, read[name])
    values = {name: read[name] for name in layout.attributes}
    for name, attribute in layout.attributes.items():
        if attribute.kind == "numeric" and not np.isnan(numbers := numbers_of(values[name])).all():
            ranges[name] = float(np.nanmin(numbers)), float(np.nanmax(numbers))
    yield block, Rows(layout.listed(block)[:count], own.keys, own.labels, values)
    yield block, Keys(own.keys)
    if own.stored is not None:
        yield block, Stored(own.stored[0], own.stored[1:])
    seeded = unusable = unnumbered = 0
    if seed_property:
        groups, ids, is_unusable = seeds_in(read[seed_property])
        seeded, unusable = int((groups >= 0).sum()), int(is_unusable.sum())
        unnumbered = int(((groups >= 0) & (ids < 0)).sum())
        yield block, Seeds(groups, ids)
    held = [name for name in cells.column_names if cells[name].null_count < count]
    yield DRIVER, Reading(ranges, held, seeded, unusable, unnumbered)


def with_whole_ranges(layout: Layout, readings: list[Reading]) -> Attributes:
    """The sample may have missed a number's extremes."""
    attributes = dict(layout.attributes)
    for name in attributes:
        ranges = [each.ranges[name] for each in readings if name in each.ranges]
        if ranges and layout.selection.declared.get(name, Attribute()).range is None:
            whole = min(low for low, _ in ranges), max(high for _, high in ranges)
            attributes[name] = attributes[name].model_copy(update={"range": whole})
    return attributes
