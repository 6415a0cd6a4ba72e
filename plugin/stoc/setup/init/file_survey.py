"""Looking at a node file and an edge file."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from stoc.config import DEFAULT_LABELING, FileSettings
from stoc.setup.init.captions import choose_captions
from stoc.setup.init.modelling import Properties, Shape
from stoc.setup.init.survey import KeyChoice, SourceSurvey, count_labels
from stoc.sources.files import read_graph_files
from stoc.sources.files.columns import KEY_COLUMN
from stoc_core.attributes.inference import infer_attributes
from stoc_core.graph.captions.roles import NAMING, role_of
from stoc_core.graph.captions.samples import Sample, draw_by_label_set, sample_of
from stoc_core.graph.graph import Graph
from stoc_core.graph.literals import read_literal
from stoc_core.graph.schema_edges import schema_edges_in
from stoc_core.graph.selection import Selection
from stoc_core.graph.tables import NodeTable


def survey_files(
    files: FileSettings, labels: Sequence[str], key_parts: tuple[str, ...]
) -> SourceSurvey:
    key = key_parts or None
    selection = Selection(node_labels=tuple(labels), key=key, exclude_properties=())
    tables = read_graph_files(files, selection)
    nodes, edges = tables.nodes, tables.edges
    graph = Graph(tables, selection)
    inference = infer_attributes(graph, None)
    kinds: dict[str, str] = {name: each.kind for name, each in inference.attributes.items()}
    ignored = dict(inference.ignored)
    if kinds.pop(DEFAULT_LABELING, None):
        ignored[DEFAULT_LABELING] = "it has the name of the labeling"
    of_label_set = np.bincount(nodes.labels, minlength=len(nodes.label_sets)).tolist()
    counts = count_labels(zip(nodes.label_sets, of_label_set, strict=True))
    whole = read_graph_files(files, Selection(key=key)) if labels else tables
    shape = Shape(schema_edges_in(whole), counts, partial(_read_rows, whole.nodes))
    for name, reason in shape.foreign_keys().items():
        if kinds.pop(name, None):
            ignored[name] = reason
    of_type = np.bincount(edges.types, minlength=len(edges.type_names)).tolist()
    return SourceSurvey(
        source=files,
        chosen_labels=labels,
        node_count=len(nodes.keys),
        labels=counts,
        types=dict(zip(edges.type_names, of_type, strict=True)),
        key=key and KeyChoice(key, "Together, these columns identify a node."),
        kinds=kinds,
        ignored=ignored,
        hints=shape.hints([*kinds, KEY_COLUMN, DEFAULT_LABELING]),
        warnings=tables.warnings,
        captions=choose_captions(_samples(graph), Selection(key=key), counts, kinds),
    )


def _samples(graph: Graph) -> Iterator[Sample]:
    nodes, label_sets = graph.nodes(), list(graph.label_sets)
    named = [name for name in graph.properties.names if role_of(name) in NAMING]
    for code, _, rows in draw_by_label_set(graph.labels[nodes], graph.keys.hashes[nodes]):
        yield sample_of(graph, label_sets[code], nodes[rows], named)


def _read_rows(nodes: NodeTable, rows: list[int]) -> dict[int, Properties]:
    return {
        row: {KEY_COLUMN: read_literal(nodes.keys[row].as_py())}
        | {
            name: column.literal(row)
            for name, column in nodes.properties.items()
            if column.forms[row]
        }
        for row in rows
    }
