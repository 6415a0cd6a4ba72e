"""Which words many texts of a column hold, and how much less they weigh for it."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from stoc_core.attributes.text.words import FULL_WEIGHT, occurrences_in, words_of
from stoc_core.graph.values import Values
from stoc_core.storage.arrays import Floats, Longs
from stoc_core.storage.runs import Runs

_SAMPLE_SIZE = 4096
_MOST_LISTED = 300
_RARE = 0.01
"""A word in at most this share of the texts has its full weight."""


def find_common_words(values: Values, key_hashes: Longs) -> dict[str, float]:
    """Each with the share of the texts that hold it, in a sample that the keys choose."""
    rows = np.flatnonzero(values.texts.lengths)
    sample = values.take(rows[np.argsort(key_hashes[rows])[:_SAMPLE_SIZE]])
    holders = np.unique(words_of(sample).items, return_counts=True)[1]
    listed = np.argsort(-holders, kind="stable")[:_MOST_LISTED]
    listed = listed[holders[listed] > max(_RARE * len(sample), 1)]

    found = occurrences_in(sample)
    firsts = np.unique(found.tokens, return_index=True)[1]  # in the order of `holders`
    return {
        found.spelling(*found.spans[firsts[word]]): round(int(holders[word]) / len(sample), 3)
        for word in listed
    }


class WordWeights:
    """Inverse document frequency, from frozen shares."""

    def __init__(self, common_words: Mapping[str, float]) -> None:
        offsets, tokens = words_of(Values.verbatim(pa.array([*common_words], pa.string())))
        shares = np.repeat(np.fromiter(common_words.values(), np.float64), np.diff(offsets))
        order = np.lexsort((-shares, tokens))
        self._tokens = np.append(tokens[order], np.inf)  # every search ends on an entry
        weights = np.round(FULL_WEIGHT * np.log(np.maximum(shares[order], _RARE)) / np.log(_RARE))
        self._losses = np.append(FULL_WEIGHT - np.maximum(weights, 1), 0)  # no text weighs 0

    def words_of(self, values: Values) -> Runs:
        """Each value as a sorted set of tokens that hold their weights."""
        offsets, tokens = words_of(values)
        places = np.searchsorted(self._tokens, tokens)
        return Runs(offsets, tokens - self._losses[places] * (self._tokens[places] == tokens))


def weights_of(tokens: Floats) -> Floats:
    """Above 0, and at most 1."""
    return np.asarray((tokens.astype(np.int64) & FULL_WEIGHT) / FULL_WEIGHT)
