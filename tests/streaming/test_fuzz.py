"""Whatever arrives gives changes that the graph takes, or an InputError, and nothing else."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

import stoc
from stoc.ingest.offline import batch_of
from stoc_core.errors import InputError
from stoc_streaming.decoder import Decoder
from tests.effort import examples
from tests.stoc.service.planted import write_planted
from tests.streaming.formats import as_json
from tests.streaming.reader import Reader
from tests.streaming.test_decoder import SOUND, places

DECODER, READER = Decoder("weight"), Reader("weight")
PLAIN = [
    {"op": "node", "id": "ada", "labels": ["Person"], "properties": {"age": 36, "tags": ["go"]}},
    {"op": "edge", "id": 5, "source": 1, "target": 2, "type": "T", "properties": {"weight": 2}},
    {"op": "delete-edge", "id": "5", "source": 1, "target": 2},
]
RECORDS = st.sampled_from([as_json(message) for message in SOUND + 3 * PLAIN])
AWKWARD = [
    2**31,
    2**63,
    -(2**63) - 1,
    10**400,
    "",
    "\ud800",
    "\0",
    "²",
    "9" * 5000,
    "4:x:" + "9" * 30,
]
NAMES = st.sampled_from(["op", "id", "stoc", "schema", "payload", "meta", "type", "x", "y", "srid"])
VALUES = st.recursive(
    st.sampled_from(AWKWARD) | st.none() | st.booleans() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(NAMES, inner, max_size=3),
    max_leaves=4,
)


@pytest.fixture(scope="module")
def graph(tmp_path_factory):
    return stoc.read_files(**write_planted(tmp_path_factory.mktemp("fuzz"), 1))


def check(graph, value):
    try:
        READER.sift(value)
        messages = DECODER.decode(value)
    except InputError as error:
        assert len(str(error).encode()) < 1000  # noqa: PT017 (either outcome is right)
    else:
        graph.settle(graph.apply(batch_of(messages, graph)))


@examples(150)
@given(st.sampled_from([b"", b"\0\0\0\0\1", b'{"stoc":1,', b"["]), st.binary(max_size=20))
def test_any_bytes(graph, start, rest):
    check(graph, start + rest)


@examples(150)
@given(RECORDS, st.integers(0, 2000), st.integers(0, 8), st.binary(max_size=2))
def test_damaged_bytes(graph, record, place, length, patch):
    place %= len(record)
    check(graph, record[:place] + patch + record[place + length :])


@examples(100)
@given(VALUES)
def test_any_json_as_a_value_or_as_the_key_of_a_tombstone(graph, value):
    check(graph, raw := json.dumps(value).encode())
    messages, faults = DECODER.sift(None, raw)
    assert len(messages) + len(faults) <= 1


@examples(400)
@given(RECORDS, st.integers(0, 2000), VALUES)
def test_any_json_within_a_sound_message(graph, record, place, value):
    spots = list(places(message := json.loads(record)))
    holder, name = spots[place % len(spots)]
    holder[name] = value
    check(graph, json.dumps(message, separators=(",", ":")).encode())
