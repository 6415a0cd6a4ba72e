import numpy as np
import pytest
from scipy import sparse

from stoc_core.methods.options import SoftOptions
from stoc_core.methods.papers.solution import Solution
from stoc_core.methods.registry import METHODS, MethodSpec


class ByValueOptions(SoftOptions):
    method: str = "by-value"


def solve(problem, options):
    """A cluster for each value of `side`. A quarter of a share follows the neighbours."""
    side = next((each.tokens for each in problem.columns if each.name == "side"), None)
    own = np.ones((problem.size, 1)) if side is None else side.toarray()
    own[own.sum(axis=1) == 0, 0] = 1
    around = problem.adjacency() @ own
    around += own * (around.sum(axis=1, keepdims=True) == 0)
    shares = 0.75 * own + 0.25 * around / around.sum(axis=1, keepdims=True)
    return Solution(
        shares.argmax(axis=1).astype(np.int32),
        sparse.csr_array(shares),
        sparse.csr_array(shares > 0),
        {each.name: 1.0 for each in problem.columns},
        {name: 0.1 if name == "WEAK" else 1.0 for name in problem.type_names},
        {"vertices": problem.size},
    )


@pytest.fixture
def toy_method(monkeypatch):
    """The method `by-value`, whose results can be worked out by hand."""
    monkeypatch.setitem(METHODS, "by-value", MethodSpec(ByValueOptions, __name__, is_batch=True))
