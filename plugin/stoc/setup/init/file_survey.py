"""Looking at a node file and an edge file."""

from collections.abc import Sequence

import numpy as np

from stoc.config import DEFAULT_LABELING, FileSettings
from stoc.files import read_tables
from stoc.setup.init.survey import Survey, count_labels
from stoc_core.distance.inference import infer_attributes
from stoc_core.graph.graph import Graph
from stoc_core.graph.selection import Selection


def survey_files(files: FileSettings, labels: Sequence[str]) -> Survey:
    selection = Selection(node_labels=tuple(labels), exclude_properties=())
    tables = read_tables(files.nodes, files.edges, selection)
    nodes, edges = tables.nodes, tables.edges
    inference = infer_attributes(Graph(tables, selection), None)
    kinds: dict[str, str] = {name: each.kind for name, each in inference.attributes.items()}
    ignored = dict(inference.ignored)
    if kinds.pop(DEFAULT_LABELING, None):
        ignored[DEFAULT_LABELING] = "it has the name of the labeling"
    of_label_set = np.bincount(nodes.labels, minlength=len(nodes.label_sets)).tolist()
    of_type = np.bincount(edges.types, minlength=len(edges.type_names)).tolist()
    return Survey(
        source=files,
        chosen_labels=labels,
        node_count=len(nodes.keys),
        labels=count_labels(zip(nodes.label_sets, of_label_set, strict=True)),
        types=dict(zip(edges.type_names, of_type, strict=True)),
        kinds=kinds,
        ignored=ignored,
    )
