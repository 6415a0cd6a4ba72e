"""Matrix Market, which SciPy parses. Nodes go by their numbers, from 1."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO

import numpy as np
from scipy import sparse
from scipy.io import mminfo, mmread

from stoc.sources.files.formats.unpacking import PackedFile
from stoc.sources.files.graph_files.matrices import check_node_count, numbered, one_mode, two_mode
from stoc.sources.files.graph_files.network import Network

_BANNER = r"(?i)\s*%+ ?MatrixMarket"
"""Some collections write it with one percent sign."""
_DECIMAL_COMMA = re.compile(rb"(?m)^[^%\n,]*,")


def is_matrix_market(file: PackedFile) -> bool:
    return bool(re.match(_BANNER, file.head))


def read_matrix_market(file: PackedFile) -> Network:
    data = re.sub(_BANNER.encode(), b"%%MatrixMarket", file.read_utf8(), count=1)
    data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") + b"\n"
    if b"," in data and (comma := _DECIMAL_COMMA.search(data)):  # SciPy would read 1,5 as 1
        line = 1 + data.count(b"\n", 0, comma.end())
        raise file.fault(f"line {line} has a comma. Write numbers like 1.5, with spaces between.")
    with _naming_faults(file):
        rows, columns, entries, _, field, _ = mminfo(BytesIO(data))
    check_node_count(file, rows if rows == columns else rows + columns)
    if entries > 2 * len(data):  # SciPy would first make room for them all
        raise file.fault(
            f"it declares {entries:,} entries, but is too short for them. Copy it again."
        )
    if field == "complex":
        raise file.fault("its entries are complex numbers, which are no weights. Save real ones.")
    # SciPy would read 0.5 as 0 in a matrix that is said to hold integers.
    data = re.sub(rb"\A(.*?)(?i:integer)", rb"\1real", data, count=1)
    with _naming_faults(file):
        matrix = sparse.coo_array(mmread(BytesIO(data)), dtype=np.float64)
    matrix.eliminate_zeros()
    if rows == columns:
        return one_mode(matrix, numbered(rows))
    return two_mode(matrix, numbered(rows), numbered(columns))


@contextmanager
def _naming_faults(file: PackedFile) -> Iterator[None]:
    try:
        yield
    except (ValueError, OverflowError) as error:
        cause = str(error).rstrip(".")
        raise file.fault(f"the matrix is not valid ({cause}). Export it again.") from None
