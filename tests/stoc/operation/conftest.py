import pytest

from tests.stoc.service.planted import PLANTED_LABELING, write_planted


@pytest.fixture
def config(tmp_path):
    """Three groups, from files."""
    return {
        "state_dir": tmp_path / "state",
        "files": write_planted(tmp_path, 3),
        "labelings": {"community": PLANTED_LABELING},
    }
