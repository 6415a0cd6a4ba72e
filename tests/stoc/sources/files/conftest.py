import pytest

from stoc.config import FileSettings
from stoc.sources.files import read_graph_files
from stoc_core.graph.selection import Selection
from tests.stoc.sources.files.helpers import NODES


@pytest.fixture
def read(save):
    """Content tells the format, so every file may be called .csv."""

    def read_contents(nodes=NODES, edges=None, columns=None, **selection):
        contents = {"nodes": nodes, "edges": edges}
        paths = {
            role: save(f"{role}.csv", content)
            for role, content in contents.items()
            if content is not None
        }
        return read_graph_files(FileSettings(**paths, **columns or {}), Selection(**selection))

    return read_contents
