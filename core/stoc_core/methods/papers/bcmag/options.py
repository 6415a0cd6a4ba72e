"""BCMAG's options. Reading a configuration needs them, so they import no kernel."""

from pydantic import Field

from stoc_core.methods.options import SoftOptions


class BcmagOptions(SoftOptions):
    method: str = "bcmag"
    communities: int | None = Field(default=None, ge=1, lt=2**31)
    """By default, the count that gives the augmented graph the highest modularity."""
    augment: bool = True
    """Off, attributes are ignored, which is the paper's BCMG."""
    attribute_weight: float | None = Field(default=None, ge=1e-6, le=1e6)
    """Against the mean link. The paper has 1, and so has the default but in dense graphs."""
    convergence_rate: float = Field(default=1e-8, ge=1e-30, lt=1)
    """The bootstrap adds dimensions until one iteration of its solver shrinks an error so much."""
    max_dimensions: int = Field(default=40, ge=1, le=200)
    smoothing: int = Field(default=10, ge=0, le=1000)
    """Sweeps of the plain smoother over each smooth vector. The paper has none."""
    normalize: bool = True
    """Give each vertex's coordinates length 1. The paper does not."""
