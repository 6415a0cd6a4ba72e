"""The values of properties as short text."""

import numpy as np

from stoc_core.explain.traits.wording import date_text, number_text
from stoc_core.graph.literals import Form, Literal

_LONGEST_TEXT, _MOST_ITEMS = 200, 12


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
