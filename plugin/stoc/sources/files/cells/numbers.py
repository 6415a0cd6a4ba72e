"""Numbers as other countries and accountants write them."""

import pyarrow as pa
import pyarrow.compute as pc

from stoc.sources.files.cells.column import CellColumn
from stoc.sources.files.cells.text import NUMBER, is_filled, matches

_GAP = r"[' \x{a0}\x{2009}\x{2019}\x{202f}]"
_EXPONENT = "(?:[eE][-+]?[0-9]+)?"
_LOOKS_LOCAL = r"[-+(\x{2212}\x{2013}\x{ff0d}]?[0-9\x{ff10}-\x{ff19}](?:[^A-Za-z:/]|[eE])*"
_MINUS_SIGNS = [r"^[\x{2212}\x{2013}](.*)$", r"^\((.*)\)$", r"^([^-+].*)-$"]
_FULL_WIDTH = r"[-+.,0-9\x{ff0b}-\x{ff19}]+"
_COMMA_LIST = "[0-9]+(?:, ?[0-9]+)+"


def _written_with(decimal: str, thousands: str) -> str:
    grouped = f"[1-9][0-9]{{0,2}}(?:(?:{thousands}[0-9]{{3}})+|(?:{_GAP}[0-9]{{3}})+)"
    return f"[-+]?(?:[0-9]+|{grouped})(?:{decimal}[0-9]+)?{_EXPONENT}"


_WITH_POINT = f"{NUMBER}|{_written_with('[.]', ',')}"
_WITH_COMMA = _written_with(",", "[.]")


def plain_numbers(column: CellColumn) -> CellColumn:
    """Spell a column of numbers like -1234.5. All its cells together tell the decimal sign."""
    cells = column.cells
    odd = matches(cells, _LOOKS_LOCAL)
    if 2 * odd.sum() <= is_filled(cells).sum():
        return column
    odd &= ~matches(cells, NUMBER)
    if not odd.any():
        _point_out_thousands(column)
        return column

    signed = pc.if_else(matches(cells, _FULL_WIDTH), pc.utf8_normalize(cells, "NFKC"), cells)
    for minus in _MINUS_SIGNS:
        signed = pc.replace_substring_regex(signed, minus, r"-\1")
    with_point, with_comma = matches(signed, _WITH_POINT), matches(signed, _WITH_COMMA)
    numeric = with_point | with_comma
    odd &= numeric
    if not odd.any() or 2 * numeric.sum() <= is_filled(cells).sum():
        return column
    if (matches(signed, _COMMA_LIST) & ~numeric).any():
        return column

    cure = f"Write numbers like -1234.5{column.other_cure}."
    only_point, only_comma = with_point & ~with_comma, with_comma & ~with_point
    if only_point.any() and only_comma.any():
        other = column.first(only_point)
        raise column.fault(only_comma, f"has another decimal sign than {other}. {cure}")
    as_point, as_comma = (
        _without(signed, ","),
        pc.replace_substring(_without(signed, "[.]"), ",", "."),
    )
    if not only_point.any() and not only_comma.any():
        differs = numeric & pc.not_equal(as_point, as_comma).to_numpy(zero_copy_only=False)
        if differs.any():
            raise column.fault(differs, f"may have a decimal sign or mark thousands. {cure}")
    plain = pc.if_else(numeric, as_comma if only_comma.any() else as_point, cells)
    column.warn_of_change(odd, plain)
    return column.holding(plain)


def _without(cells: pa.Array, thousands: str) -> pa.Array:
    return pc.replace_substring_regex(cells, f"{thousands}|{_GAP}", "")


def _point_out_thousands(column: CellColumn) -> None:
    """Where semicolons part the cells, 1.234 is often a whole number."""
    if column.sheet.suggests_decimal_commas:
        pointed = matches(column.cells, r".*\..*")
        if pointed.any() and matches(column.cells, _WITH_COMMA)[pointed].all():
            column.warn(
                pointed, "which are read as fractions. Take out points that mark thousands."
            )
