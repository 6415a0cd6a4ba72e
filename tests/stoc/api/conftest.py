import pytest

import stoc
from tests.stoc.service.planted import write_planted


@pytest.fixture
def files(tmp_path):
    return write_planted(tmp_path, 3)


@pytest.fixture
def graph(files):
    return stoc.read_files(**files)
