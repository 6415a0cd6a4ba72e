"""What all blocks share. Equations are numbered as in the paper."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import softmax, xlogy

from stoc_core.methods.papers.fuzzy.views import Matrix, squares_of
from stoc_core.storage.arrays import Bools, Floats


class Weights(NamedTuple):
    """Each array has an item for each view."""

    is_link: Bools
    priors: Floats
    """The user's weights, with a mean of 1 on each side. The paper has only ones."""
    within: Floats
    """Among the edge types, or among the attributes."""
    links: float
    """Of the edge types together. The attributes have the rest."""

    @classmethod
    def initial(cls, is_link: Bools, given: Floats) -> "Weights":
        """Equation 21."""
        within, priors = np.empty_like(given), np.empty_like(given)
        for side in _sides(is_link):
            within[side] = given[side] / given[side].sum()
            priors[side] = within[side] * side.sum()
        return cls(is_link, priors, within, float(is_link.any()) / len(_sides(is_link)))

    @property
    def overall(self) -> Floats:
        """What each view counts in equation 6."""
        return self.within * np.where(self.is_link, self.links, 1 - self.links)

    def learned(self, costs: Floats, regularization: float) -> "Weights":
        """Equation 14, then 18."""
        sides, within = _sides(self.is_link), np.empty_like(costs)
        scores = costs * np.where(self.is_link, self.links, 1 - self.links)
        for side in sides:
            within[side] = _favouring_low(scores[side], regularization, self.priors[side])
        totals = np.array([(within * costs)[side].sum() for side in sides])
        links = _favouring_low(totals, regularization, 1.0)[0] if len(sides) == 2 else self.links
        return self._replace(within=within, links=float(links))

    def objective(self, costs: Floats, regularization: float) -> float:
        """Equation 8. The ln 2 of equation 14 shows that its logarithms have base 2."""
        both = np.array([self.links, 1 - self.links])
        nats = (xlogy(self.within, self.within) - xlogy(self.within, self.priors)).sum()
        nats += xlogy(both, both).sum()
        return float((self.overall * costs).sum() + regularization * nats / np.log(2))


def _sides(is_link: Bools) -> list[Bools]:
    return [side for side in (is_link, ~is_link) if side.any()]


def _favouring_low(scores: Floats, regularization: float, priors: Floats | float) -> Floats:
    with np.errstate(over="ignore", divide="ignore"):
        exponents = np.log(priors) - (scores - scores.min()) * np.log(2) / regularization
    return np.asarray(softmax(exponents))


@dataclass(frozen=True)
class ViewCentres:
    """The clusters in one view."""

    columns: Matrix
    """A column for each cluster."""

    @cached_property
    def squares(self) -> Floats:
        return squares_of(self.columns, axis=0)


class Model(NamedTuple):
    centres: list[ViewCentres]
    weights: Weights
    scales: Floats
    """The factor on each view's squared distances."""
    blanks: Floats
    """In each view, the distance of a missing value from every cluster."""
    fuzzifier: float

    @property
    def cluster_count(self) -> int:
        return int(self.centres[0].columns.shape[1])
