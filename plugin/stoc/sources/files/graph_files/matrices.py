"""From the entries of a matrix to a network."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from stoc.sources.files.cells.text import joined
from stoc.sources.files.formats.unpacking import PackedFile
from stoc.sources.files.graph_files.held_back import about_modes
from stoc.sources.files.graph_files.network import Network
from stoc_core.storage.arrays import Bools

MOST_NODES = 20_000_000
"""For formats in which a few bytes can declare any number."""

_SIDES = ("Row", "Column")


def check_node_count(file: PackedFile, count: int) -> None:
    if count > MOST_NODES:
        raise file.fault(
            f"it declares {count:,} nodes, and the limit for this format is {MOST_NODES:,}. "
            "Export a table of edges, as CSV or Parquet."
        )


def numbered(count: int) -> pa.Array:
    return pa.array(np.arange(1, count + 1)).cast(pa.large_string())


def is_symmetric(matrix: sparse.coo_array) -> bool:
    """But for rounding, as in a normalised matrix."""
    rows, mirrored = matrix.tocsr(), matrix.T.tocsr()
    return (
        np.array_equal(rows.indptr, mirrored.indptr)
        and np.array_equal(rows.indices, mirrored.indices)
        and np.allclose(rows.data, mirrored.data, atol=0, equal_nan=True)
    )


def edge_entries(matrix: sparse.coo_array) -> Bools:
    """A symmetric matrix has one edge for each pair, and any other an edge for each entry."""
    is_edge: Bools = matrix.data != 0
    return is_edge & (matrix.row <= matrix.col) if is_symmetric(matrix) else is_edge


def one_mode(matrix: sparse.coo_array, names: pa.Array) -> Network:
    return _network(matrix, edge_entries(matrix), names, 0)


def two_mode(matrix: sparse.coo_array, rows: pa.Array, columns: pa.Array) -> Network:
    sides = [rows, columns]
    if pc.any(pc.is_in(rows, columns)).as_py():
        prefixes = (pa.scalar(f"{side}:", rows.type) for side in _SIDES)
        sides = [joined([prefix, names]) for prefix, names in zip(prefixes, sides, strict=True)]
    network = _network(matrix, matrix.data != 0, pa.concat_arrays(sides), len(rows))
    network.labels = pa.array(_SIDES, rows.type).take(np.repeat([0, 1], matrix.shape))
    network.notes.append(f"rows and columns are different nodes. {about_modes(network.labels)}")
    return network


def _network(matrix: sparse.coo_array, taken: Bools, names: pa.Array, first_column: int) -> Network:
    rows, columns = matrix.row[taken], matrix.col[taken]
    return Network(
        names,
        names.take(rows),
        names.take(columns + first_column),
        edge_columns={"weight": pa.array(matrix.data[taken], pa.float64())},
        edge_places=("row", lambda edge: int(rows[edge]) + 1),
    )
