"""One name in several spellings."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc.sources.files.cells.column import CellColumn
from stoc.sources.files.cells.missing import are_placeholders
from stoc.sources.files.cells.text import as_mask, holds_any, is_among, matches
from stoc_core.graph.literals import LARGEST_EXACT
from stoc_core.storage.arrays import Bools

_WHOLE = "-?[0-9]+"
_POINTED = rf"{_WHOLE}\.0+"
_SCIENTIFIC = "|".join(rf"-?[0-9]\.?[0-9]{{{power},}}[eE]\+{power:02}" for power in range(16))
"""As NumPy saves integers. Only with all their digits, unlike a spreadsheet's `1.23457E+11`."""
_FRACTION = rf"{_WHOLE}\.[0-9]+"
_GROUPED = "[1-9][0-9]{0,2}(?:[,' ][0-9]{3})+"
_MOST_DISTINCT = 0.9
"""Of the cells of a column of categories. Names and identifiers hardly repeat."""
_MOST_SHOWN, _FIRST_CELLS = 4, 20_000


def without_slips(texts: pa.Array) -> pa.Array:
    """Names that differ only in case, in Unicode's form or in what surrounds them become equal."""
    return pc.utf8_trim(_lower(texts), " .\t")


def plain_keys(keys: pa.Array) -> pa.Array:
    """Also undoes what exports do to keys: quotes, underscores, and the formats of numbers."""
    keys = pc.replace_substring(pc.utf8_trim(_lower(keys), " \t\"'"), "_", " ")
    if holds_any(keys, ",' ") and (grouped := matches(keys, _GROUPED)).any():
        keys = pc.if_else(grouped, pc.replace_substring_regex(keys, "[^0-9]", ""), keys)
    if holds_any(keys, ".,") or pc.any(pc.starts_with(keys, "0")).as_py():
        keys = pc.replace_substring_regex(keys, r"^0*([0-9]+)(?:[.,]0+)?$", r"\1")
    return keys


def as_integers(keys: pa.Array) -> tuple[pa.Array, Bools]:
    """Distinct keys with `2.0` as `2`, and which have changed. Two may then be equal.

    A table with a gap holds its integers as floats. Keys stay as they are if one is a true
    fraction, like the version `2.5`, or if they are words among which `2.0` has no twin `2`.
    """
    unchanged = keys, np.zeros(len(keys), bool)
    if not holds_any(keys, "."):
        return unchanged
    floats = matches(keys, _POINTED)
    plain = pc.if_else(floats, pc.replace_substring_regex(keys, r"\.0+$", ""), keys)
    if (printed := matches(keys, _SCIENTIFIC)).any():
        numbers = np.asarray(keys.filter(printed).cast(pa.float64()))
        if (numbers % 1).any() or abs(numbers).max() >= LARGEST_EXACT:
            return unchanged
        integers = pa.array(numbers.astype(np.int64)).cast(keys.type)
        plain, floats = pc.replace_with_mask(plain, pa.array(printed), integers), floats | printed
    if not floats.any() or matches(plain, _FRACTION).any():
        return unchanged
    are_numbers = (matches(plain, _WHOLE) | are_placeholders(plain)).all()
    has_twins = as_mask(pc.is_in(plain.filter(floats), keys)).any()
    return (plain, floats) if are_numbers or has_twins else unchanged


def point_out_spellings(column: CellColumn) -> None:
    """They stay apart, as they would in Neo4j and in later changes."""
    if len(column.cells[:_FIRST_CELLS].unique()) == _FIRST_CELLS:  # a quick way out for names
        return
    distinct = column.cells.unique()
    if len(distinct) > _MOST_DISTINCT * len(column.cells):
        return
    distinct = pc.utf8_trim_whitespace(distinct).unique()
    distinct = distinct.filter(~matches(distinct, r"(?i:true|false)|[-+.0-9eE]*")).sort()
    groups = np.asarray(without_slips(distinct).dictionary_encode().indices)
    sizes = np.bincount(groups, minlength=1)
    if sizes.max() < 2:
        return
    varied = np.flatnonzero(sizes > 1)
    shown = [
        distinct.filter(groups == each).to_pylist()[:_MOST_SHOWN] for each in varied[:_MOST_SHOWN]
    ]
    trimmed = column.holding(pc.utf8_trim_whitespace(column.cells))
    first = trimmed.first(is_among(trimmed.cells, [each for group in shown for each in group]))
    column.sheet.warn(
        f"the column {column.field.name!r} has values in several spellings ({len(varied):,} in "
        f"all), like {first}: {'; '.join(', '.join(map(repr, group)) for group in shown)}. "
        "They count as different values. Spell them alike if they are one."
    )


def _lower(texts: pa.Array) -> pa.Array:
    if pc.all(pc.string_is_ascii(texts)).as_py():
        return pc.ascii_lower(texts)
    return pc.utf8_lower(pc.utf8_normalize(texts, "NFKD"))
