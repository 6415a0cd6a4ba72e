"""Numbers, dates and missing values as people write them."""

import pytest

from stoc_core.errors import InputError
from tests.stoc.sources.files.helpers import assert_properties


def table_of(cells):
    return "id\tvalue\n" + "".join(f"n{row}\t{cell}\n" for row, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["12,5", "1,234", "", "-3"], [12.5, 1.234, None, -3]),
        (["1.234,5", "2.000", "NA"], [1234.5, 2000, None]),
        (["1,234.5", "2,000"], [1234.5, 2000]),
        (["1,234,567", "12"], [1234567, 12]),
        (["1\u00a0234,5", "1'000"], [1234.5, 1000]),
        (["\u22121.5", "(2)", "3-", "\uff14"], [-1.5, -2, -3, 4]),
        (["0,5;1", "2;1,25"], [[0.5, 1], [2, 1.25]]),
        (["31/01/2024", "1/2/2024"], ["2024-01-31", "2024-02-01"]),
        (["1/31/2024", "1/2/2024 12:05 AM"], ["2024-01-31", "2024-01-02T00:05"]),
        (["01.02.2024 13:05:09", "2024-03-04"], ["2024-02-01T13:05:09", "2024-03-04"]),
        (["2024/01/02", "1 Feb 2024", "March 4, 2024"], ["2024-01-02", "2024-02-01", "2024-03-04"]),
        (["30", "NA", "-", "None", "#N/A"], [30, None, None, None, None]),
        (["Bonn", "NA", "\\N"], ["Bonn", None, None]),
        (["DE", "NA", "NULL"], ["DE", "NA", None]),
        (["Gold", "None"], ["Gold", "None"]),
        (["['go', 'a, b']", "[]", "", "['x;y']"], [["go", "a, b"], None, None, ["x;y"]]),
        (["[\"it's\", 'a\\'b']", '["\\u00fc"]'], [["it's", "a'b"], ["\u00fc"]]),
        (["[0.5, -1e-3]", "[ 1.  -2.5]", "NA"], [[0.5, -0.001], [1, -2.5], None]),
        (["['a ... b']", f"[{'11 ' * 60}1, x]"], [["a ... b"], [f"{'11 ' * 60}1", "x"]]),
        (["[Sci Fi, Drama]", "['a' 'b']"], [["Sci Fi", "Drama"], ["a", "b"]]),
    ],
)
def test_what_has_one_meaning_is_read_and_pointed_out(read, cells, values):
    tables = read(table_of(cells))
    assert_properties(tables, value=values)
    assert "the column 'value' has cells like" in tables.warnings[0]
    assert_properties(read(table_of(cells[::-1])), value=values[::-1])


@pytest.mark.parametrize(
    "cells",
    [
        ["1,2", "1,2,3", "4"],
        ["10.0.0.1", "10.0.0.2"],
        ["[draft]", "[1] and [2]"],
        ["1.234", "2.500"],
        ["5\u00b2", "6\u00b2"],
        ["030 123456", "555-1234"],
        ["Bonn", "Rome", "1,5"],
        ["Bonn", "Rome", "01/02/2024"],
    ],
)
def test_other_text_is_left_alone(read, cells):
    tables = read(table_of(cells))
    assert_properties(tables, value=cells)
    assert not tables.warnings


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (
            ["12", "1,234"],
            "'1,234' in the column 'value' may have a decimal sign or mark thousands",
        ),
        (["1.5", "2,5"], "'2,5' .* another decimal sign than '1.5' on line 2"),
        (["1;2", "3;1,234"], "'1,234' .* may have a decimal sign"),
        (["01/01/2024", "01/02/2024"], "'01/02/2024' .* may have the day or the month first"),
        (
            ["13/01/2024", "01/13/2024"],
            "'01/13/2024' .* month first, unlike '13/01/2024' on line 2",
        ),
        (["13/01/2024", "30/02/2024"], "'30/02/2024' .* is no day of the calendar"),
        (["13/01/2024", "13/01/24"], "'13/01/24' .* lacks its century"),
    ],
)
def test_what_has_two_meanings_is_refused(read, cells, cause):
    with pytest.raises(InputError, match=f"line 3: {cause}"):
        read(table_of(cells))
    assert_properties(read(table_of(cells), attributes={"value": "categorical"}), value=cells)


def test_weights_are_spelled_like_other_numbers(read):
    tables = read(None, "source;target;weight\na;b;0,5\na;b;NA\na;b;1.000\n")
    assert tables.edges.weights.tolist() == [0.5, 1, 1000]


def test_points_that_may_mark_thousands_are_pointed_out(read):
    [warning] = read("id;income\na;950\nb;1.200\n").warnings
    assert "'1.200' on line 3 (1 in all), which are read as fractions" in warning


def test_unusable_values_are_named_by_line(read):
    [warning] = read('id,age\r\n"a\r\nb",1\r\nc,2\r\n\r\nd,#DIV/0!\re,NaN\n').warnings
    assert "cannot be used (2 in all): '#DIV/0!' on line 6, 'NaN' on line 7." in warning


def test_nodes_that_are_not_selected_have_no_say(read):
    tables = read('id,:LABEL,size\na,Firm,"1,234"\nb,Person,2\n', node_labels=["Person"])
    assert_properties(tables, size=[2])


def test_a_list_that_was_printed_in_part_is_refused(read):
    with pytest.raises(InputError, match=r"line 3.*cut short"):
        read(table_of(["[1. 2.]", "[0.1 0.2 ... 0.8 0.9]"]))
