"""The options of each method. Reading a configuration needs them, so they import no kernel."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator
from pydantic.alias_generators import to_snake

from stoc_core.errors import InputError
from stoc_core.methods.common_options import LabelingOptions as LabelingOptions
from stoc_core.methods.papers.bcmag.options import BcmagOptions
from stoc_core.methods.papers.clamp.options import ClampOptions
from stoc_core.methods.papers.hascop.options import HascopOptions
from stoc_core.methods.papers.sa_cluster.options import SaClusterOptions
from stoc_core.runtime.settings import did_you_mean

DEFAULT_METHOD = "blend"


class BlendOptions(LabelingOptions):
    method: str = "blend"
    resolution: Annotated[float, Field(gt=0, le=1e9)] | Literal["auto"] | None = None
    """Higher gives smaller communities; `auto`, the smallest that the data supports."""
    attribute_weight: float | None = Field(default=None, ge=0, le=1000)
    """How much attributes count against links. By default it is learned."""
    communities: int | None = Field(default=None, ge=1, lt=2**31)
    max_size: int | None = Field(default=None, ge=1, lt=2**31)
    connected: bool = False
    levels: int = Field(default=0, ge=0, le=8)
    """How many finer levels lie within the communities."""

    @model_validator(mode="after")
    def _sizes_are_possible(self) -> Self:
        if self.max_size is not None and self.min_size > self.max_size:
            raise ValueError(
                f"min_size ({self.min_size}) is above max_size ({self.max_size}), so no node "
                "could get a label. Lower the first or raise the second."
            )
        return self

    def outputs(self, name: str) -> list[str]:
        return [name, *(f"{name}_{level}" for level in range(1, self.levels + 1))]


class ComponentsOptions(LabelingOptions):
    method: str = "components"
    max_degree: int | None = Field(default=None, ge=1, lt=2**31)
    """Carriers with more distinct neighbours connect nothing."""


_OPTIONS: dict[str, type[LabelingOptions]] = {
    "blend": BlendOptions,
    "stoc": LabelingOptions,
    "components": ComponentsOptions,
    "bcmag": BcmagOptions,
    "clamp": ClampOptions,
    "sa-cluster": SaClusterOptions,
    "hascop": HascopOptions,
}
"""A class from another module takes its base from `common_options`, which imports no method."""


def parse_options(given: Mapping[str, Any], what: str = "Options") -> LabelingOptions:
    """Validate the options of the method that `given` names."""
    named = {to_snake(str(name)): value for name, value in given.items()}
    method = str(named.get("method", DEFAULT_METHOD))
    if method not in _OPTIONS:
        raise InputError(f"{what}: unknown method {method!r}. {did_you_mean(method, [*_OPTIONS])}")
    for name in named:
        owners = [other for other, options in _OPTIONS.items() if name in options.model_fields]
        if owners and method not in owners:
            raise InputError(
                f"{what}: the method {method!r} has no option {name!r}. "
                f"Leave it out, or choose the method {' or '.join(map(repr, owners))}."
            )
    return _OPTIONS[method].parse(given, what)
