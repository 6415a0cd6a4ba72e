import pytest

import stoc.sources.files.graph_files as graph_files
from stoc.sources.files import read_sheets
from stoc_core.errors import InputError
from stoc_core.graph.selection import Selection


@pytest.fixture
def read(save):
    """Content tells the format, so the file's name says nothing."""

    def read_content(content, key=None, **selection):
        sheets = graph_files.require_graph(save("network", content), key)
        tables = read_sheets(
            sheets.nodes, sheets.edges, Selection(**selection).excluding(sheets.held_back)
        )
        tables.warnings.extend(sheets.notes)
        return tables

    return read_content


@pytest.fixture
def refusal(read):
    def message_for(content, **options):
        with pytest.raises(InputError) as caught:
            read(content, **options)
        return str(caught.value)

    return message_for
