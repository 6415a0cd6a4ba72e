"""Keeps cells from running as formulas in a spreadsheet, in a way that reading undoes.

A cell that starts with a formula sign gets an apostrophe before it. So does one with apostrophes
before that sign, which is what makes the rule reversible.
"""

import pyarrow as pa
import pyarrow.compute as pc

_SIGN = r"[-=+@\t\r]"
_NEGATIVE_NUMBER = r"^-[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?$"


def guard_formulas(cells: pa.Array) -> pa.Array:
    guarded = pc.replace_substring_regex(cells, f"^('*{_SIGN})", r"'\1")
    return pc.if_else(pc.match_substring_regex(cells, _NEGATIVE_NUMBER), cells, guarded)


def unguard_formulas(cells: pa.Array) -> pa.Array:
    if not pc.any(pc.starts_with(cells, "'")).as_py():
        return cells
    return pc.replace_substring_regex(cells, f"^'('*{_SIGN})", r"\1")
