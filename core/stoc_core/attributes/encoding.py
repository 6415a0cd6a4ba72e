"""From stored values to what a distance compares. What does not fit its kind comes out absent."""

import numpy as np

from stoc_core.graph.literals import Form
from stoc_core.graph.values import Values
from stoc_core.runtime.jit import inline, kernel, step
from stoc_core.storage.arrays import Bools, Bytes, Floats, Longs
from stoc_core.storage.hashing import hash_bytes, mix
from stoc_core.storage.runs import Runs

EARTH_RADIUS = 6_371_008.8
_TOKEN_BITS, _LARGE_SET = 52, 24
_NUMBER, _LIST = int(Form.NUMBER), int(Form.LIST)


def numbers_of(values: Values) -> Floats:
    """Each value's one number, or NaN."""
    lone_item = (values.forms == Form.LIST) & (values.texts.lengths == 0)
    return _rows(values, (values.forms < Form.LIST) | lone_item, 1)[:, 0]


def vectors_of(values: Values, dimensions: int) -> Floats:
    """Each value as a vector of length 1, or NaNs. The zero vector has no direction."""
    vectors = _rows(values, (values.forms == Form.LIST) & (values.texts.lengths == 0), dimensions)
    with np.errstate(invalid="ignore"):
        vectors /= np.abs(vectors).max(axis=1, keepdims=True)  # so that no square overflows
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors


def positions_of(values: Values, geographic: bool) -> Floats:
    """Each value as a position in space, or NaNs. Places on the Earth come out in metres."""
    listed = (values.forms == Form.LIST) & (values.texts.lengths == 0)
    if not geographic:
        positions = _rows(values, listed | (values.forms == Form.POINT), 3)
        flat = _rows(values, listed, 2)
        return np.where(np.isnan(flat[:, :1]), positions, np.pad(flat, ((0, 0), (0, 1))))
    degrees = _rows(values, listed | (values.forms == Form.GEO_POINT), 2)
    degrees[np.abs(degrees[:, 0]) > 90] = np.nan
    latitude, longitude = np.radians(degrees).T
    across = np.cos(latitude)
    directions = [across * np.cos(longitude), across * np.sin(longitude), np.sin(latitude)]
    return np.stack(directions, axis=1, dtype=np.float64) * EARTH_RADIUS


def tokens_of(values: Values) -> Runs:
    """Each value as a sorted set of hashes. They have 52 bits, so a float holds one exactly."""
    numbers, texts = values.numbers, values.texts
    bits = (numbers.items + 0.0).view(np.int64)  # adding turns -0.0 into 0.0
    room = len(bits) + int(np.count_nonzero(texts.items == 0))
    offsets, tokens = np.zeros(len(values) + 1, np.int64), np.empty(room, np.int64)
    _tokenise(values.forms, numbers.offsets, bits, texts.offsets, texts.items, offsets, tokens)
    return Runs(offsets, tokens[: offsets[-1]].astype(np.float64))


def categories_of(values: Values) -> Floats:
    """Each value's one token, or NaN."""
    tokens = tokens_of(values)
    single = tokens.lengths == 1
    categories = np.full(len(values), np.nan)
    categories[single] = tokens.items[tokens.offsets[:-1][single]]
    return categories


def _rows(values: Values, eligible: Bools, width: int) -> Floats:
    """A row for each value: its numbers if it is eligible and has that many, else NaNs."""
    fits = eligible & (values.numbers.lengths == width)
    if fits.all():
        return values.numbers.items.reshape(len(values), width).copy()
    rows = np.full((len(values), width), np.nan)
    rows[fits] = values.numbers.items[np.repeat(fits, values.numbers.lengths)].reshape(-1, width)
    return rows


@inline
def sort_distinct(tokens: Longs) -> int:
    """Put the distinct tokens first, rising, and return their number.

    It is Shell's sort: most sets are tiny, and the built-in sort allocates at every call.
    """
    gap = len(tokens)
    while gap > 1:
        gap = gap // 3 | 1
        for position in range(gap, len(tokens)):
            token, hole = tokens[position], position
            while hole >= gap and tokens[hole - gap] > token:
                tokens[hole] = tokens[hole - gap]
                hole -= gap
            tokens[hole] = token
    kept = 0
    for position in range(len(tokens)):
        if kept == 0 or tokens[position] != tokens[kept - 1]:
            tokens[kept] = tokens[position]
            kept += 1
    return kept


@step
def _sort_roughly(tokens: Longs) -> None:
    """By their leading bits. Hashes spread evenly, so that leaves little for `sort_distinct`."""
    shift = _TOKEN_BITS - int(np.log2(len(tokens))) - 1
    middle = 1 << _TOKEN_BITS - shift - 1  # half of all tokens are negative
    places, given = np.zeros(2 * middle + 1, np.int64), tokens.copy()
    for token in given:
        places[middle + (token >> shift) + 1] += 1
    for bucket in range(1, len(places)):
        places[bucket] += places[bucket - 1]
    for token in given:
        bucket = middle + (token >> shift)
        tokens[places[bucket]] = token
        places[bucket] += 1


@kernel
def _tokenise(
    forms: Bytes,
    number_offsets: Longs,
    number_bits: Longs,
    text_offsets: Longs,
    text: Bytes,
    offsets: Longs,
    tokens: Longs,
) -> None:
    for row in range(len(forms)):
        first = end = offsets[row]
        if _NUMBER <= forms[row] <= _LIST:
            start = text_offsets[row]
            for position in range(start, text_offsets[row + 1]):
                if text[position] == 0:
                    tokens[end] = hash_bytes(text[start:position]) >> 12
                    start, end = position + 1, end + 1
            if forms[row] == _LIST or end == first:  # a scalar's text says more than its number
                for position in range(number_offsets[row], number_offsets[row + 1]):
                    tokens[end] = mix(number_bits[position]) >> 12
                    end += 1
        if end - first >= _LARGE_SET:
            _sort_roughly(tokens[first:end])
        offsets[row + 1] = first + sort_distinct(tokens[first:end])
