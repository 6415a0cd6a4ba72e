"""What each condition means for each kind of value."""

from datetime import UTC, date, datetime, timedelta
from random import Random

import numpy as np
import pyarrow as pa
import pytest
from dateutil.relativedelta import relativedelta

from stoc_core.errors import InputError
from stoc_core.graph.selection import Selection
from stoc_core.graph.values import Values
from stoc_core.graph.where.periods import Period
from stoc_core.graph.where.spans import hold_at, spans_of

NOW = datetime(2026, 3, 1, tzinfo=UTC)
SECONDS = int(NOW.timestamp())
BIG = 2**60


def selection_of(condition):
    return Selection.parse({"where": {"A": {"p": condition}}}, "Test")


@pytest.mark.parametrize(
    ("condition", "meeting", "failing"),
    [
        (True, [True, "TRUE", [False, True]], [False, 1, "yes"]),
        (30, [30, 30.0, "30", " 30 ", [1, 30]], [31, "030", {"x": 30, "y": 30}]),
        ("007", ["007"], [7, "07"]),
        (7, [7], ["007"]),
        (BIG, [BIG, str(BIG)], [BIG + 1]),
        (["NO", "Å", 3], ["NO", "Å", 3, ["DK", "Å"]], ["no", "N", "NOR", ["DK"]]),
        (date(2026, 3, 1), ["2026-03-01", NOW, "2026-03-01T01:00+01:00"], [SECONDS]),
        ({"min": 18, "max": "65"}, [18, 65, "20", "020"], [17.9, 66, [20], "old"]),
        ({"min": 1990}, [1990], ["1995-01-01"]),
        (
            {"min": "2026-01-01", "max": date(2026, 3, 1)},
            ["2026-01-01", "2026-03-01T23:59:59.9Z", SECONDS, 1000 * SECONDS],
            ["2025-12-31T23:59:59", "2026-03-02", 2026, 20260201],
        ),
        ({"max": NOW}, [NOW, "1900-01-01"], [NOW + timedelta(seconds=1), 1985]),
        (
            {"last": "P1M"},
            [NOW, "2026-02-01T00:00:01", "2026-03-01T01:00+01:00[Europe/Oslo]", 10**9 * SECONDS],
            ["2026-02-01", "2026-03-01T00:00:00.001Z", "soon", "+999999999-12-31", [NOW]],
        ),
        ({"last": timedelta(hours=1), "max": "2026-02-28"}, [SECONDS - 1], [SECONDS]),
    ],
)
def test_values_that_meet_a_condition(condition, meeting, failing):
    failing = [*failing, None, "", float("nan")]
    given = selection_of(condition)
    for selection in given, Selection.parse(given.model_dump(mode="json"), "Again"):
        spans = spans_of(selection.where["A"]["p"], Values.from_objects([*meeting, *failing]))
        assert hold_at(spans, SECONDS).tolist() == [True] * len(meeting) + [False] * len(failing)


@pytest.mark.parametrize(
    ("given", "cure"),
    [
        ({"where": {"active": True}}, "Customer = { active = true }"),
        ({"where": {"A": {"p": []}}}, "a list of values"),
        ({"where": {"A": {"p": None}}}, "no value equals None"),
        ({"where": {"A": {"p": {"minimum": 1}}}}, "Did you mean 'min'"),
        ({"where": {"A": {"p": {"min": "a"}}}}, "a number, or a date"),
        ({"where": {"A": {"p": {"min": 2, "max": 1}}}}, "min is above max"),
        ({"where": {"A": {"p": {"min": 2, "max": "2026-01-01"}}}}, "two numbers or two dates"),
        ({"where": {"A": {"p": {"last": "12 months"}}}}, '"P12M" for 12 months'),
        ({"where": {"A": {"p": {"last": "P0D"}}}}, "is no period"),
        ({"where": "n.active"}, "where"),
        ({"as_of": "yesterday"}, "2026-01-01T00:00:00Z"),
        ({"weight": {"A": 2}}, 'ORDERED = "amount"'),
    ],
)
def test_a_bad_setting_names_its_cure(given, cure):
    with pytest.raises(InputError) as caught:
        Selection.parse(given, "Test")
    assert cure in str(caught.value)


def test_periods_go_by_the_calendar():
    random = Random(0)
    moments = [NOW + timedelta(hours=random.randrange(-(10**6), 10**6)) for _ in range(3000)]
    times = np.array([each.timestamp() for each in moments])
    for text, period in {
        "P1M": relativedelta(months=1),
        "p1y2m3w4dT5h6m7s": relativedelta(months=14, days=25, hours=5, minutes=6, seconds=7),
    }.items():
        expected = [(each + period).timestamp() for each in moments]
        assert Period.parse(text).after(times).tolist() == expected


@pytest.mark.parametrize("odd", ["2026-02-28", "2026-02-30", "2026-01-01T24:00", "1492-10-12"])
def test_times_in_bulk_read_as_one_by_one(odd):
    random = Random(1)
    texts = [
        f"{NOW + timedelta(seconds=random.uniform(-3e9, 3e9)):%Y-%m-%d{gap}%H:%M:%S.%f}789"[:length]
        + zone
        for gap in "T "
        for length in (10, 16, 19, 21, 23, 26, 29)
        for zone in ("", "Z", "+05:30", "-11:00", "+01:00[Europe/Oslo]")
    ] + [odd]
    assert not Values.from_arrow(pa.array(texts)).differs_from(Values.one_by_one(texts)).any()
