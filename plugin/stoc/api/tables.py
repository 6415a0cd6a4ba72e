"""Results as data frames."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pyarrow as pa

from stoc import answers
from stoc.api.names import Names
from stoc.operation.extras import require
from stoc.sinks.export import label_columns
from stoc_core.engine.engine import Engine

if TYPE_CHECKING:
    from pandas import DataFrame


def member_frame(engine: Engine, names: Names) -> "DataFrame":
    pandas = require("pandas", "to_pandas")
    columns = {}
    for title, cells in label_columns(engine, engine.listed()).items():
        if pa.types.is_large_list(cells.type):
            columns[title] = cells.to_pylist()
        elif title in ("id", "seed"):
            keys = cells.to_pylist()
            if cells.null_count:  # as objects, or else integers would become floats
                nodes = [None if key is None else names.node(key) for key in keys]
                columns[title] = pandas.Index(nodes, dtype=object, tupleize_cols=False)
            else:
                columns[title] = pandas.Index(names.nodes(keys), tupleize_cols=False)
        elif cells.null_count and pa.types.is_integer(cells.type):  # ids must not become floats
            columns[title] = pandas.Int64Dtype().__from_arrow__(cells)
        else:
            columns[title] = cells.to_numpy(zero_copy_only=False)
    return pandas.DataFrame(columns).set_index("id")


def community_frame(communities: Sequence[answers.Described]) -> "DataFrame":
    pandas = require("pandas", "communities_to_pandas")
    fields = answers.Described.model_fields
    titles = [fields[name].alias for name in dict.fromkeys(["name", "size", *fields])]
    frame = pandas.DataFrame([each.model_dump() for each in communities], columns=titles)
    return frame.set_index("communityId")
