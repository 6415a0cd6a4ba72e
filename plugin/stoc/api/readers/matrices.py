"""Graphs from an adjacency matrix and a matrix of features."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
from scipy import sparse

from stoc.api.names import Names, Node, are_integers
from stoc.api.readers.columns import graph_of, suggesting
from stoc.api.readers.frames import cells_of, is_coded
from stoc.sources.files.formats.memory import (
    KEY,
    SOURCE,
    TARGET,
    TYPE,
    Cells,
    MemorySheet,
    column_of,
)
from stoc_core.errors import InputError
from stoc_core.graph.attributes import Attribute, Kind
from stoc_core.graph.graph import Graph
from stoc_core.graph.selection import Selection

Matrix = Any
"""A sparse array or matrix of SciPy, or whatever NumPy makes an array of."""

_MOSTLY_EMPTY = 0.25


def from_scipy(
    adjacency: Matrix | Mapping[str, Matrix],
    features: Matrix | Mapping[str, Matrix] | None = None,
    *,
    nodes: Iterable[Node] | None = None,
    feature_names: Sequence[str] | None = None,
    **selection: Any,
) -> Graph:
    """Read a graph from matrices, sparse or dense.

    Args:
        adjacency: Square, with the edges' weights; or one such matrix for each edge type. A
            symmetric one gives one edge for each pair, and any other an edge for each entry.
        features: A row for each node. Flags, and counts that are mostly 0, are the set `features`
            of the columns that are not 0. Other numbers are a vector. A mapping or a data frame
            gives several attributes, each a column or such a matrix.
        nodes: What the rows stand for; by default their numbers.
        feature_names: What the columns stand for: the items of the set, or else a property each.
        selection: Settings of the `[graph]` table, such as `attributes`.

    >>> import numpy as np, stoc
    >>> from scipy import sparse
    >>> adjacency = sparse.block_diag([np.ones((3, 3)), np.ones((2, 2))])
    >>> words = sparse.csr_array([[1, 0], [1, 0], [1, 0], [0, 1], [0, 1]])
    >>> result = stoc.cluster(stoc.from_scipy(adjacency, words, feature_names=["go", "chess"]))
    >>> result.labels
    {0: 0, 1: 0, 2: 0, 3: 1, 4: 1}
    """
    selected = Selection.parse(selection, "from_scipy")
    given = adjacency if _is_mapping(adjacency) else {"": adjacency}
    matrices = {
        str(name): sparse.csr_array(_numbers(matrix, "adjacency")) for name, matrix in given.items()
    }
    shapes = sorted({matrix.shape for matrix in matrices.values()})
    if len(shapes) != 1 or shapes[0][0] != shapes[0][1]:
        found = " and ".join(f"{rows:,} by {columns:,}" for rows, columns in shapes) or "empty"
        raise InputError(f"adjacency is {found}. Give a row and a column for each node.")
    count = shapes[0][0]

    if nodes is None and hasattr(adjacency, "columns"):  # a data frame
        nodes = adjacency.columns
    if nodes is None:
        names, keys = Names(selected, integers=True), pa.array(np.arange(count))
    else:
        listed = nodes.tolist() if hasattr(nodes, "tolist") else list(nodes)
        _check_rows("nodes", len(listed), count)
        names = Names(selected, integers=are_integers(listed))
        keys = pa.array(map(names.add, listed), pa.large_string())

    sheet = _Features(count, selected)
    if features is not None and (_is_mapping(features) or hasattr(features, "columns")):
        if feature_names is not None:
            raise InputError("These features have names already. Leave out feature_names.")
        for name, values in features.items():
            sheet.add(str(name), values, None)
    elif features is not None:
        sheet.add("features", features, feature_names)
    node_sheet = MemorySheet("nodes", [(KEY, keys), *sheet.columns])
    node_sheet.warnings += sheet.warnings
    selected = suggesting(selected, sheet.kinds)
    return graph_of(node_sheet, _edge_sheet(matrices, keys, selected), selected, names)


def _numbers(matrix: Matrix, what: str) -> Matrix:
    """Floats. A sparse matrix is copied, and loses its repeated entries and stored zeros."""
    with suppress(TypeError, ValueError):
        if sparse.issparse(matrix):
            numbers = sparse.csr_array(matrix, dtype=np.float64, copy=True)
            numbers.sum_duplicates()
            numbers.eliminate_zeros()
        else:
            numbers = np.asarray(matrix, np.float64)
        if numbers.ndim == 2:
            return numbers
    raise InputError(f"{what} is no matrix of numbers. Give a sparse or a NumPy array.")


def _dense(matrix: Matrix) -> Matrix:
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def _check_rows(what: str, rows: int, count: int) -> None:
    if rows != count:
        raise InputError(f"{what} has {rows:,} rows, and adjacency {count:,}. Give one per node.")


def _edge_sheet(
    matrices: dict[str, sparse.csr_array], keys: pa.Array, selection: Selection
) -> MemorySheet:
    entries = [
        (sparse.triu(matrix) if _is_symmetric(matrix) else matrix).tocoo()
        for matrix in matrices.values()
    ]
    types = np.repeat(np.arange(len(entries)), [each.nnz for each in entries])
    columns = [
        (SOURCE, keys.take(np.concatenate([each.row for each in entries]))),
        (TARGET, keys.take(np.concatenate([each.col for each in entries]))),
        (TYPE, pa.DictionaryArray.from_arrays(types, list(matrices))),
    ]
    for weight in selection.edge_fields.weight_properties:
        columns.append((weight, pa.array(np.concatenate([each.data for each in entries]))))
    return MemorySheet("adjacency", columns)


def _is_symmetric(matrix: sparse.csr_array) -> bool:
    """But for rounding, as in a normalised matrix."""
    mirrored = matrix.T.tocsr()
    return (
        np.array_equal(matrix.indptr, mirrored.indptr)
        and np.array_equal(matrix.indices, mirrored.indices)
        and np.allclose(matrix.data, mirrored.data, atol=0, equal_nan=True)
    )


class _Features:
    """Collects the properties, and the kinds that their matrices imply."""

    def __init__(self, count: int, selection: Selection) -> None:
        self._count, self._selection = count, selection
        self.columns: list[tuple[str, Cells]] = []
        self.kinds: dict[str, Kind] = {}
        self.warnings: list[str] = []

    def add(self, name: str, values: Matrix, titles: Sequence[str] | None) -> None:
        if _is_matrix(values):
            self._add_matrix(name, _numbers(values, name), titles)
            return
        is_series = hasattr(values, "iloc")
        cells = cells_of(values) if is_series else column_of(list(values))
        _check_rows(name, len(cells), self._count)
        self.columns.append((name, cells))
        if is_series and is_coded(values):
            self.kinds[name] = "categorical"

    def _add_matrix(self, name: str, matrix: Matrix, titles: Sequence[str] | None) -> None:
        rows, width = matrix.shape
        _check_rows(name, rows, self._count)
        if titles is not None and len(titles) != width:
            raise InputError(
                f"{name} has {width:,} columns, and feature_names {len(titles):,}. Name each."
            )
        kind = self._selection.declared.get(name, Attribute()).kind
        entries = matrix.data if sparse.issparse(matrix) else matrix[matrix != 0]
        are_flags = (entries == 1).all()
        are_counts = (entries > 0).all() and len(entries) <= _MOSTLY_EMPTY * rows * width
        if kind == "set" or (kind == "auto" and (are_flags or are_counts)):
            if kind == "auto" and not are_flags:
                self.warnings.append(
                    f"{name} is mostly 0, so only which columns are not 0 counts. To use the "
                    f"numbers, pass extra_attributes={{{name!r}: 'vector'}}."
                )
            matrix = sparse.csr_array(matrix)
            items = pa.array(range(width) if titles is None else map(str, titles))
            lists = pa.LargeListArray.from_arrays(matrix.indptr, items.take(matrix.indices))
            self.columns.append((name, lists))
            self.kinds[name] = "set"
        elif kind == "auto" and (titles is not None or width == 1):
            titles = [name] if titles is None else [*map(str, titles)]
            for title, column in zip(titles, _dense(matrix).T, strict=True):
                self.columns.append((title, pa.array(column, from_pandas=True)))
        else:
            items = pa.array(_dense(matrix).ravel(), from_pandas=True)
            self.columns.append((name, pa.FixedSizeListArray.from_arrays(items, width)))
            self.kinds[name] = "vector"


def _is_matrix(values: Matrix) -> bool:
    """Lists of words, or of several lengths, are the cells of one column."""
    if not isinstance(values, list | tuple):
        return sparse.issparse(values) or np.ndim(values) != 1
    try:
        array = np.asarray(values)
    except ValueError:
        return False
    return array.ndim > 1 and array.dtype.kind in "biuf"


def _is_mapping(given: Matrix) -> bool:
    return isinstance(given, Mapping) and not sparse.issparse(given)  # one of its formats is a dict
