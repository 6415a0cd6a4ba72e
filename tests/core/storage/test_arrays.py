import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from stoc_core.storage.arrays import unique

numbers = st.integers(-3, 9)


@given(st.lists(numbers), st.lists(st.tuples(numbers, numbers)))
def test_unique_gives_the_sorted_union_and_leaves_its_input(flat, pairs):
    given = np.array(flat, np.int32), np.array(pairs, np.int32)
    found = unique(*given)
    assert (found.tolist(), found.dtype) == (sorted(set(flat).union(*pairs)), np.int32)
    assert given[0].tolist() == flat
