"""Nodes in words that people can read, since a key is often a number."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc_core.engine.labeling import Labeling
from stoc_core.explain.traits.wording import date_text, number_text
from stoc_core.graph.literals import Form, Literal
from stoc_core.storage.arrays import Ints
from stoc_core.storage.runs import strings_of_runs

_USUAL_NAMES = ("name", "title")
_MOST_SOURCES = 4
_LONGEST_TEXT, _MOST_ITEMS = 200, 12


def captions_of(labeling: Labeling, nodes: Ints) -> pa.Array:
    """The text of each node's first naming property, or null."""
    captions = pa.nulls(len(nodes), pa.large_string())
    for name in _naming_properties(labeling):
        values = labeling.space.graph.properties.take(name, nodes)
        texts = pc.utf8_rtrim(strings_of_runs(values.texts), "\0")
        captions = pc.coalesce(captions, pc.if_else(values.forms == Form.TEXT, texts, None))
    return pc.utf8_slice_codeunits(captions, 0, _LONGEST_TEXT)


def _naming_properties(labeling: Labeling) -> list[str]:
    """A `companyName` names its node, unless it is an attribute that many nodes share."""
    names, attributes = labeling.space.graph.properties.names, labeling.space.tuned.attributes
    shared = [name for name, attribute in attributes.items() if attribute.kind != "text"]
    usual = [name for wanted in _USUAL_NAMES for name in names if name.lower() == wanted]
    others = [name for name in names if name.lower().endswith("name") and name not in shared]
    return list(dict.fromkeys(usual + others))[:_MOST_SOURCES]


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
