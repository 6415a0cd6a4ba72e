"""Looking at a database: counts from all of it, and attributes from a sample."""

from collections.abc import Sequence
from functools import partial
from itertools import chain, count
from typing import Any

import numpy as np
import pyarrow as pa

from stoc.config import DEFAULT_LABELING
from stoc.setup.init.captions import choose_captions
from stoc.setup.init.feed import with_feed
from stoc.setup.init.keys import choose_key
from stoc.setup.init.modelling import Properties, Shape
from stoc.setup.init.own_properties import find_own_properties
from stoc.setup.init.survey import SourceSurvey, count_labels
from stoc_core.attributes.inference import Inference, infer_attributes
from stoc_core.graph.graph import Graph
from stoc_core.graph.literals import read_literal
from stoc_core.graph.selection import Selection
from stoc_core.graph.tables import EdgeTable, NodeTable, Tables
from stoc_cypher.database import Database
from stoc_cypher.foreign import find_foreign
from stoc_cypher.inspection import contents
from stoc_cypher.inspection.captions import sample_texts
from stoc_cypher.inspection.schema_edges import missing_links, sample_schema_edges, scalars_of
from stoc_cypher.properties import values_of
from stoc_cypher.snapshot.names import check_names

SAMPLE_SIZE = 10_000

_Columns = dict[str, list[Any]]


def survey_neo4j(database: Database, chosen_labels: Sequence[str]) -> SourceSurvey:
    selection = Selection(node_labels=tuple(chosen_labels))
    check_names(database, selection)
    label_sets = contents.count_label_sets(database, selection)
    labels, node_count = count_labels(label_sets.items()), sum(label_sets.values())
    share = SAMPLE_SIZE / max(node_count, SAMPLE_SIZE)
    sample = contents.sample_nodes(database, selection, share, list(labels))
    names = sorted({name for node in sample for name in node.properties})
    columns = {name: [node.properties.get(name) for node in sample] for name in names}

    labeling, labeling_note = _name_labeling(database, selection, columns)
    schema = sample_schema_edges(database)
    own = find_own_properties(database, columns, schema, labeling)
    columns = {name: values for name, values in columns.items() if name not in own}
    inference = _infer(columns, len(sample))
    ignored = dict(inference.ignored)
    for name in inference.attributes if share < 1 else ():
        if _numbers_the_nodes(database, selection, name, columns[name]):
            ignored[name] = "it numbers the nodes"
    shape = Shape(schema, labels, partial(_read_scalars, database))
    ignored |= {name: why for name, why in shape.foreign_keys().items() if name in columns}
    prose = [name for name, each in inference.attributes.items() if each.kind == "text"]
    titles = [name for name in prose if name.lower().endswith(("name", "title"))]
    choice = choose_key(database, selection, label_sets, sample, identifiers=[*ignored, *titles])
    keys = Selection(key=choice.key).key_properties
    # A title tells as much when it is the key too.
    ignored |= own | dict.fromkeys(keys.difference(prose), "it is a key")
    kinds = {name: a.kind for name, a in inference.attributes.items() if name not in ignored}
    keyed = Selection(node_labels=tuple(chosen_labels), key=choice.key)
    samples = sample_texts(database, keyed, list(columns))
    survey = SourceSurvey(
        source=database.settings,
        chosen_labels=chosen_labels,
        node_count=node_count,
        labels=labels,
        types=contents.count_types(database, selection),
        kinds=dict(kinds),
        ignored=ignored,
        written=sorted(own),
        hints=shape.hints([*kinds, *keys, labeling]),
        warnings=missing_links(database, selection),
        captions=choose_captions(samples, keyed, labels, kinds),
        key=choice,
        sample_size=len(sample) if share < 1 else None,
        labeling=labeling,
        notes={"labelings": labeling_note},
    )
    return with_feed(survey, database)


def _read_scalars(database: Database, elements: list[int]) -> dict[int, Properties]:
    return {
        element: {name: read_literal(value) for name, value in held.items()}
        for element, held in scalars_of(database, elements).items()
    }


def _infer(columns: _Columns, size: int) -> Inference:
    keys = pa.array(map(str, range(size)), pa.large_string())
    properties = {name: values_of(column) for name, column in columns.items()}
    nodes = NodeTable(keys, [()], np.zeros(size, np.int32), properties)
    none = np.zeros(0, np.int32)
    tables = Tables(nodes, EdgeTable(none, none, [], none, np.zeros(0)))
    return infer_attributes(Graph(tables, Selection(exclude_properties=())), None)


def _numbers_the_nodes(
    database: Database, selection: Selection, name: str, column: list[Any]
) -> bool:
    """Inference knows row numbers by their lack of gaps, which a sample cannot show."""
    values = [value for value in column if value is not None]
    if any(type(value) is not int for value in values) or not 1 < len(set(values)) == len(values):
        return False
    tally = contents.tally(database, name, selection)
    return tally is not None and tally.values == tally.distinct == tally.integer_span


def _name_labeling(database: Database, selection: Selection, columns: _Columns) -> tuple[str, str]:
    """A property that holds nothing but community ids, and a remark on it."""
    names = chain([DEFAULT_LABELING], (f"{DEFAULT_LABELING}_id{n or ''}" for n in count()))
    used = contents.properties_ever_used(database)
    name = next(
        name
        for name in names
        if name not in used or not find_foreign(database, selection, {name: "id"})
    )
    if name in columns:
        return (
            name,
            f"Nodes already have {name}, and it will be overwritten. Rename this to keep it.",
        )
    if name != DEFAULT_LABELING:
        return name, f"Not named {DEFAULT_LABELING}, since nodes hold other data there."
    return name, ""
