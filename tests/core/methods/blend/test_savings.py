"""The kernels of the attributes' fit, against their definitions on dense tables."""

import numpy as np
import pytest
from scipy import sparse
from scipy.special import gammaln

from stoc_core.methods.blend.attributes.apart import with_own_columns
from stoc_core.methods.blend.attributes.products import across_links, pair_products, times
from stoc_core.methods.blend.attributes.savings import saved_on_values


def saved_by_definition(held, groups, partitions):
    cells = np.array([held[groups == group].sum(axis=0) for group in np.unique(groups)])
    owners = [partitions[groups == group][0] for group in np.unique(groups)]
    shares = np.array([held[partitions == owner].sum(axis=0) for owner in owners])
    shares = (shares / shares.sum(axis=1, keepdims=True))[cells > 0]
    sizes, cells = cells.sum(axis=1), cells[cells > 0]
    best = max(
        (gammaln(cells + prior * shares) - gammaln(prior * shares)).sum()
        - (gammaln(sizes + prior) - gammaln(prior)).sum()
        for prior in 3.0 ** np.arange(-1, 14)
    )
    return best - cells @ np.log(shares)


@pytest.mark.parametrize("partition_count", [1, 3])
def test_what_groups_save_is_that_of_a_dirichlet_multinomial(partition_count):
    random = np.random.default_rng(0)
    groups = 2 * random.integers(12, size=300).astype(np.int32)
    partitions = groups % np.int32(partition_count)
    held = random.random((300, 40)) < random.random((24, 40))[groups] ** 6
    held[:, 7] = held[5] = False
    counts = with_own_columns(sparse.csr_array(held), partitions).tocsc()
    expected = saved_by_definition(held, groups, partitions)
    assert expected > 100
    assert saved_on_values(counts, groups, partitions) == pytest.approx(expected)


def test_products_of_sparse_rows_are_those_of_dense_ones():
    random = np.random.default_rng(0)
    rows, linked = (
        random.random(size) * (random.random(size) < 0.2) for size in [(30, 9), (30, 30)]
    )
    table, by_node = random.random((9, 5)), random.random((30, 5))
    ones, others = random.integers(4, size=50), random.integers(30, size=50)
    listed = sparse.csr_array(rows)
    assert times(listed, table) == pytest.approx(rows @ table)
    assert pair_products(listed, ones, others) == pytest.approx((rows @ rows.T)[ones, others])
    found = across_links(listed, sparse.csr_array(linked), by_node)
    assert found == pytest.approx(rows.T @ linked @ by_node)
