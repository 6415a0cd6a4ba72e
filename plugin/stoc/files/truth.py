"""Known groups, to score a partition against."""

from pathlib import Path

import pyarrow as pa

from stoc.files.nodes import KEY_COLUMN
from stoc.files.sheet import Sheet, is_filled


def read_truth(path: Path) -> tuple[pa.Array, pa.Array]:
    """Keys and their groups, as text: the column `id`, and the first of the others.

    A node whose group is empty is left out.
    """
    sheet = Sheet(path, KEY_COLUMN)
    key_name = sheet.require(KEY_COLUMN)
    group_name = next((name for name in sheet.names if name and name != key_name), None)
    if group_name is None:
        raise sheet.header_fault("there is no column of groups. Add one, as in id,label.")
    keys, groups = sheet.read([key_name, group_name]).values()
    sheet.require_keys(key_name, keys)
    known = is_filled(groups)
    return keys.filter(known), groups.filter(known)
