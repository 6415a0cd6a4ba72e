import pytest

from stoc.sources.files import read_tables
from stoc_core.graph.selection import Selection
from tests.stoc.sources.files.helpers import NODES


@pytest.fixture
def save(tmp_path):
    def save_content(name, content):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save_content


@pytest.fixture
def read(save):
    """Content tells the format, so every file may be called .csv."""

    def read_contents(nodes=NODES, edges=None, **selection):
        files = {"nodes.csv": nodes, "edges.csv": edges}
        paths = [
            None if content is None else save(name, content) for name, content in files.items()
        ]
        return read_tables(*paths, Selection(**selection))

    return read_contents
