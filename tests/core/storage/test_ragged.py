from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stoc_core.storage.ragged import Ragged
from stoc_core.storage.runs import runs_of_bytes

ROWS = 8
rows = st.integers(0, ROWS - 1)


@pytest.mark.parametrize("most_narrow", [2**31 - 1, 12])
@given(st.lists(st.dictionaries(rows, st.binary(max_size=5)), max_size=6), st.lists(rows))
def test_any_rows_read_as_they_were_last_assigned(most_narrow, edits, asked):
    ragged, expected = Ragged(np.uint8), dict.fromkeys(range(ROWS), b"")
    ragged.reserve(ROWS)
    with patch("stoc_core.storage.ragged._MOST_NARROW", most_narrow):
        for edit in edits:
            ragged.assign(np.array([*edit], np.int32), runs_of_bytes([*edit.values()]))
            expected |= edit
    asked = [*asked, *range(ROWS)]
    offsets, items = ragged.take(np.array(asked, np.int32))
    assert [*map(bytes, np.split(items, offsets[1:-1]))] == [expected[row] for row in asked]
    assert ragged.starts.itemsize == (8 if len(ragged.items) > most_narrow else 4)
