"""The scanner against the slow way: it gives the same table, or leaves the record alone."""

import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stoc_core.graph.change_table import ChangeTable
from stoc_streaming.decoder import Decoder
from tests.changes import PutNode, table_of
from tests.effort import examples
from tests.streaming.formats import as_json
from tests.streaming.reader import contents
from tests.streaming.test_decoder import HEARTBEAT, NODE, PLAIN, messages_of

DECODER = Decoder("wé")
TEXTS = st.text(max_size=4) | st.sampled_from(
    [
        *("Oslo", "Oslo ", " 7", "007", "7.0", "TRUE", "Nan", "infinite", "2020-01-02", "a\0b"),
        *("point({x: 1, y: 2})", 'say "\\"', "é", "a€", "a😀", "a\u00a0", "a/b\n"),
    ]
)
NUMBERS = st.integers(-(2**70), 2**70) | st.floats(-1e99, 1e99).filter(
    lambda number: not 0 < abs(number) < 1e-99
)
SCALARS = st.none() | st.booleans() | NUMBERS | TEXTS
POINTS = st.dictionaries(st.sampled_from("xy"), SCALARS)
VALUES = SCALARS | POINTS | st.lists(SCALARS | POINTS, max_size=3)
PROPERTIES = st.dictionaries(TEXTS, VALUES, max_size=3)
WEIGHTS = st.fixed_dictionaries({}, optional={"wé": NUMBERS.map(abs), "w": VALUES})
ELEMENTS = st.integers(0, 10**18 - 1).map(lambda number: f"4:{'0a-f' * 9}:{number}")
KEYS, LABELS = st.integers() | TEXTS.filter(bool) | ELEMENTS, st.lists(TEXTS, max_size=2)


def change(op, optional=None, **fields):
    return st.fixed_dictionaries({"op": st.just(op), **fields}, optional=optional)


PLAIN_EDGE = {"type": st.none() | TEXTS, "id": st.none() | KEYS}
PLAIN_CHANGES = st.one_of(
    change("node", {"labels": st.none() | LABELS, "properties": st.none() | PROPERTIES}, id=KEYS),
    change("delete-node", id=KEYS),
    change("edge", PLAIN_EDGE | {"properties": WEIGHTS}, source=KEYS, target=KEYS),
    change("delete-edge", PLAIN_EDGE, source=KEYS, target=KEYS),
    change("delete-edge", {"source": KEYS}, id=KEYS),
)
EDGE = {"element": ELEMENTS, "source": ELEMENTS, "target": ELEMENTS, "type": TEXTS}
EVENTS = st.one_of(
    change(
        "node", {"created": st.booleans()}, element=ELEMENTS, labels=LABELS, properties=PROPERTIES
    ),
    change("delete-node", element=ELEMENTS),
    change("read-node", element=ELEMENTS),
    change("edge", {"properties": WEIGHTS}, **EDGE),
    change("delete-edge", **EDGE),
)
USUAL = (
    PLAIN_CHANGES
    | st.lists(PLAIN_CHANGES, max_size=3)
    | st.lists(EVENTS, max_size=3).map(lambda changes: HEARTBEAT | {"changes": changes})
)
UNUSUAL = [
    as_json(PLAIN | {"ts": 1}),
    as_json([HEARTBEAT, PLAIN, HEARTBEAT | {"changes": [NODE]}]),
    as_json(messages_of("row-diff")[0]),
    b"{",
    None,
]


def slowly(records):
    return ChangeTable.of(each for record in records for each in DECODER.examine(record)[0])


@examples(150)
@given(st.lists(USUAL | st.sampled_from(UNUSUAL), max_size=4), st.randoms(use_true_random=False))
def test_usual_records_are_scanned_and_others_fall_into_place(given, random):
    style = {"indent": random.choice([None, 1]), "sort_keys": random.random() < 0.5}

    def written(message):  # the name of the weight is recognised only without an escape
        text = json.dumps(message, ensure_ascii=random.random() < 0.5, **style)
        return text.replace(r'"w\u00e9"', '"wé"').encode()

    records = [each if each in UNUSUAL else written(each) for each in given]
    scan, count = DECODER.scan(records), random.choice([len(records), len(records) // 2])
    assert scan.unusual == [at for at, each in enumerate(given) if each in UNUSUAL]
    examined = {at: DECODER.examine(records[at])[0] for at in scan.unusual if at < count}
    assert contents(scan.table(examined, count)) == contents(slowly(records[:count]))


@pytest.mark.parametrize(
    "value",
    [
        *("01", "1.", ".5", "+1", "-", "1e", "1e+", "1e400", "0x1", "tru", "truee", "NaN", "[1,]"),
        *("[1 2]", "[1}", "{1:2}", '{"a"}', '{"a":1,}', "[[1]]", '{"a":[1]}', '"\\x"', '"\\u12g4"'),
        *('"\\ud800"', '"\\udc00\\ud800"', '"\\ud800\\u0041"', '"\t"', '"a', "", "1}}{"),
    ],
)
def test_doubtful_json_is_left_alone(value):
    record = b'{"op":"node","id":1,"properties":{"a":%b}}'
    assert DECODER.scan([record % b"1", record % value.encode(), record % b"2"]).unusual == [1]


@pytest.mark.parametrize(
    "fields",
    [
        r'"op":"edge","source":1,"target":2,"properties":{"w\u00e9":3}',
        '"op":"edge","source":1,"target":2,"properties":{"wé":"3","wé":4}',
        '"op":"edge","source":1,"target":2,"source":3',
        '"op":"node","id":-0,"properties":{"a":-0,"b":1E2}',
        '"op":"node","id":1,"properties":{"a":1,"b":2,"\\u0061":"x"}',
    ],
)
def test_odd_spellings_and_repeated_names_read_as_in_python(fields):
    record = f"{{{fields}}}".encode()
    assert contents(DECODER.decode(record)) == contents(slowly([record]))


@pytest.mark.parametrize("value", [math.nan, [1.0, math.inf], None, "null", b"go", (1, 2)])
def test_python_values_that_json_would_change_keep_their_meaning(value):
    message = {"op": "node", "id": "ada", "properties": {"a": value}}
    expected = table_of([PutNode("ada", None, {"a": value})])
    assert contents(DECODER.convert([message])) == contents(expected)
