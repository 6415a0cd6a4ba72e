import pytest

from stoc.config import Config
from stoc_core.errors import InputError


@pytest.mark.parametrize(
    ("labelings", "fault"),
    [
        ({"a": {"write_nodes": "graphbuilder"}}, "Did you mean 'graph-builder'"),
        ({"a": {"write_nodes": True}}, "or a table such as"),
        ({"a": {"write_nodes": {"lable": "X"}}}, "Did you mean 'label'"),
        ({"a": {"write_nodes": {"label": "Person"}}}, "that of selected nodes"),
        ({"a": {"write_nodes": "graphiti"}, "b": {"write_nodes": {}}}, "community nodes of 'a'"),
    ],
)
def test_faults(labelings, fault):
    with pytest.raises(InputError, match=fault):
        Config.parse({"neo4j": {}, "graph": {"members": ["Person"]}, "labelings": labelings}, "It")


def test_files_take_no_nodes():
    tables = {"files": {"edges": "e.csv"}, "labelings": {"a": {"write_nodes": "graphiti"}}}
    with pytest.raises(InputError, match="which is not the source"):
        Config.parse(tables, "It")
