from collections import Counter

import numpy as np
import pytest

from stoc_core.methods.blend.sorting import rename_and_sort
from stoc_core.storage.arrays import offsets_of


@pytest.mark.parametrize("names", [5, 100_000])
def test_lists_come_out_sorted_with_their_repeats_summed(names):
    random, lengths = np.random.default_rng(0), [0, 1, 2, 15, 16, 17, 0, 512, 513, 3000, 3]
    offsets, new_names = offsets_of(np.array(lengths)), random.permutation(names).astype(np.int32)
    neighbours = random.integers(names, size=offsets[-1], dtype=np.int32)
    weights = random.integers(1, 9, offsets[-1]).astype(np.float64)
    expected = [Counter() for _ in lengths]
    for node, other, weight in zip(np.repeat(range(11), lengths), neighbours, weights, strict=True):
        expected[node][new_names[other]] += weight

    count = rename_and_sort(offsets, neighbours, weights, new_names)

    entries = list(zip(neighbours[:count], weights[:count], strict=True))
    found = [entries[offsets[node] : offsets[node + 1]] for node in range(len(lengths))]
    assert found == [sorted(each.items()) for each in expected]
