"""The conditions as users write them. They are data, and never reach Neo4j."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, model_validator

from stoc_core.graph.literals import Form, read_literal
from stoc_core.graph.where.periods import DAY, Period, read_moment
from stoc_core.runtime.settings import Settings

ALL_NODES, ALL_EDGES = "all_nodes", "all_edges"
"""In place of a label and of a type, for graphs that have none."""


def _builtin(given: Any) -> Any:
    if isinstance(given, np.datetime64):
        given = given.astype("datetime64[us]")
    return given.tolist() if isinstance(given, np.generic | np.ndarray) else given


def _value(given: Any) -> Any:
    given = _builtin(given)
    is_plain = isinstance(given, str | int | float | date)
    if not is_plain or read_literal(given).form not in (Form.NUMBER, Form.DATE, Form.TEXT):
        raise ValueError(f"no value equals {given!r}. Give a text, a number, a date, true or false")
    return given


def _bound(given: Any) -> Any:
    if (given := _builtin(given)) is None:
        return None
    literal = read_literal(given)
    if literal.form == Form.NUMBER:
        return float(literal.numbers[0])
    if literal.form != Form.DATE:
        raise ValueError(f"{given!r} is no limit. Give a number, or a date like 2026-01-31")
    with suppress(ValueError):
        return date.fromisoformat(str(given))
    return read_moment(given)


def _period(given: Any) -> str:
    text = f"PT{given.total_seconds():.0f}S" if isinstance(given, timedelta) else str(given)
    Period.parse(text)
    return text


class Condition(Settings):
    """On one property. All parts that are given must hold."""

    one_of: tuple[Annotated[Any, AfterValidator(_value)], ...] | None = None
    min: Annotated[Any, AfterValidator(_bound)] = None
    """A number, a day or a moment, like `max`. Both are inclusive."""
    max: Annotated[Any, AfterValidator(_bound)] = None
    last: Annotated[str, BeforeValidator(_period)] | None = None
    """A period. A time is within it from that time on, until the period has passed."""

    @model_validator(mode="after")
    def _can_hold(self) -> Self:
        if self.one_of == () or all(part is None for _, part in self):
            raise ValueError("give a value, a list of values, or a table with min, max or last")
        limits = [each for each in (self.min, self.max) if each is not None]
        if len({isinstance(each, date) for each in limits}) > 1:
            raise ValueError("min and max must be two numbers or two dates")
        if self.limits[0] > self.limits[1]:
            raise ValueError("min is above max")
        return self

    @property
    def has_dates_as_limits(self) -> bool:
        return isinstance(self.min, date) or isinstance(self.max, date)

    @property
    def limits(self) -> tuple[float, float]:
        """Dates count in seconds since 1970, and a day as `max` lasts to its end."""
        low = -np.inf if self.min is None else read_literal(self.min).numbers[0]
        high = np.inf if self.max is None else read_literal(self.max).numbers[0]
        is_day = isinstance(self.max, date) and not isinstance(self.max, datetime)
        return low, float(np.nextafter(high + DAY, -np.inf)) if is_day else high


def _from_values(given: Any) -> Any:
    given = _builtin(given)
    if isinstance(given, Mapping | Condition):
        return given
    if isinstance(given, set | frozenset):
        given = sorted(given, key=str)
    return {"one_of": given if isinstance(given, list | tuple | range) else [given]}


def _by_property(given: Any) -> Any:
    if not isinstance(given, Mapping) or not given:
        raise ValueError(
            "give the conditions of a label or a relationship type by property, as in "
            f"Customer = {{ active = true }}. For every node, write {ALL_NODES} as the label"
        )
    return given


Conditions = dict[str, Annotated[Condition, BeforeValidator(_from_values)]]
"""By property. A value, or a list of them, stands for `one_of`."""
Where = dict[str, Annotated[Conditions, BeforeValidator(_by_property)]]
"""By label or relationship type. A name that is both has its conditions as both."""
