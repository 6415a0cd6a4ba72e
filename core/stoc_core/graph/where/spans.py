"""The one place where conditions are tested.

The answer is a *span*: a row with the moment at which all conditions begin to hold, and the one
from which they no longer do. Without a window, that is always or never.
"""

from collections.abc import Callable, Collection, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc_core.graph.literals import Form, read_literal
from stoc_core.graph.tables import EdgeTable
from stoc_core.graph.values import Values
from stoc_core.graph.where.conditions import ALL_EDGES, ALL_NODES, Condition, Where
from stoc_core.graph.where.periods import Period
from stoc_core.storage.arrays import Bools, Floats, Ints, indices_of
from stoc_core.storage.runs import Runs, strings_of_runs

ENTERS, LEAVES = range(2)
ALWAYS, NEVER = (-np.inf, np.inf), (np.inf, -np.inf)

_TICK_LIMITS = np.array([1e8, 1e11, 1e14, 1e17, 1e20])
_TICKS_A_SECOND = np.array([np.nan, 1, 1e3, 1e6, 1e9, np.nan])
"""Of a number between two of the limits. From 1973 to 5138, its size tells its unit."""


class Subjects(NamedTuple):
    """Some nodes or some edges, a row each."""

    names: Sequence[Collection[str]]
    """For each code, the names in `where` that it answers to."""
    codes: Ints
    values: Callable[[str, Ints], Values]
    """A property of some rows."""

    @staticmethod
    def nodes(
        label_sets: Collection[tuple[str, ...]], labels: Ints, values: Callable[[str, Ints], Values]
    ) -> "Subjects":
        return Subjects([(ALL_NODES, *names) for names in label_sets], labels, values)

    @staticmethod
    def edges(
        type_names: Collection[str], types: Ints, values: Callable[[str, Ints], Values]
    ) -> "Subjects":
        """A type may be NONE."""
        return Subjects([(ALL_EDGES, name) for name in (*type_names, "")], types, values)

    @staticmethod
    def of_table(edges: EdgeTable) -> "Subjects":
        def values(name: str, rows: Ints) -> Values:
            column = (edges.properties or {}).get(name)
            return Values.missing(len(rows)) if column is None else column.take(rows)

        return Subjects.edges(edges.type_names, edges.types, values)

    def rows_of(self, name: str) -> Ints:
        is_named = np.array([name in names for names in self.names], np.bool_)
        return indices_of(is_named[self.codes] if is_named.any() else is_named)

    def spans(self, where: Where) -> Floats:
        spans = always(len(self.codes))
        for name, conditions in where.items():
            if len(rows := self.rows_of(name)):
                for tested, condition in conditions.items():
                    found = spans_of(condition, self.values(tested, rows))
                    spans[rows, ENTERS] = np.maximum(spans[rows, ENTERS], found[:, ENTERS])
                    spans[rows, LEAVES] = np.minimum(spans[rows, LEAVES], found[:, LEAVES])
        spans[spans[:, ENTERS] >= spans[:, LEAVES]] = NEVER
        return spans


def always(count: int) -> Floats:
    return np.full((count, 2), ALWAYS)


def seconds_of(as_of: datetime | None) -> float:
    """Without windows there is no `as_of`, and any moment will do."""
    return as_of.timestamp() if as_of else 0.0


def hold_at(spans: Floats, moment: float) -> Bools:
    return (spans[:, ENTERS] <= moment) & (moment < spans[:, LEAVES])


def spans_of(condition: Condition, values: Values) -> Floats:
    """A missing value fails, and so does one of another kind."""
    spans, meets = always(len(values)), np.ones(len(values), np.bool_)
    if condition.one_of:
        meets &= _are_among(values, condition.one_of)
    if condition.min is not None or condition.max is not None:
        amounts = _times(values) if condition.has_dates_as_limits else _numbers(values)
        low, high = condition.limits
        meets &= (low <= amounts) & (amounts <= high)
    if condition.last:
        times = _times(values)
        meets &= ~np.isnan(times)
        spans[meets, ENTERS] = times[meets]
        spans[meets, LEAVES] = Period.parse(condition.last).after(times[meets])
    spans[~meets] = NEVER
    return spans


def _are_among(values: Values, wanted: Sequence[Any]) -> Bools:
    """Of a list, any item will do. Where a value has a text, that says more than its number."""
    literals, found = [read_literal(each) for each in wanted], np.zeros(len(values), np.bool_)
    for form in Form.NUMBER, Form.DATE:
        if numbers := [each.numbers[0] for each in literals if each.form == form and not each.text]:
            is_bare = (values.forms == form) & (values.texts.lengths == 0)
            rows = _rows_of_items(values.numbers, np.isin(values.numbers.items, numbers))
            found[rows[(is_bare | (values.forms == Form.LIST))[rows]]] = True
    if texts := [each.text.decode() for each in literals if each.text]:
        ends = np.flatnonzero(values.texts.items == 0)
        words = strings_of_runs(Runs(np.append(0, ends + 1), values.texts.items))
        is_wanted = np.asarray(pc.is_in(words, pa.array(texts, words.type)))
        found[np.searchsorted(values.texts.offsets, ends[is_wanted], side="right") - 1] = True
    return found


def _rows_of_items(runs: Runs, marked: Bools) -> Ints:
    return np.repeat(np.arange(len(runs.lengths), dtype=np.int32), runs.lengths)[marked]


def _only_numbers(values: Values, *forms: Form) -> Floats:
    """The one number of each value that has one of these forms, or NaN."""
    numbers = np.full(len(values), np.nan)
    rows = np.flatnonzero(np.isin(values.forms, forms) & (values.numbers.lengths == 1))
    numbers[rows] = values.numbers.items[values.numbers.offsets[rows]]
    return numbers


def _numbers(values: Values) -> Floats:
    """A text like `007` has one too."""
    return _only_numbers(values, Form.NUMBER, Form.TEXT)


def _times(values: Values) -> Floats:
    """In seconds since 1970. Cypher's `timestamp()` and many programs store them as numbers."""
    ticks = _only_numbers(values, Form.NUMBER)
    seconds = ticks / _TICKS_A_SECOND[np.searchsorted(_TICK_LIMITS, ticks, side="right")]
    return np.where(values.forms == Form.DATE, _only_numbers(values, Form.DATE), seconds)
