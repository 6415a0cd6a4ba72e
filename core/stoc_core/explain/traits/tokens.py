"""Categories and the items of sets as traits."""

import numpy as np

from stoc_core.attributes.encoding import tokens_of
from stoc_core.distance.space import Space
from stoc_core.explain.samples import Sample
from stoc_core.explain.traits.contract import Candidates, Wording
from stoc_core.explain.traits.wording import date_text, number_text
from stoc_core.graph.attributes import SET_KINDS
from stoc_core.graph.literals import Form
from stoc_core.graph.values import Values
from stoc_core.storage.arrays import Floats, Ints, Longs, unique
from stoc_core.storage.runs import Runs, empty_runs

_TOKEN_BITS = 52
MOST_GROUPS = 2 ** (63 - _TOKEN_BITS)
"""In one sample. A group's position and a token share 64 bits, which makes counting one sort."""
_MOST_PANEL_TOKENS = 2_000_000
_LONGEST_PHRASE = 40


class Tokens:
    fitted = 0

    def __init__(self, space: Space, name: str, panel: Ints) -> None:
        self._name, features = name, space.features
        if features.attributes[name].kind in SET_KINDS:
            ends = np.cumsum(features.sets.lengths[features.set_rows(name, panel)])
            panel = panel[: np.searchsorted(ends, _MOST_PANEL_TOKENS) + 1]
        tokens = self._tokens(space, panel).items
        distinct, counts = np.unique(tokens, return_counts=True)
        self._distinct = np.append(distinct, 2**_TOKEN_BITS)  # every search ends on an entry
        self._panel_size = len(panel)
        self._shares = np.append(counts, 0) / max(len(panel), 1)
        self._per_node = len(tokens) / max(len(panel), 1)

    def cost(self, members: Longs) -> Floats:
        return members.astype(np.float64) * self._per_node

    def candidates(self, space: Space, sample: Sample, holder: int | None) -> Candidates:
        held = self._tokens(space, sample.nodes)
        pairs = self._paired(np.repeat(sample.owners, held.lengths), held.items)
        pairs, counts = np.unique(pairs, return_counts=True)
        owners, tokens = np.divmod(pairs[counts > 1], 2**_TOKEN_BITS)
        counts = counts[counts > 1]
        if holder is not None:
            own = np.isin(tokens, self._tokens(space, np.array([holder], np.int32)).items)
            owners, tokens, counts = owners[own], tokens[own], counts[own]
        places = np.searchsorted(self._distinct, tokens)
        overall = np.where(self._distinct[places] == tokens, self._shares[places], 0)

        def word(rows: Longs) -> list[Wording | None]:
            return self._wordings(space, sample, held, owners[rows], tokens[rows])

        return Candidates(owners, counts, overall, word)

    @staticmethod
    def _paired(owners: Longs, tokens: Longs) -> Longs:
        return owners << _TOKEN_BITS | tokens

    def _tokens(self, space: Space, nodes: Ints) -> Runs:
        offsets, tokens = space.features.tokens(self._name, nodes)
        return Runs(offsets, unsigned(tokens))

    def _wordings(
        self, space: Space, sample: Sample, held: Runs, owners: Longs, tokens: Longs
    ) -> list[Wording | None]:
        """`held` has the sample's tokens."""
        wanted = unique(tokens)
        entries = _find(wanted, held.items)
        holders = sample.nodes[unique(np.searchsorted(held.offsets, entries, "right") - 1)]
        texts = _texts(space.graph.properties.take(self._name, holders), wanted)
        wordings = {token: self._wording(text) for token, text in texts.items()}
        return [wordings.get(token) for token in tokens.tolist()]

    def _wording(self, text: str) -> Wording:
        if text in ("true", "false"):
            return Wording(text, self._name if text == "true" else f"not {self._name}")
        return self._shortened(text)

    def _shortened(self, text: str) -> Wording:
        short = text if len(text) <= _LONGEST_PHRASE else f"{text[: _LONGEST_PHRASE - 1]}…"
        speaks_for_itself = sum(map(str.isalpha, short)) > 1
        return Wording(text, short if speaks_for_itself else f"{self._name} {short}")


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


def _texts(values: Values, wanted: Longs) -> dict[int, str]:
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
    tokens = unsigned(tokens_of(items).items)
    is_date = np.repeat(values.forms == Form.DATE, values.numbers.lengths)

    def text_of(item: int) -> str:
        if item < word_count:
            return bytes(letters[bounds[item] : bounds[item + 1] - 1]).decode(errors="replace")
        item -= word_count
        return (date_text if is_date[item] else number_text)(float(numbers[item]))

    return {int(tokens[item]): text_of(item) for item in _find(wanted, tokens).tolist()}
