import json

import pytest

from tests.stoc.sources.files.graph_files.helpers import (
    assert_properties,
    edges_of,
    nodes_of,
    pairs_of,
    warned,
)

CSV = """"_id","_labels","name","tags","weight","_start","_end","_type","type","weight"
"0",":Admin:Person","ada","[""go"",""tea""]","61",,,,,
"1","","bo","","",,,,,
,,,,,"1","0","KNOWS","old","2"
,,,,,"1","0","PAYS","",""
"""
TYPED = CSV.replace('"_id","_labels"', '"_id:id","_labels:label"').replace(
    '"weight","_start","_end","_type"', '"weight:long","_start:id","_end:id","_type:label"'
)
ADA = {"name": "ada", "tags": ["go", "tea"], "weight": 61}
NODES = [
    {"type": "node", "id": "0", "labels": ["Admin", "Person"], "properties": ADA},
    {"type": "node", "id": "1", "properties": {"name": "bo"}},
]
ENDS = {"type": "relationship", "start": {"id": "1"}, "end": {"id": "0", "labels": ["Person"]}}
RELS = [
    {"id": "0", "label": "KNOWS", "properties": {"weight": 2, "type": "old"}, **ENDS},
    {"id": "1", "label": "PAYS", **ENDS},
]


def lines(records):
    return "\n".join(map(json.dumps, records))


EXPORTS = {
    "CSV": CSV,
    "CSV with useTypes": TYPED,
    "CSV with another delimiter": CSV.replace('""go"",""tea""', "@")
    .replace(",", ";")
    .replace("@", '""go"",""tea""'),
    "JSON_LINES": lines(NODES + RELS),
    "ARRAY_JSON": json.dumps(NODES + RELS),
    "JSON": json.dumps({"nodes": NODES, "rels": RELS}),
    "JSON_ID_AS_KEYS": json.dumps(
        {
            name: {each["id"]: each for each in rows}
            for name, rows in (("nodes", NODES), ("rels", RELS))
        }
    ),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_rows_are_sorted_into_nodes_and_edges(read, export):
    tables = read(EXPORTS[export])
    assert nodes_of(tables) == {"0": ("Admin", "Person"), "1": ()}
    assert edges_of(tables) == [("1", "0", "KNOWS", 2), ("1", "0", "PAYS", 1)]
    assert_properties(tables, name=["ada", "bo"], tags=[["go", "tea"], None], weight=[61, None])
    assert pairs_of(read(EXPORTS[export], key="name"))[0] == ("bo", "ada", 2)


def test_an_export_of_relationships_describes_their_ends(read):
    assert nodes_of(read(lines(RELS))) == {"1": (), "0": ("Person",)}


def test_messages_give_the_files_own_lines(read, refusal):
    assert warned(read(CSV.replace('"2"', '"-2"')), "'-2' on line 4")
    assert "lines 2 and 6: the id '0' is not unique" in refusal(CSV + '"0",,,,,,,,,\n')
    assert "line 6: the row has ends but no _type" in refusal(CSV + ",,,,61,2,0,,,2\n")
    assert "line 3: this is neither a node nor" in refusal(lines([*NODES, {"n": 1}]))
    assert "line 3: the JSON is not valid" in refusal(lines(NODES) + '\n{"type": ')
