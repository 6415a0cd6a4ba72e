"""Chooses the attributes, and fills in the kinds and scales that were not declared.

Every rule looks at counts, extremes or a sample that hashes choose, so that the order of the nodes
does not matter.
"""

import math
import re
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from stoc_core.attributes.encoding import numbers_of, positions_of, tokens_of
from stoc_core.attributes.text.common_words import find_common_words
from stoc_core.attributes.text.prose import is_prose
from stoc_core.errors import InputError
from stoc_core.graph.attributes import Attribute, Attributes, Kind
from stoc_core.graph.columns import Column
from stoc_core.graph.graph import Graph
from stoc_core.graph.literals import Form
from stoc_core.graph.selection import Selection
from stoc_core.graph.values import Values
from stoc_core.runtime.threads import blocks_of, in_parallel
from stoc_core.storage.arrays import Ints, indices_of, unique

_ID_NAME = re.compile(r"(?:^|[\W_])(?i:id|uid|uuid|guid)$|[a-z0-9](?:Id|ID|Uuid|UUID)$")
_REFERRING_NAME = re.compile(r"[\W_](?i:by|via|ref|fk|key)$|[a-z0-9](?:By|Via|Ref|Fk|FK|Key)$")
"""As in `shipVia` or `created_by`. A whole number there names a record, and measures nothing."""
_MOSTLY = 0.9
_ITEMS_AT_ONCE = 2**16
_WORTH_THREADS, _MOST_THREADS = 2**16, 2
"""Each holds a copy of one column."""
_FEWEST_ROW_NUMBERS = 50


@dataclass(frozen=True)
class Inference:
    attributes: Attributes
    """Sorted by name, with nothing left to tune."""
    ignored: dict[str, str]
    """Why each other property is not used."""


def infer_attributes(
    graph: Graph, declared: Attributes | None, excluded: Container[str] = ()
) -> Inference:
    """Only members count: carriers are never compared."""
    members = graph.members()
    inferred: list[str] = []
    if declared is None:
        declared = graph.selection.extra_attributes
        names = filter(graph.selection.may_infer, graph.properties.names)
        inferred += (name for name in names if name not in excluded)
    stored = {
        name: _as_stored(name, declared.get(name, Attribute()), graph.selection)
        for name in sorted({*inferred, *declared})
    }

    def judge(name: str, column: Column) -> Attribute | str:
        """The attribute, or why there is none."""
        attribute, values = stored[name], column.values
        completed = _complete(attribute, values)
        if attribute.weight == 0:
            return "its weight is 0"
        if completed is None and not values.forms.any() and name in graph.properties:
            return "no member has it"
        if completed is None:
            return "no node has a usable value"
        if name not in declared and _identifies(name, completed.kind, values):
            return "it looks like an identifier or a name"
        if completed.kind == "text" and completed.common_words is None:
            common = find_common_words(values, graph.keys.hashes[column.select(members)])
            return completed.model_copy(update={"common_words": common})
        return completed

    def judge_all(names: set[str]) -> dict[str, Attribute | str]:
        return {name: judge(name, column) for name, column in _columns(graph, members, names)}

    threads = _MOST_THREADS if len(members) >= _WORTH_THREADS else 1
    shares = [set([*stored][first::threads]) for first in range(threads)]
    verdicts = sorted(each for share in in_parallel(judge_all, shares) for each in share.items())
    return Inference(
        {name: each for name, each in verdicts if isinstance(each, Attribute)},
        {name: each for name, each in verdicts if isinstance(each, str)},
    )


def _columns(graph: Graph, members: Ints, names: Iterable[str]) -> Iterator[tuple[str, Column]]:
    """One for each name, a column at a time. No rule counts missing values."""
    unread = set(names)
    for name, column in graph.properties.columns(members, unread):
        unread.remove(name)
        yield name, column
    for name in unread:
        yield name, Column(Values.missing(0), members[:0])


def _as_stored(name: str, attribute: Attribute, selection: Selection) -> Attribute:
    """The attribute of a stored column. Where its values came from is the graph's concern."""
    source = selection.via.get(name)
    if attribute.via:
        is_read = source and (source.via, source.property) == (attribute.via, attribute.property)
    else:
        is_read = source or selection.takes_property(name)
    if not is_read:
        raise InputError(
            f"The attribute {name!r} was not read with the graph. "
            "Add it to the graph's own attributes, or leave it out."
        )
    kind = "set" if source and attribute.kind == "auto" else attribute.kind
    return attribute.model_copy(update={"kind": kind, "via": None, "property": None})


def _complete(attribute: Attribute, values: Values) -> Attribute | None:
    """The attribute with its kind and scale, or None if the values cannot tell them."""
    kind = _kind_of(values) if attribute.kind == "auto" else attribute.kind
    found: dict[str, object] = {"kind": kind}
    if kind == "numeric" and attribute.range is None:
        numbers = numbers_of(values)
        if np.isnan(numbers).all():
            return None
        found["range"] = (float(np.nanmin(numbers)), float(np.nanmax(numbers)))
    elif kind == "vector" and attribute.dimensions is None:
        lengths = values.numbers.lengths[values.forms == Form.LIST]
        if not lengths.any():
            return None
        found["dimensions"] = int(np.bincount(lengths[lengths > 0]).argmax())
    elif kind == "point":
        counts = np.bincount(values.forms, minlength=len(Form))
        geographic = attribute.geographic
        if geographic is None:
            found["geographic"] = geographic = bool(counts[Form.GEO_POINT] > counts[Form.POINT])
        if attribute.scale is None:
            positions = positions_of(values, geographic)
            if np.isnan(positions).all():
                return None
            extent = np.nanmax(positions, axis=0) - np.nanmin(positions, axis=0)
            found["scale"] = math.hypot(*extent) or 1.0
    return None if kind is None else attribute.model_copy(update=found)


def _kind_of(values: Values) -> Kind | None:
    counts = np.bincount(values.forms, minlength=len(Form))
    usable = counts[Form.NUMBER :].sum()
    if not usable:
        return None
    if 2 * (counts[Form.POINT] + counts[Form.GEO_POINT]) > usable:
        return "point"
    if 2 * (counts[Form.TEXT] + counts[Form.LIST]) > usable and is_prose(values.texts):
        return "text"
    if counts[Form.LIST]:
        # A file cannot tell a list of one from a scalar, so neither may we.
        several_numbers = (values.forms == Form.LIST) & (values.numbers.lengths > 1)
        if several_numbers.any() or _any_has_several_tokens(values):
            of_numbers = indices_of(several_numbers & (values.texts.lengths == 0))
            return "vector" if _are_vectors(values, of_numbers, usable) else "set"
    plain_numbers = ~np.isnan(numbers_of(values)) & (values.forms != Form.TEXT)
    padded_codes = (values.forms == Form.TEXT) & (values.numbers.lengths > 0)
    if 2 * plain_numbers.sum() > usable and not padded_codes.any():
        return "numeric"
    return "categorical"


def _in_blocks(values: Values, rows: Ints) -> Iterator[Values]:
    """For a search that takes much room, and that the first block mostly ends."""
    items = max(len(values.numbers.items) + len(values.texts.items), 1)
    for block in blocks_of(len(rows), 1 + _ITEMS_AT_ONCE * len(values) // items):
        yield values.take(rows[block])


def _any_has_several_tokens(values: Values) -> bool:
    blocks = _in_blocks(values, indices_of(values.forms))
    return any((tokens_of(block).lengths > 1).any() for block in blocks)


def _are_vectors(values: Values, lists: Ints, usable: int) -> bool:
    """Lists of numbers of one length, whose items are fractions or repeat, are not sets."""
    if np.bincount(values.numbers.lengths[lists], minlength=1).max() < _MOSTLY * usable:
        return False
    return any(
        (block.numbers.items % 1 != 0).any()
        or (tokens_of(block).lengths < block.numbers.lengths).any()
        for block in _in_blocks(values, lists)
    )


def _identifies(name: str, kind: Kind, values: Values) -> bool:
    if _ID_NAME.search(name):
        return True
    if kind == "categorical":
        tokens = tokens_of(values).items
        return len(tokens) > 1 and len(unique(tokens)) > _MOSTLY * len(tokens)
    if kind == "numeric":
        numbers = values.numbers.items
        if _REFERRING_NAME.search(name) and not (values.forms == Form.DATE).any():
            return bool((numbers % 1 == 0).all())
        return bool(  # row numbers: each integer from the lowest to the highest, once
            len(numbers) >= _FEWEST_ROW_NUMBERS
            and numbers.max() == numbers.min() + len(numbers) - 1
            and (np.diff(np.sort(numbers)) == 1).all()
        )
    return False
