import zipfile
from datetime import date
from io import BytesIO

import pytest
from openpyxl import Workbook

from stoc.config import FileSettings
from stoc.sources.files import read_graph_files, read_truth
from stoc_core.graph.selection import Selection
from tests.stoc.sources.files.graph_files.helpers import (
    assert_properties,
    keys_of,
    pairs_of,
    warned,
)

NODES = [["id", "since", "ok", "note"], [1, date(2024, 2, 1), True, "a\nb"], ["007", None, False]]
EDGES = [["Calls in May"], [], ["from", "to", "weight"], [1.0, "007", 1.234]]


def workbook(cells=(), **sheets):
    book, saved = Workbook(), BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for place in cells:
            sheet[place] = "stray"
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize("names", [("Nodes", "edge list"), ("People", "Calls")])
def test_sheets_are_found_by_name_or_by_columns(read, names):
    tables = read(workbook(About=[["Collected in May"]], **{names[1]: EDGES, names[0]: NODES}))
    assert pairs_of(tables) == [("1", "007", 1.234)]
    assert_properties(tables, since=[date(2024, 2, 1), None], ok=[True, False], note=["a b", None])
    assert warned(tables, "these sheets are not used: 'About'")


def test_one_sheet_of_edges_or_a_matrix(read):
    assert pairs_of(read(workbook(Calls=EDGES))) == [("1", "007", 1.234)]
    matrix = [[None, "a", "b"], ["a", 0, 2], ["b", 2, None]]
    assert pairs_of(read(workbook(Survey=matrix))) == [("a", "b", 2)]


def test_a_matrix_beside_a_sheet_of_nodes(read):
    matrix = [[None, "u", "v", "w"], ["u", 0, 2, 0], ["v", 2, 0, 0], ["w", 0, 0, 0]]
    people = [["name", "age"], ["u", 1], ["v", 2], ["w", 3]]
    tables = read(workbook(Advice=matrix, People=people))
    assert pairs_of(tables) == [("u", "v", 2)]
    assert_properties(tables, age=[1, 2, 3])


def test_a_number_too_long_for_a_cell_is_pointed_out(read):
    edges = [["source", "target"], [123456789012345678, 123456789012345]]
    tables = read(workbook(edges=edges))
    assert keys_of(tables)[1] == "123456789012345"
    assert warned(tables, "look like long numbers that were rounded")


def with_part(content, name, data):
    saved = BytesIO(content)
    with zipfile.ZipFile(saved, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, data)
    return saved.getvalue()


def test_faults_are_named(refusal):
    repeated = workbook(nodes=[*NODES, [], [1]], edges=EDGES)
    assert "sheet 'nodes', rows 2 and 5: the id '1' is not unique" in refusal(repeated)
    assert "'May', 'June' may each hold the edges" in refusal(workbook(May=EDGES, June=EDGES))
    assert "none of the sheets 'nodes' holds edges" in refusal(workbook(nodes=NODES))
    assert "the workbook is empty" in refusal(workbook())
    assert "is a damaged zip file" in refusal(repeated[:-40])
    assert "the workbook cannot be read" in refusal(b"\xd0\xcf\x11\xe0" + bytes(600))


def test_a_workbook_is_held_to_the_limits(refusal, monkeypatch):
    plain = workbook(edges=EDGES)
    assert "spans over 50,000,000 cells" in refusal(workbook(["XFD1048576"], edges=EDGES))
    assert "never resolved" in refusal(with_part(plain, "a.xml", '<!DOCTYPE a [<!ENTITY b "c">]>'))
    monkeypatch.setattr("stoc.sources.files.formats.unpacking.MOST_BYTES", 2 << 20)
    assert "holds over 2 MB" in refusal(with_part(plain, "a.xml", bytes(3 << 20)))


def test_a_workbook_of_one_sheet_is_a_table_like_any_other(save):
    calls = [["Calls in May"], ["caller", "called"], [1, "007"]]
    files = FileSettings(
        nodes=save("a", workbook(People=NODES)),
        edges=save("b", workbook(Calls=calls)),
        source="caller",
        target="called",
    )
    assert pairs_of(read_graph_files(files, Selection())) == [("1", "007", 1)]
    truth = save("c", workbook(About=[["Groups"]], Known=[["id", "label"], [1, "A"]]))
    assert read_truth(truth).groups.to_pylist() == ["A"]


def test_columns_of_a_sheet_can_be_named(save):
    calls = [["Calls in May"], ["caller", "called"], [1, "007"]]
    book = save("a", workbook(People=NODES, Calls=calls))
    files = FileSettings(graph=book, source="caller", target="called")
    assert pairs_of(read_graph_files(files, Selection())) == [("1", "007", 1)]
