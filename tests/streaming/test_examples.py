"""Example messages from Neo4j's manuals and sources, which are not part of the repository."""

import pytest

from stoc_core.errors import InputError
from stoc_core.graph.literals import Form, read_literal
from stoc_streaming.text import read_utf8
from tests.changes import EdgeGone, EdgeState, NodeGone, NodePatch, NodeState
from tests.needs import unavailable
from tests.streaming.reader import Reader, as_stored


@pytest.fixture
def examples(shared_data):
    """The files that match a pattern."""
    folder = shared_data.parent / "events"
    if not folder.is_dir():
        unavailable(f"No example messages in {folder}.")

    def matching(pattern):
        paths = sorted(folder.rglob(f"{pattern}.json"))
        assert paths
        return paths

    return matching


def read(path):
    reader = Reader("weight")
    [message] = reader.decode(read_utf8(path))
    assert reader.read_file(path) == as_stored([message])
    return message


def test_every_example_is_the_event_that_its_name_says(examples):
    for path in examples("*"):
        if "-query-" in path.name:
            with pytest.raises(InputError, match="QUERY strategy"):
                read(path)
            continue
        kinds = (EdgeState, EdgeGone) if "relationship" in path.name else (NodeState, NodeGone)
        event = read(path)
        assert type(event) is (NodePatch if "diff" in path.name else kinds["delete" in path.name])
        if isinstance(event, NodeState):
            assert event.created == ("create" in path.name), path.name
            assert event.labels and event.properties, path.name  # noqa: PT018


def test_extended_and_compact_examples_agree(examples):
    for path in examples("connector-extended-*"):
        extended, compact = (
            read(path),
            read(path.with_stem(path.stem.replace("extended", "compact"))),
        )
        if "all-types" in path.name:  # COMPACT does not mark bytes
            assert extended.properties.pop("raw") == [1, 2, 3]
            del compact.properties["raw"]
        assert extended == compact, path.name


def test_the_examples_of_values_are_usable(examples):
    for path in examples("*-all-types"):
        properties = read(path).properties
        forms = {name: read_literal(value).form for name, value in properties.items()}
        assert Form.UNUSABLE not in forms.values()
        assert (forms["zoned"], forms["place"]) == (Form.DATE, Form.GEO_POINT)
        assert properties["span"] == "P1M2DT3.000000004S"
    points = [read(path).properties["location"] for path in examples("streams-*-point-*")]
    assert [read_literal(point).numbers for point in points] == [(12.78, 56.7, 0), (56.7, 12.78)]


def test_the_example_of_a_diff_holds_what_changed(examples):
    for path in examples("*-diff"):
        assert read(path).properties == {"price": 11.0, "stock": 4, "tags": None}
