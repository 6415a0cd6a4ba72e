"""The options of HASCOP."""

from pydantic import Field

from stoc_core.methods.options import SoftOptions


class HascopOptions(SoftOptions):
    method: str = "hascop"
    learn_weights: bool = True
    """If false, the weights stay as they start."""
    directed: bool = False
    """Compare nodes by their outgoing edges alone."""
    as_published: bool = False
    """Use the paper's unscaled distances and its votes."""
    max_iterations: int = Field(default=40, ge=1, le=10_000)
