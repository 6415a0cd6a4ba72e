"""What a paper's method makes of a problem."""

from dataclasses import dataclass, field

from scipy import sparse

from stoc_core.storage.arrays import Ints


@dataclass(frozen=True)
class Solution:
    groups: Ints
    """Each vertex's cluster, or its strongest. Clusters are numbered below the vertices' count."""
    memberships: sparse.csr_array | None = None
    """Of a fuzzy method: a row for each vertex, and a column for each cluster."""
    overlaps: sparse.csr_array | None = None
    """Shaped like `memberships`: 1 for each cluster that a vertex lies in, its own among them."""
    attribute_weights: dict[str, float] = field(default_factory=dict)
    type_weights: dict[str, float] = field(default_factory=dict)
    figures: dict[str, float] = field(default_factory=dict)
    """What else the method found or chose, such as `iterations`."""
    warnings: list[str] = field(default_factory=list)
