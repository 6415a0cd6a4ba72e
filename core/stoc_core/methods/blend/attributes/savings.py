"""The nats that a partition saves in describing outcomes, of which each has a column."""

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from stoc_core.methods.blend.attributes.apart import with_own_columns
from stoc_core.runtime.jit import kernel
from stoc_core.storage.arrays import Ints, Longs, indices_of, sums_by

CHANCE = 1.0
"""Nats that a value which has nothing to do with the groups may save."""
_CONCENTRATIONS = 3.0 ** np.arange(-1, 14)[:, None]


def saved_on_values(counts: sparse.csc_array, groups: Ints, partitions: Ints) -> float:
    """Each group's outcomes under a Dirichlet-multinomial, against those of its partition.

    The model pays for what it learns about each group, so chance saves nothing.
    """
    if not counts.nnz:
        return 0.0
    offsets, rows = (each.astype(np.int32, copy=False) for each in (counts.indptr, counts.indices))
    columns = indices_of(np.diff(offsets))
    holders, owners = np.diff(offsets)[columns], partitions[rows[offsets[columns]]]
    shares, share_of = np.unique(holders / sums_by(owners, holders)[owners], return_inverse=True)
    order = np.argsort(share_of)

    # Alike cells and groups are scored once.
    sizes = np.zeros(groups.max() + 1, np.int32)
    cells = _count_cells(offsets, rows, columns[order], share_of[order], groups, sizes)
    kinds, held, cell_repeats = cells.T
    sizes, size_repeats = np.unique(sizes, return_counts=True)
    priors = _CONCENTRATIONS * shares
    of_cells = (gammaln(held + priors[:, kinds]) - gammaln(priors)[:, kinds]) * cell_repeats
    of_sizes = (gammaln(sizes + _CONCENTRATIONS) - gammaln(_CONCENTRATIONS)) * size_repeats
    best = (of_cells.sum(axis=1) - of_sizes.sum(axis=1)).max()
    return max(float(best - (held * np.log(shares)[kinds] * cell_repeats).sum()), 0.0)


def saved_on_signs(counts: sparse.csc_array, groups: Ints, partitions: Ints) -> float:
    """Each component by itself, so that the many which are noise do not drown the few others."""
    components = (counts[:, first : first + 2] for first in range(0, counts.shape[1], 2))
    if partitions.any():
        components = (with_own_columns(each.tocsr(), partitions).tocsc() for each in components)
    return sum(max(saved_on_values(each, groups, partitions) - CHANCE, 0.0) for each in components)


@kernel
def _count_cells(
    offsets: Ints, rows: Ints, columns: Ints, kinds: Longs, groups: Ints, sizes: Ints
) -> Ints:
    """A cell has a group's holders of one column. Columns of one kind follow each other.

    Returns rows of a kind, a number of holders, and how many cells of that kind have so many.
    `sizes` get the holders in all cells of each group.
    """
    cells, count = np.empty((len(rows), 3), np.int32), 0
    held, met = np.zeros(len(sizes), np.int32), np.empty(len(sizes) + 1, np.int32)
    place_of = np.zeros(len(groups) + 1, np.int32)  # in `cells`, by the number of holders
    for position, column in enumerate(columns):
        kind, met_count = kinds[position], 0
        for entry in range(offsets[column], offsets[column + 1]):
            met[met_count] = group = groups[rows[entry]]
            met_count += held[group] == 0
            held[group] += 1
        for group in met[:met_count]:
            holders, place = held[group], place_of[held[group]]
            if place >= count or cells[place, 0] != kind or cells[place, 1] != holders:
                place = place_of[holders] = count
                cells[place, 0], cells[place, 1], cells[place, 2] = kind, holders, 0
                count += 1
            cells[place, 2] += 1
            sizes[group] += holders
            held[group] = 0
    return cells[:count]
