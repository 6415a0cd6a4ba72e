"""The options of CLAMP."""

from pydantic import Field

from stoc_core.methods.options import SoftOptions


class ClampOptions(SoftOptions):
    method: str = "clamp"
    communities: int | None = Field(default=None, ge=1, lt=2**31)
    """By default the count at which the nodes fall apart most clearly, up to 64."""
    fuzzifier: float | None = Field(default=None, gt=1, le=100)
    """Higher shares a node more evenly. By default 1.1, or less where clusters would blur."""
    regularization: float | None = Field(default=None, gt=0, le=1e300)
    """The paper's lambda. Higher keeps the weights more equal. By default it follows the data."""
    learn_weights: bool = True
    """If false, the weights stay as they start: the paper's ClampNoW."""
    directed: bool = False
    """Compare nodes by their outgoing edges alone."""
    as_published: bool = False
    """Use the paper's unscaled distances and its random start."""
    tolerance: float = Field(default=1e-3, ge=0)
    """The run ends when no cluster's centre moves further."""
    max_iterations: int = Field(default=30, ge=1, le=10_000)
