"""Very many attributes, as their principal components (section 7.2)."""

import numpy as np
from scipy import sparse

from stoc_core.methods.papers.problem import AttributeColumn, Problem
from stoc_core.storage.arrays import Floats, offsets_of

_SPARE_DIRECTIONS = 8
_POWER_ROUNDS = 4
_NEGLIGIBLE = 1e-9


def principal_components(
    problem: Problem, most: int
) -> tuple[list[AttributeColumn], list[dict[str, float]]]:
    """Numeric columns that weigh as they vary, and the share that each attribute has in each."""
    heaviest = max(column.weight for column in problem.columns)
    blocks, means = zip(
        *(_standardised(column, column.weight / heaviest) for column in problem.columns),
        strict=True,
    )
    table, mean = sparse.hstack(blocks, format="csr"), np.concatenate(means)
    widths = np.array([block.shape[1] for block in blocks])
    owners = np.repeat(np.arange(len(blocks)), widths)
    present = np.column_stack([column.present for column in problem.columns])
    # Only values that are there are centred, so that a missing one counts as the mean.
    centres = sparse.csr_array((mean, np.arange(len(mean)), offsets_of(widths)))

    def project(directions: Floats) -> Floats:
        return np.asarray(table @ directions - present @ (centres @ directions))

    directions = problem.random().standard_normal((len(mean), most + _SPARE_DIRECTIONS))
    for _ in range(_POWER_ROUNDS):
        scores = project(directions)
        directions = np.linalg.qr(table.T @ scores - centres.T @ (present.T @ scores))[0]
    scores = project(directions)
    variances, rotation = np.linalg.eigh(scores.T @ scores)
    kept = np.flatnonzero(variances > _NEGLIGIBLE * max(variances[-1], 1))[::-1][:most]

    names = [column.name for column in problem.columns]
    mean_weight = np.mean([column.weight for column in problem.columns])
    columns, origins = [], []
    for component in kept:
        loadings = directions @ rotation[:, component]
        numbers = (scores @ rotation[:, [component]]).round(9)  # equal rows stay equal
        weight = float(mean_weight * variances[component] / variances[kept].mean())
        columns.append(AttributeColumn("", "numeric", weight, present.max(axis=1), numbers))
        origins.append(dict(zip(names, np.bincount(owners, loadings**2).tolist(), strict=True)))
    return columns, origins


def _standardised(column: AttributeColumn, variance: float) -> tuple[sparse.csr_array, Floats]:
    """Its values, scaled to that variance in all, and their mean."""
    block = sparse.csr_array(column.tokens if column.numbers is None else column.numbers)
    count = column.present.sum()
    mean = block.sum(axis=0) / count
    spread = np.square(block.data).sum() / count - np.square(mean).sum()
    scale = np.sqrt(variance / spread) if spread > 1e-12 else 0.0
    return block * scale, mean * scale
