"""Stored values as the text that was given for them."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc_core.graph.literals import Form
from stoc_core.graph.values import Values
from stoc_core.storage.arrays import Floats
from stoc_core.storage.runs import strings_of_runs

LONGEST_CAPTION = 200
_LARGEST_WHOLE, _FARTHEST_SECONDS = 1e16, 1e15


def shown_texts(values: Values) -> pa.Array:
    """Also of numbers and dates, since the film "1917" is stored as one. Else null."""
    texts = pc.utf8_rtrim(strings_of_runs(values.texts), "\0")
    if (values.forms == Form.LIST).any():
        texts = pc.replace_substring(texts, "\0", "; ")
    has_text = values.texts.lengths > 0
    texts = pc.if_else(has_text, texts, None)
    for form, wording in ((Form.NUMBER, _number_texts), (Form.DATE, _date_texts)):
        if (is_form := (values.forms == form) & ~has_text).any():
            numbers = values.numbers.items[values.numbers.offsets[:-1][is_form]]
            texts = pc.replace_with_mask(texts, is_form, wording(numbers).cast(texts.type))
    return texts


def _number_texts(numbers: Floats) -> pa.Array:
    is_whole = (numbers % 1 == 0) & (np.abs(numbers) < _LARGEST_WHOLE)
    whole = pa.array(np.where(is_whole, numbers, 0).astype(np.int64)).cast(pa.string())
    return whole if is_whole.all() else pc.if_else(is_whole, whole, pc.cast(numbers, pa.string()))


def _date_texts(seconds: Floats) -> pa.Array:
    moments = seconds.clip(-_FARTHEST_SECONDS, _FARTHEST_SECONDS).astype("datetime64[s]")
    return pc.replace_substring(pa.array(np.datetime_as_string(moments)), "T00:00:00", "")
