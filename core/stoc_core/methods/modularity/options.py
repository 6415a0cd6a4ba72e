"""The options of `leiden` and `louvain`."""

from pydantic import Field

from stoc_core.methods.seeding import SeededOptions


class ModularityOptions(SeededOptions):
    method: str = "leiden"
    resolution: float = Field(default=1.0, gt=0, le=1e9)
    """Higher gives smaller communities."""
    max_levels: int = Field(default=10, ge=1)
    """The result is that of so many rounds of merging, even if more would score better."""
