"""Labels as a file."""

from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from stoc.files import write_columns
from stoc.queries import label_column
from stoc_core.engine import Engine


def write_labels(path: Path, engine: Engine) -> None:
    """A row for each node, sorted by key, so that equal results are equal files."""
    keys, nodes = engine.graph.keys, engine.graph.nodes()
    nodes = nodes[np.asarray(pc.sort_indices(keys.strings(nodes)))]
    columns = {"id": keys.strings(nodes)}
    columns |= {name: label_column(labeling, nodes) for name, labeling in engine.labelings.items()}
    for name, labeling in engine.labelings.items():
        title = "seed" if len(engine.labelings) == 1 and name != "seed" else f"{name}_seed"
        columns[title] = keys.strings(labeling.communities.group_of[nodes])
    write_columns(path, columns)
