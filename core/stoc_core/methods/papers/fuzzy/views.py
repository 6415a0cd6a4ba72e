"""Each edge type and each attribute as a matrix with a row for each member."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import sparse

from stoc_core.methods.papers.problem import AttributeColumn, Problem
from stoc_core.storage.arrays import Bools, Floats

Matrix = Any
"""A dense or a sparse array. The code that takes one works on both."""

MOST_LINKS_TO_CROSS = 32
"""A carrier with more links is itself what its neighbours have in common."""

ATTRIBUTE_SPREAD = 0.1
"""Every attribute is scaled to it, against the links' 1.

Clusters can fit a value exactly and links only in part, so at equal spreads values alone decide.
"""

NO_SPREAD = 1e-12


class Moments(NamedTuple):
    """Of a view's values. Those of its parts add up."""

    present: int
    sums: Floats
    squares: float

    @property
    def mean(self) -> Floats:
        return self.sums / max(self.present, 1)

    @property
    def spread(self) -> float:
        """The mean squared distance of a value from the mean of all."""
        return float(self.squares / max(self.present, 1) - np.square(self.mean).sum())


@dataclass(frozen=True)
class View:
    name: str
    rows: Matrix
    present: Bools
    """The row of a member without a value is zero."""
    is_link: bool = False
    is_category: bool = False
    is_number: bool = False
    """Also a vector or a point."""
    weight: float = 1.0
    """As the user gave it."""

    @cached_property
    def squares(self) -> Floats:
        return squares_of(self.rows, axis=1)

    @cached_property
    def moments(self) -> Moments:
        return Moments(self.present.sum(), np.asarray(self.rows.sum(axis=0)), self.squares.sum())

    @cached_property
    def mean(self) -> Floats:
        return self.moments.mean

    @cached_property
    def spread(self) -> float:
        return self.moments.spread

    def part(self, members: Any) -> Self:
        return replace(self, rows=self.rows[members], present=self.present[members])


def link_views(problem: Problem, *, directed: bool, unit: bool) -> list[View]:
    """A member's row has its links of one type, and a link to itself. The heaviest weighs 1.

    With `unit`, the link to itself weighs as its own heaviest, and the row has length 1.
    """
    members = np.flatnonzero(problem.is_member)
    itself = one_hot(members, problem.size)
    onward = None if problem.is_member.all() else _across_carriers(problem, directed)
    views = []
    for number, name in enumerate(problem.type_names):
        links = problem.adjacency(number, directed=directed)[members]
        links.eliminate_zeros()
        if not links.nnz:
            continue
        links /= links.max()
        if onward is not None:
            links = links + links @ onward
            links = links - links * itself
        views.append(link_view(name, links, itself, unit=unit))
    return views


def link_view(name: str, links: sparse.csr_array, itself: sparse.csr_array, *, unit: bool) -> View:
    if unit:
        links = unit_rows(scale_rows(links, inverse(dense(links.max(axis=1)).ravel())) + itself)
    else:
        links = links + itself
    return View(name, links, np.ones(links.shape[0], bool), is_link=True)


def _across_carriers(problem: Problem, directed: bool) -> sparse.csr_array:
    """From each small carrier to its neighbours, so that orders lead customers to products."""
    links = problem.adjacency(directed=directed)
    is_crossed = ~problem.is_member & (np.diff(links.indptr) <= MOST_LINKS_TO_CROSS)
    onward = scale_rows(links, is_crossed * inverse(dense(links.max(axis=1)).ravel()))
    onward.eliminate_zeros()
    return onward


def attribute_views(problem: Problem) -> list[View]:
    """An attribute on which all agree tells nothing, and has no view."""
    views = [view_of(column, problem.is_member) for column in problem.columns]
    return [view for view in views if view.spread > NO_SPREAD]


def view_of(column: AttributeColumn, is_member: Bools, origin: Floats | None = None) -> View:
    """Numbers are measured from the `origin`, by default from their mean."""
    present = column.present[is_member]
    if column.numbers is None:
        # Two values with nothing in common are then at distance 1, as are two categories.
        rows = unit_rows(sparse.csr_array(column.tokens)[is_member]) * np.sqrt(0.5)
    else:
        # Squared distances are expanded, which loses digits far from the origin.
        rows = column.numbers[is_member]
        rows[present] -= rows.sum(axis=0) / max(present.sum(), 1) if origin is None else origin
    kinds = {"is_category": column.kind == "categorical", "is_number": column.numbers is not None}
    return View(column.name, rows, present, weight=column.weight, **kinds)


def one_hot(columns: Any, width: int, value: float = 1.0) -> sparse.csr_array:
    """A row for each of `columns`, with `value` there."""
    count = len(columns)
    return sparse.csr_array((np.full(count, value), columns, np.arange(count + 1)), (count, width))


def dense(matrix: Matrix) -> Floats:
    return np.asarray(matrix.toarray() if sparse.issparse(matrix) else matrix)


def inverse(values: Floats) -> Floats:
    """One over each, but 0 for what is too small to divide by."""
    return np.asarray(np.divide(1, values, out=np.zeros(values.shape), where=values > 1e-300))


def squares_of(matrix: Matrix, axis: int) -> Floats:
    return np.asarray((matrix.power(2) if sparse.issparse(matrix) else matrix**2).sum(axis=axis))


def scale_rows(matrix: Matrix, factors: Floats) -> Matrix:
    if not sparse.issparse(matrix):
        return matrix * factors[:, None]
    scaled = sparse.csr_array(matrix, dtype=np.float64, copy=True)
    scaled.data *= np.repeat(factors, np.diff(scaled.indptr))
    return scaled


def scale_columns(matrix: Matrix, factors: Floats) -> Matrix:
    if not sparse.issparse(matrix):
        return matrix * factors
    scaled = sparse.csr_array(matrix, dtype=np.float64, copy=True)
    scaled.data *= factors[scaled.indices]
    return scaled


def unit_rows(matrix: Matrix) -> Matrix:
    return scale_rows(matrix, inverse(np.sqrt(squares_of(matrix, axis=1))))
