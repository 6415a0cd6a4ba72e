import pytest

from stoc.config import FileSettings
from stoc.sources.files import read_graph_files
from stoc_core.errors import InputError
from stoc_core.graph.selection import Selection


@pytest.fixture
def read(save):
    """Content tells the format, so the file's name says nothing."""

    def read_content(content, key=None, **selection):
        files = FileSettings(graph=save("network", content), key=key)
        return read_graph_files(files, Selection(**selection))

    return read_content


@pytest.fixture
def refusal(read):
    def message_for(content, **options):
        with pytest.raises(InputError) as caught:
            read(content, **options)
        return str(caught.value)

    return message_for
