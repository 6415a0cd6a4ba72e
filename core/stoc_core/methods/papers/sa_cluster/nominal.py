"""Attributes of any kind and number, as the few nominal ones that a walk needs (section 7.2)."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.cluster.vq import vq

from stoc_core.methods.papers.problem import AttributeColumn, Problem
from stoc_core.methods.papers.sa_cluster.options import SaClusterOptions
from stoc_core.methods.papers.sa_cluster.reduction import principal_components
from stoc_core.storage.arrays import Floats, Longs, offsets_of

_USUAL_CELLS, _MOST_CELLS = 16, 256
_CELL_SAMPLE = 4096
_CELL_ROUNDS = 10
_LIGHTEST_WORD = 0.4
"""As a share of the mean weight."""


class Nominal(NamedTuple):
    tokens: sparse.csr_array
    """A column for each value, and 1 where a vertex has it."""
    weight: float
    origins: dict[str, float]
    """The attributes that it stands for, with shares that add up to 1."""


def nominal_attributes(problem: Problem, options: SaClusterOptions) -> list[Nominal]:
    columns, origins = problem.columns, [{column.name: 1.0} for column in problem.columns]
    if len(columns) > options.max_attributes:
        columns, origins = principal_components(problem, options.max_attributes)
    attributes = []
    for column, shares in zip(columns, origins, strict=True):
        tokens = _tokens_of(column, options, problem.random())
        holders = tokens.sum(axis=0)
        # A value that all share tells no two apart, yet it would win every vote.
        tokens = tokens[:, (holders > 0) & (holders < problem.is_member.sum())]
        if tokens.nnz:
            attributes.append(Nominal(tokens, column.weight, shares))
    return attributes


def _tokens_of(
    column: AttributeColumn, options: SaClusterOptions, random: np.random.Generator
) -> sparse.csr_array:
    if column.numbers is None:
        tokens = sparse.csr_array(column.tokens)
        if column.kind != "text":
            return tokens
        # Edges to values have no weights here, so the commonest words are left out.
        return (tokens > _LIGHTEST_WORD * tokens.data.mean()).astype(np.float64)
    rows = column.numbers[column.present]
    if column.kind == "numeric":
        codes = _bins_of(rows[:, 0], options)
    else:
        count = max(options.bins, min(options.communities or _USUAL_CELLS, _MOST_CELLS))
        codes = _cells_of(rows, count, random)
    shape = len(column.present), codes.max() + 1
    return sparse.csr_array((np.ones(len(codes)), codes, offsets_of(column.present)), shape)


def _bins_of(numbers: Floats, options: SaClusterOptions) -> Longs:
    distinct, codes, counts = np.unique(numbers, return_inverse=True, return_counts=True)
    if len(distinct) <= options.bins:
        return codes
    if options.binning == "width":
        positions = (distinct - distinct[0]) / np.ptp(distinct)
    else:
        positions = (np.cumsum(counts) - counts / 2) / len(numbers)
    bins: Longs = np.minimum(positions * options.bins, options.bins - 1).astype(np.int64)
    return bins[codes]


def _cells_of(rows: Floats, count: int, random: np.random.Generator) -> Longs:
    """k-means++, fitted to a sample. It makes fewer cells where few rows differ."""
    sample = rows[random.permutation(len(rows))[:_CELL_SAMPLE]]
    chosen, gaps = [0], np.full(len(sample), np.inf)
    for _ in range(count - 1):
        gaps = np.minimum(gaps, np.square(sample - sample[chosen[-1]]).sum(axis=1))
        if not gaps.any():
            break
        chosen.append(int(random.choice(len(sample), p=gaps / gaps.sum())))
    centres = sample[chosen]
    for _ in range(_CELL_ROUNDS):
        cells = vq(sample, centres)[0]
        centres = np.array([sample[cells == cell].mean(axis=0) for cell in np.unique(cells)])
    return np.asarray(vq(rows, centres)[0], np.int64)
