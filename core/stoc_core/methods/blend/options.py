"""The options of `blend`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from stoc_core.methods.seeding import SeededOptions


class BlendOptions(SeededOptions):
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
    together: str | None = Field(default=None, min_length=1)
    """A relationship type whose ends always share a community."""

    @model_validator(mode="after")
    def _sizes_are_possible(self) -> Self:
        if self.max_size is not None and self.min_size > self.max_size:
            raise ValueError(
                f"min_size ({self.min_size}) is above max_size ({self.max_size}), so no node "
                "could get a label. Lower the first or raise the second."
            )
        return self

    @property
    def needed_types(self) -> tuple[str, ...]:
        return (self.together,) if self.together else ()

    def outputs(self, name: str) -> list[str]:
        return [name, *(f"{name}_{level}" for level in range(1, self.levels + 1))]
