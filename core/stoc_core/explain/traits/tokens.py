"""Categories and the items of sets as traits."""

from collections.abc import Container, Sequence
from functools import partial

import numpy as np

from stoc_core.attributes.encoding import tokens_of
from stoc_core.distance.space import Space
from stoc_core.explain.samples import MOST_BACKGROUND_VALUES, Sample, Turn, in_turns, shortened
from stoc_core.explain.traits.contract import Candidates, Cost, TraitKind, Wording
from stoc_core.explain.traits.wording import date_text, number_text, phrase_of
from stoc_core.graph.attributes import SET_KINDS
from stoc_core.graph.literals import Form
from stoc_core.graph.values import Values
from stoc_core.storage.arrays import Floats, Ints, Longs, offsets_of, unique
from stoc_core.storage.runs import Runs, empty_runs

_TOKEN_BITS = 52
MOST_GROUPS = 2 ** (63 - _TOKEN_BITS)
"""In one sample. A group's position and a token share 64 bits, which makes counting one sort."""


class Tokens:
    """For one attribute, or for all categories that have columns.

    The first bits of a token then give way to its attribute, so that one sort counts them all.
    """

    fitted = 0

    def __init__(self, space: Space, names: Sequence[str], background: Ints, turn: Turn) -> None:
        self.names, features = names, space.features
        self._attribute_bits = (len(names) - 1).bit_length()
        self._value_bits = _TOKEN_BITS - self._attribute_bits
        self.kind: TraitKind = "category"
        per_node = float(len(names))
        if features.attributes[names[0]].kind in SET_KINDS:
            sizes = in_turns(turn, background, 1, partial(features.set_sizes, names[0]))
            ends = np.cumsum(np.concatenate(sizes))
            self.kind, per_node = "item", ends.max(initial=0) / max(len(ends), 1)
            background = background[: np.searchsorted(ends, MOST_BACKGROUND_VALUES) + 1]
        background = shortened(background, len(names))
        parts = in_turns(turn, background, per_node, partial(self._tokens, space))
        tokens = np.concatenate([part.items for part in parts])
        distinct, counts = np.unique(tokens, return_counts=True)
        self._distinct = np.append(distinct, 2**_TOKEN_BITS)  # every search ends on an entry
        self.examined = len(background)
        self._shares = np.append(counts, 0) / max(len(background), 1)
        self.cost = Cost(len(tokens) / max(len(background), 1))

    def candidates(
        self, space: Space, sample: Sample, holder: int | None, skipped: Container[str]
    ) -> Candidates:
        held = self._tokens(space, sample.nodes)
        pairs = self._paired(np.repeat(sample.owners, held.lengths), held.items)
        pairs, counts = np.unique(pairs, return_counts=True)
        owners, tokens = np.divmod(pairs[counts > 1], 2**_TOKEN_BITS)
        counts = counts[counts > 1]
        is_held = np.ones(len(tokens), np.bool_)
        if holder is not None:
            is_held = np.isin(tokens, self._tokens(space, np.array([holder], np.int32)).items)
        places = np.searchsorted(self._distinct, tokens)
        overall = np.where(self._distinct[places] == tokens, self._shares[places], 0)

        def word(rows: Longs) -> list[Wording | None]:
            return self._wordings(space, sample, held, owners[rows], tokens[rows])

        return Candidates(tokens >> self._value_bits, owners, counts, overall, is_held, word)

    @staticmethod
    def _paired(owners: Longs, tokens: Longs) -> Longs:
        return owners << _TOKEN_BITS | tokens

    def _tokens(self, space: Space, nodes: Ints) -> Runs:
        if len(self.names) == 1:
            offsets, tokens = space.features.tokens(self.names[0], nodes)
            return Runs(offsets, unsigned(tokens))
        categories = space.features.categories(nodes)
        held = ~np.isnan(categories)
        values = unsigned(categories[held]) >> self._attribute_bits
        return Runs(offsets_of(held.sum(axis=1)), np.nonzero(held)[1] << self._value_bits | values)

    def _wordings(
        self, space: Space, sample: Sample, held: Runs, owners: Longs, tokens: Longs
    ) -> list[Wording | None]:
        """`held` has the sample's tokens."""
        entries = _find(unique(tokens), held.items)
        holders = sample.nodes[np.searchsorted(held.offsets, entries, "right") - 1]
        attributes, wanted = np.divmod(held.items[entries], 2**self._value_bits)
        wordings = {}
        for attribute in unique(attributes).tolist():
            name, own = self.names[attribute], attributes == attribute
            values = space.graph.properties.take(name, unique(holders[own]))
            for token, text in _texts(values, wanted[own], self._attribute_bits).items():
                wordings[attribute << self._value_bits | token] = self._wording(name, text)
        return [wordings.get(token) for token in tokens.tolist()]

    def _wording(self, name: str, text: str) -> Wording:
        if text in ("true", "false"):
            return Wording(text, name if text == "true" else f"not {name}")
        return Wording(text, phrase_of(name, text))


def unsigned(tokens: Floats | Longs) -> Longs:
    return np.asarray(tokens.astype(np.int64) & (2**_TOKEN_BITS - 1))


def _find(wanted: Longs, tokens: Longs) -> Longs:
    """A position in `tokens` for each of the sorted `wanted` that occurs there."""
    if not len(wanted):
        return wanted
    places = np.minimum(np.searchsorted(wanted, tokens), len(wanted) - 1)
    matches = np.flatnonzero(wanted[places] == tokens)
    found = np.full(len(wanted), -1)
    found[places[matches]] = matches
    return found[found >= 0]


def _texts(values: Values, wanted: Longs, dropped_bits: int) -> dict[int, str]:
    """The text of the wanted tokens, found by hashing each item of these values on its own."""
    numbers, letters = values.numbers.items, values.texts.items
    bounds = np.append(0, np.flatnonzero(letters == 0) + 1)
    word_count = len(bounds) - 1
    items = Values.join(
        [
            Values(
                np.full(word_count, Form.TEXT, np.uint8),
                empty_runs(word_count, np.float64),
                Runs(bounds, letters),
            ),
            Values(
                np.full(len(numbers), Form.NUMBER, np.uint8),
                Runs(np.arange(len(numbers) + 1), numbers),
                empty_runs(len(numbers), np.uint8),
            ),
        ]
    )
    tokens = unsigned(tokens_of(items).items) >> dropped_bits
    is_date = np.repeat(values.forms == Form.DATE, values.numbers.lengths)

    def text_of(item: int) -> str:
        if item < word_count:
            return bytes(letters[bounds[item] : bounds[item + 1] - 1]).decode(errors="replace")
        item -= word_count
        return (date_text if is_date[item] else number_text)(float(numbers[item]))

    return {int(tokens[item]): text_of(item) for item in _find(wanted, tokens).tolist()}
