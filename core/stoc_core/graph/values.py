"""One property of many nodes, in a form that does not yet commit to an attribute kind."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from types import NoneType
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from stoc_core.graph.literals import (
    LARGEST_EXACT,
    MAY_BE_SPECIAL,
    PLAIN_NUMBER,
    Form,
    Literal,
    read_literal,
)
from stoc_core.runtime.threads import blocks_of
from stoc_core.storage.arrays import Bools, Bytes, offsets_of
from stoc_core.storage.runs import (
    Runs,
    empty_runs,
    join_runs,
    runs_of_bytes,
    runs_of_strings,
    take_runs,
)

_ARROW_TYPES = {str: pa.large_string(), int: pa.int64(), float: pa.float64()}
_WORTH_ARROW = 200
_AT_ONCE = 20_000
"""Arrow holds the GIL while it reads objects."""
_ITEMS_AT_ONCE = 2**18
"""Of lists. An item that is read as a value of its own takes many times its room."""
_DAY = "(?:19|2[01])[0-9]{2}-[0-9]{2}-[0-9]{2}"
"""In these centuries a float holds every microsecond."""
_TIME = r"[T ](?:[01][0-9]|2[0-3]):[0-5][0-9](?::[0-5][0-9](?:\.[0-9]{1,9})?)?"
_USUAL_MOMENTS = (
    (f"^{_DAY}(?:{_TIME})?$", pa.timestamp("us")),
    (f"^{_DAY}{_TIME}(?:Z|[-+][01][0-9]:[0-5][0-9])$", pa.timestamp("us", "UTC")),
)


@dataclass(frozen=True)
class Values:
    """A column of `Literal`s."""

    forms: Bytes
    numbers: Runs
    texts: Runs

    def __len__(self) -> int:
        return len(self.forms)

    @property
    def has_texts(self) -> bool:
        return bool(len(self.texts.items))

    def take(self, rows: NDArray[Any]) -> "Values":
        return Values(self.forms[rows], take_runs(self.numbers, rows), take_runs(self.texts, rows))

    def spread(self, is_present: Bools) -> "Values":
        """Over the marked rows, in order. The others are missing. The items are not copied."""
        forms, before = np.zeros(len(is_present), np.uint8), offsets_of(is_present)
        forms[is_present] = self.forms
        numbers, texts = (
            Runs(runs.offsets[before], runs.items) for runs in (self.numbers, self.texts)
        )
        return Values(forms, numbers, texts)

    def literal(self, row: int) -> Literal:
        numbers, texts = (
            runs.items[runs.offsets[row] : runs.offsets[row + 1]]
            for runs in (self.numbers, self.texts)
        )
        return Literal(Form(self.forms[row]), tuple(numbers), texts.tobytes())

    def differs_from(self, other: "Values") -> Bools:
        """Row by row."""
        differs: Bools = self.forms != other.forms
        for ours, theirs in ((self.numbers, other.numbers), (self.texts, other.texts)):
            differs |= ours.lengths != theirs.lengths
            rows = np.flatnonzero(~differs)
            unequal = take_runs(ours, rows).items != take_runs(theirs, rows).items
            differs[np.repeat(rows, ours.lengths[rows])[unequal]] = True
        return differs

    @staticmethod
    def verbatim(texts: pa.Array) -> "Values":
        """Strings as text, whatever they look like. A null is missing."""
        present = texts.drop_null().cast(pa.large_string())
        nul, nothing = pa.scalar("\0", present.type), pa.scalar("", present.type)
        values = Values(
            np.full(len(present), Form.TEXT, np.uint8),
            empty_runs(len(present), np.float64),
            runs_of_strings(pc.binary_join_element_wise(present, nul, nothing)),
        )
        return values.spread(_mask(texts.is_valid())) if texts.null_count else values

    @staticmethod
    def missing(count: int) -> "Values":
        forms = np.zeros(count, np.uint8)
        return Values(forms, empty_runs(count, np.float64), empty_runs(count, np.uint8))

    @staticmethod
    def join(parts: Sequence["Values"]) -> "Values":
        if not parts:
            return Values.missing(0)
        return Values(
            np.concatenate([part.forms for part in parts]),
            join_runs([part.numbers for part in parts]),
            join_runs([part.texts for part in parts]),
        )

    @staticmethod
    def from_objects(objects: Iterable[Any], plain: Callable[[Any], Any] | None = None) -> "Values":
        """Read Python values of any mix of types; in bulk if they are many, and of one.

        `plain` turns a value of a library's own type into one of Python's.
        """
        objects = list(objects)
        if len(objects) > _AT_ONCE:
            blocks = blocks_of(len(objects), _AT_ONCE)
            return Values.join([Values.from_objects(objects[block], plain) for block in blocks])
        column = _pure_column(objects) if len(objects) >= _WORTH_ARROW else None
        if column is not None:
            return Values.from_arrow(column)
        return Values.from_objects(map(plain, objects)) if plain else Values.one_by_one(objects)

    @staticmethod
    def one_by_one(objects: Iterable[Any]) -> "Values":
        literals = [read_literal(value) for value in objects]
        if not literals:
            return Values.missing(0)
        forms, numbers, texts = zip(*literals, strict=True)
        offsets = offsets_of(np.fromiter(map(len, numbers), np.int64, len(numbers)))
        items = np.fromiter(chain.from_iterable(numbers), np.float64, offsets[-1])
        return Values(np.array(forms, np.uint8), Runs(offsets, items), runs_of_bytes(texts))

    @staticmethod
    def from_arrow(column: pa.Array | pa.ChunkedArray) -> "Values":
        """Read a column in bulk, with the result that `one_by_one` would give."""
        if isinstance(column, pa.ChunkedArray):
            return Values.join([Values.from_arrow(chunk) for chunk in column.chunks])
        kind = column.type
        if column.null_count == len(column):
            return Values.missing(len(column))
        if column.null_count:
            return Values.from_arrow(column.drop_null()).spread(_mask(column.is_valid()))
        if pa.types.is_floating(kind) or (pa.types.is_integer(kind) and _fits_float(column)):
            return _from_numbers(column)
        if pa.types.is_string(kind) or pa.types.is_large_string(kind):
            return _from_strings(column)
        if pa.types.is_list(kind) or pa.types.is_large_list(kind):
            return _from_lists(column)
        return Values.one_by_one(column.to_pylist())


def _pure_column(objects: list[Any]) -> pa.Array | None:
    """None for mixed types, which Arrow would coerce."""
    kinds = set(map(type, objects)) - {NoneType}
    if kinds <= {bool}:
        return pa.array(objects, pa.bool_()).cast(pa.string())
    if are_lists := kinds == {list}:
        kinds = set(map(type, chain.from_iterable(filter(None, objects))))
    if len(kinds) != 1 or (kind := _ARROW_TYPES.get(kinds.pop())) is None:
        return None
    try:
        return pa.array(objects, pa.large_list(kind) if are_lists else kind)
    except (OverflowError, UnicodeError):
        return None


def _mask(flags: pa.Array) -> Bools:
    return np.asarray(flags.to_numpy(zero_copy_only=False))


def _interleave(mask: Bools, where_true: Values, where_false: Values) -> Values:
    if not len(where_true) or not len(where_false):
        return where_true if len(where_true) else where_false
    rows = np.where(mask, np.cumsum(mask), len(where_true) + np.cumsum(~mask)) - 1
    return Values.join([where_true, where_false]).take(rows)


def _fits_float(integers: pa.Array) -> bool:
    return all(abs(end) <= LARGEST_EXACT for end in pc.min_max(integers).as_py().values())


def _from_numbers(column: pa.Array) -> Values:
    numbers = np.asarray(column.cast(pa.float64()))
    finite = np.isfinite(numbers)
    forms = np.where(finite, Form.NUMBER, Form.UNUSABLE).astype(np.uint8)
    runs = Runs(offsets_of(finite), numbers[finite])
    return Values(forms, runs, empty_runs(len(column), np.uint8))


def _from_strings(column: pa.Array) -> Values:
    """Words repeat, so each is read once. Among numbers that would not pay."""
    if _mask(_are_numbers(column[:1])).any():
        return _from_numbers_or(_from_strings, column)
    words = column.cast(pa.large_string()).dictionary_encode()
    return _from_numbers_or(_from_distinct_words, words.dictionary).take(np.asarray(words.indices))


def _are_numbers(texts: pa.Array) -> pa.Array:
    return pc.match_substring_regex(texts, f"^{PLAIN_NUMBER}$")


def _from_numbers_or(read_others: Callable[[pa.Array], Values], texts: pa.Array) -> Values:
    numeric = _are_numbers(texts)
    others = read_others(texts.filter(pc.invert(numeric)))
    return _interleave(_mask(numeric), _from_numbers(texts.filter(numeric)), others)


def _from_distinct_words(words: pa.Array) -> Values:
    special = pc.match_substring_regex(words, MAY_BE_SPECIAL)
    texts = Values.verbatim(words.filter(pc.invert(special)))
    return _interleave(_mask(special), _from_special_words(words.filter(special)), texts)


def _from_special_words(words: pa.Array) -> Values:
    """Times hardly repeat, so the usual spellings are read in bulk."""
    for pattern, kind in _USUAL_MOMENTS:
        if len(words) and (usual := _mask(pc.match_substring_regex(words, pattern))).any():
            moments = pc.replace_substring_regex(words.filter(usual), r"(\.[0-9]{6})[0-9]+", r"\1")
            with suppress(pa.ArrowInvalid):  # some day is not in the calendar
                seconds = pa.array(np.asarray(moments.cast(kind).cast(pa.int64())) / 1e6)
                forms = np.full(len(seconds), Form.DATE, np.uint8)
                dates = replace(_from_numbers(seconds), forms=forms)
                return _interleave(usual, dates, _from_special_words(words.filter(~usual)))
    return Values.one_by_one(words.to_pylist())


def _from_lists(column: pa.Array) -> Values:
    flat, lengths = column.flatten(), np.asarray(column.value_lengths())
    bounds = offsets_of(lengths)
    forms = np.where(lengths > 0, Form.LIST, Form.MISSING).astype(np.uint8)
    if pa.types.is_floating(flat.type) and not flat.null_count and np.isfinite(flat).all():
        numbers = Runs(bounds, np.asarray(flat).astype(np.float64))
        return Values(forms, numbers, empty_runs(len(column), np.uint8))
    if len(flat) > 2 * _ITEMS_AT_ONCE and len(column) > 1:
        blocks = blocks_of(len(column), max(len(column) * _ITEMS_AT_ONCE // len(flat), 1))
        return Values.join([_from_lists(column[block]) for block in blocks])
    items = Values.from_arrow(flat)
    simple = (items.forms >= Form.NUMBER) & (items.forms <= Form.TEXT)
    if not simple.all() or (items.numbers.lengths * items.texts.lengths).any():
        return Values.one_by_one(column.to_pylist())
    return Values(
        forms,
        Runs(items.numbers.offsets[bounds], items.numbers.items),
        Runs(items.texts.offsets[bounds], items.texts.items),
    )
