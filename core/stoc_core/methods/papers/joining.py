"""The solutions of a graph's partitions, as one."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from stoc_core.methods.papers.rows import one_each
from stoc_core.methods.papers.solution import Solution
from stoc_core.storage.arrays import offsets_of

_MOST_WARNINGS = 3


def joined(solutions: Sequence[Solution], names: Sequence[str]) -> Solution:
    """Vertices and clusters go end to end. Weights are means, and figures the largest one's."""
    if not solutions:
        return Solution(np.empty(0, np.int32))
    sizes = np.array([len(each.groups) for each in solutions])
    starts = offsets_of(sizes)
    groups = np.concatenate([each.groups for each in solutions]) + np.repeat(starts[:-1], sizes)

    def stacked(blocks: list[sparse.csr_array | None]) -> sparse.csr_array | None:
        if all(block is None for block in blocks):
            return None
        filled = [
            one_each(each.groups) if block is None else block
            for each, block in zip(solutions, blocks, strict=True)
        ]
        lengths = np.concatenate([np.diff(block.indptr) for block in filled])
        clusters = np.concatenate([block.indices for block in filled])
        clusters = clusters + np.repeat(starts[:-1], [len(block.indices) for block in filled])
        entries = np.concatenate([block.data for block in filled]), clusters, offsets_of(lengths)
        return sparse.csr_array(entries, (len(groups), len(groups)))

    def mean(weights: list[dict[str, float]]) -> dict[str, float]:
        return {
            name: float(np.average([each.get(name, 0) for each in weights], weights=sizes))
            for name in sorted(set().union(*weights))
        }

    warnings = [
        f"In the partition {name!r}: {warning}"
        for name, each in zip(names, solutions, strict=True)
        for warning in each.warnings
    ]
    if (more := len(warnings) - _MOST_WARNINGS) > 0:
        warnings[_MOST_WARNINGS:] = [f"Warnings of partitions that are not shown: {more:,}."]
    return Solution(
        groups.astype(np.int32),
        stacked([each.memberships for each in solutions]),
        stacked([each.overlaps for each in solutions]),
        mean([each.attribute_weights for each in solutions]),
        mean([each.type_weights for each in solutions]),
        solutions[int(sizes.argmax())].figures,
        warnings,
    )
