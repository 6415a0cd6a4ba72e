"""Nodes in words that people can read, since a key is often a number."""

import numpy as np
import pyarrow as pa

from stoc_core.engine.labeling import Labeling
from stoc_core.explain.traits.wording import date_text, number_text
from stoc_core.graph.literals import Form, Literal
from stoc_core.storage.arrays import Ints

_LONGEST_TEXT, _MOST_ITEMS = 200, 12


def captions_of(labeling: Labeling, nodes: Ints) -> pa.Array:
    """Null for a node that has none."""
    return labeling.space.graph.caption_strings(nodes)


def text_of(literal: Literal) -> str:
    if literal.form == Form.UNUSABLE:
        return "(unusable)"
    if literal.form == Form.DATE:
        return date_text(literal.numbers[0])
    items = literal.text.decode(errors="replace").split("\0")[:-1]
    if literal.form == Form.LIST or not items:
        items += map(number_text, np.array(literal.numbers).tolist())
    text = ", ".join(items[:_MOST_ITEMS])
    is_cut = len(items) > _MOST_ITEMS or len(text) > _LONGEST_TEXT
    return f"{text[:_LONGEST_TEXT]}…" if is_cut else text
