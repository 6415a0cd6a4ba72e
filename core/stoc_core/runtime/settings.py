"""The base of everything that users configure: options, selections and attributes."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic.alias_generators import to_snake

from stoc_core.errors import InputError


def did_you_mean(name: str, known: list[str]) -> str:
    """A sentence that offers the nearest of the `known` names, or lists some of them."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    if nearest := get_close_matches(name.casefold(), by_folded, n=1):
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    if not known:
        return "There are none."
    more = ", ..." if len(known) > 12 else ""
    return f"Choose from: {', '.join(sorted(known)[:12])}{more}."


class Settings(BaseModel):
    """Frozen, validated values. Names may be in snake_case or, as JSON shows them, camelCase."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, hide_input_in_errors=True)

    @model_validator(mode="before")
    @classmethod
    def _known_names(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        named = {
            name if name in cls.model_fields else to_snake(str(name)): value
            for name, value in given.items()
        }
        for name in named:
            if name not in cls.model_fields:
                raise ValueError(
                    f"unknown name {name!r}. {did_you_mean(name, list(cls.model_fields))}"
                )
        return named

    @classmethod
    def parse(cls, given: Mapping[str, Any], what: str) -> Self:
        """Validate `given`, and report the first fault as an `InputError` about `what`."""
        try:
            return cls.model_validate(given)
        except ValidationError as error:
            fault = error.errors()[0]
            place = ".".join(map(str, fault["loc"]))
            reason = fault["msg"].removeprefix("Value error, ")
            raise InputError(f"{what}: {place + ': ' if place else ''}{reason}") from None
