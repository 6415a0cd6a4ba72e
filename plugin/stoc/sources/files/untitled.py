"""What the columns of an edge list hold, where no header says it."""

from itertools import combinations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc.config.files import ColumnNames
from stoc.sources.files.cells.missing import are_words
from stoc.sources.files.cells.text import NUMBER, is_filled, matches
from stoc.sources.files.formats.sheet import Sheet
from stoc_core.errors import InputError

_TIMESTAMP = r"[1-9][0-9]{8,}(?:\.[0-9]*)?"
"""Seconds since 1970, or finer."""
_MUCH, _HARDLY = 0.5, 0.1
"""Of the values of two columns, the share that both have."""
_FEWEST_SHARED = 5
_LOOK_LIKE_LISTS = {".tgf": "the Trivial Graph Format", ".lgl": "the format LGL"}
"""These have two cells on each line, and only their extension tells that those are no ends."""


def guess_columns(sheet: Sheet, names: ColumnNames) -> ColumnNames:
    """Fill in what the user has left open, and say so. Mostly it is source, target, weight."""
    if names.source is not None or names.target is not None:
        ends = {"source": 1, "target": 2} | names.columns
        sheet.warn("there is no header, so the first row is read as an edge.")
        return ColumnNames(**ends)
    if format_name := _LOOK_LIKE_LISTS.get(sheet.path.suffix.lower()):
        raise InputError(
            f"{sheet.path} seems to be in {format_name}, which stoc does not read. Save it as "
            f"GraphML. If it is a plain list of edges, give {sheet.naming(source=1, target=2)}."
        )
    fields = sheet.header.fields[:3]
    columns = [*sheet.again().read(fields).values()] if len(fields) == 3 else []
    guess, remark = {"source": 1, "target": 2}, ""
    if columns:
        distinct = [cells.filter(is_filled(cells)).unique() for cells in columns]
        if _are_triples(sheet, distinct):
            guess = {"source": 1, "edge_type": 2, "target": 3}
        else:
            _refuse_other_ends(sheet, distinct, len(columns[0]))
            if len(distinct[2]) and matches(distinct[2], _TIMESTAMP).all():
                remark = " Column 3 looks like a time, and is no weight."
            elif _are_numbers(columns[2]) and str(names.edge_type) != "3":
                guess["weight"] = 3
    guess = {setting: place for setting, place in guess.items() if setting not in names.columns}
    uses = ", ".join(f"{place} is the {each.replace('_', ' ')}" for each, place in guess.items())
    if "weight" in guess:
        remark = f" To ignore it, give {sheet.naming(weight='')}."
    sheet.warn(f"there is no header, so the first row is an edge, and column {uses}.{remark}")
    return ColumnNames(**(guess | names.columns))


def _are_numbers(cells: pa.Array) -> bool:
    cells = cells.filter(is_filled(cells))
    return bool(2 * matches(cells, f"{NUMBER}|[-+]?[0-9.]*,[0-9]+").sum() > len(cells))


def _are_triples(sheet: Sheet, distinct: list[pa.Array]) -> bool:
    """As in `Ada knows Bo`: knowledge graphs, and Cytoscape's SIF."""
    first, second, third = distinct
    if not are_words(second) or _shared(first, second) > _HARDLY * len(second):
        return False
    if _shared(first, third) and (are_words(third) or len(second) < len(third)):
        return True
    if are_words(third) and len(second) < len(third):
        raise _unclear(sheet, 1, 3)
    return False


def _refuse_other_ends(sheet: Sheet, distinct: list[pa.Array], rows: int) -> None:
    """As where a time or a row number comes first."""
    overlaps = {}
    for one, other in combinations(range(3), 2):
        shared = _shared(distinct[one], distinct[other])
        either = len(distinct[one]) + len(distinct[other]) - shared
        overlaps[one + 1, other + 1] = shared / either * (shared >= _FEWEST_SHARED)
    best = max(overlaps, key=overlaps.__getitem__)
    is_numbering = best == (2, 3) and len(distinct[0]) == rows and _are_consecutive(distinct[0])
    if overlaps[best] >= _MUCH and (overlaps[1, 2] < _HARDLY or is_numbering):
        raise _unclear(sheet, *best)


def _are_consecutive(distinct: pa.Array) -> bool:
    if not matches(distinct, "[0-9]{1,18}").all():
        return False
    return bool(np.ptp(np.asarray(distinct.cast(pa.int64()))) == len(distinct) - 1)


def _shared(one: pa.Array, other: pa.Array) -> int:
    return int(pc.sum(pc.is_in(one, other), min_count=0).as_py())


def _unclear(sheet: Sheet, source: int, target: int) -> InputError:
    return sheet.header_fault(
        f"there is no header, and the ends may be columns {source} and {target}, or 1 and 2. "
        f"Name them, as in {sheet.naming(source=source, target=target)}."
    )
