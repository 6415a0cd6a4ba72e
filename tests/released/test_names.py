"""If one of these fails, a program written against a release would break. Never edit the lists."""

import pytest

from tests.released.names import WITHOUT_A_SERVER, released


@pytest.mark.parametrize("kind", WITHOUT_A_SERVER)
def test_no_released_name_has_gone(kind):
    promised = released(kind.__name__)
    assert promised
    assert sorted(promised - set(kind())) == []
