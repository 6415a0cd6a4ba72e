"""One value for a node, from the values of its neighbours."""

import numpy as np
import pyarrow.compute as pc

from stoc_core.graph.attributes import Kind
from stoc_core.graph.literals import UNUSABLE, Form
from stoc_core.graph.values import Values
from stoc_core.storage.arrays import Longs, offsets_of, unique
from stoc_core.storage.runs import Runs, runs_of_strings, strings_of_runs


def united(values: Values, owners: Longs, count: int, kind: Kind) -> Values:
    """For each of `count` owners its one value as it is, or else the sorted set of its values."""
    rows = np.flatnonzero(values.forms)
    alone = np.bincount(owners[rows], minlength=count)[owners[rows]] == 1
    parts = [values, Values.missing(1)]
    chosen = np.full(count, len(values))
    chosen[owners[rows[alone]]] = rows[alone]
    if len(shared := rows[~alone]):
        several, groups = np.unique(owners[shared], return_inverse=True)
        if kind in ("vector", "point"):  # the items of several would pass for those of one
            parts.append(Values.from_objects([UNUSABLE]))
            chosen[several] = len(values) + 1
        else:
            parts.append(_sets(values.take(shared), groups, len(several)))
            chosen[several] = len(values) + 1 + np.arange(len(several))
    return Values.join(parts).take(chosen)


def _sets(values: Values, groups: Longs, count: int) -> Values:
    # As in any list, a scalar's text says more than its number, and a point is no item.
    by_number = (values.forms == Form.LIST) | (
        (values.forms < Form.LIST) & (values.texts.lengths == 0)
    )
    taken = np.repeat(by_number, values.numbers.lengths)
    distinct, ranks = np.unique(values.numbers.items[taken] + 0.0, return_inverse=True)
    offsets, ranks = _distinct(np.repeat(groups, values.numbers.lengths)[taken], ranks, count)
    numbers = Runs(offsets, distinct[ranks])

    ends = np.flatnonzero(values.texts.items == 0) + 1
    words = strings_of_runs(Runs(np.append(0, ends), values.texts.items))
    rows = np.searchsorted(values.texts.offsets, ends) - 1
    vocabulary = words.unique().sort()
    offsets, ranks = _distinct(groups[rows], np.asarray(pc.index_in(words, vocabulary)), count)
    items = runs_of_strings(vocabulary.take(ranks))
    texts = Runs(items.offsets[offsets], items.items)

    forms = np.where(numbers.lengths + texts.lengths, Form.LIST, Form.UNUSABLE)
    return Values(forms.astype(np.uint8), numbers, texts)


def _distinct(groups: Longs, ranks: Longs, count: int) -> Runs:
    """For each group its distinct ranks, rising."""
    groups, ranks = np.divmod(unique(groups * 2**32 + ranks), 2**32)
    return Runs(offsets_of(np.bincount(groups, minlength=count)), ranks)
