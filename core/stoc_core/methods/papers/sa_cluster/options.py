"""The options of SA-Cluster."""

from typing import Literal

from pydantic import Field

from stoc_core.methods.options import LabelingOptions


class SaClusterOptions(LabelingOptions):
    method: str = "sa-cluster"
    communities: int | None = Field(default=None, ge=1, lt=2**31)
    """By default, the count up to 64 that fits links and attributes best."""
    variant: Literal["sa-cluster", "s-cluster", "w-cluster"] = "sa-cluster"
    """The baselines walk on links alone. `w-cluster` then adds the share of equal values."""
    attribute_weight: float | None = Field(default=None, ge=0, le=1e6)
    """What an attribute's edge weighs at first, in links. By default it follows the degree."""
    walk_length: int = Field(default=5, ge=1, le=100)
    restart: float = Field(default=0.2, ge=0.001, lt=1)
    sigma: float = Field(default=1.0, ge=1e-9, le=1e3)
    """The width of the influence function, from which densities come."""
    neumann: bool = False
    """Sum the walks in closed form. The clusters are the same."""
    as_published: bool = False
    """Start from the densest vertices only, and return the last round and not the best."""
    max_iterations: int = Field(default=20, ge=1, le=1000)
    bins: int = Field(default=8, ge=2, le=1024)
    binning: Literal["frequency", "width"] = "frequency"
    max_attributes: int = Field(default=32, ge=1, le=1024)
    """More attributes than this are replaced by as many principal components."""
