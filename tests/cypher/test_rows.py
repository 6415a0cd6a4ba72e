import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stoc_core.storage.arrays import NONE
from stoc_cypher.snapshot.rows import Rows


@pytest.mark.parametrize("spacing", [1, 10**9], ids=["dense", "sparse"])
@given(st.sets(st.integers(0, 12)))
def test_each_id_leads_to_its_row_or_to_none(spacing, held):
    elements, wanted = sorted(held), range(15)
    rows = Rows(np.array(elements, np.int64) * spacing).of([each * spacing for each in wanted])
    assert rows.tolist() == [elements.index(each) if each in held else NONE for each in wanted]
