"""Reads the description of a node that might be added, in the forms that JSON and Python allow."""

from collections.abc import Mapping, Sequence
from numbers import Integral, Number
from typing import Any, NamedTuple

from stoc_core.errors import InputError
from stoc_core.graph.changes import read_weight
from stoc_core.graph.edge_fields import EdgeFields
from stoc_core.graph.values import Values
from stoc_core.runtime.settings import did_you_mean
from stoc_streaming.formats.parsing import MAX_NESTING, brief, check_value

MOST_NODES = 1000
"""Of the seeds of `near`, and of the links of `place`."""
NODE_FIELDS = "node", "target", "key"
_LINK_FIELDS = *NODE_FIELDS, "type", "weight", "properties"
_EXAMPLE = '{"node": "ada", "type": "KNOWS", "weight": 2}'


class GivenLink(NamedTuple):
    name: str
    is_key: bool
    """Even in a question that names nodes by element id."""
    type: str | None
    weight: float | None
    properties: Mapping[str, object] | None


def read_links(given: object, fields: EdgeFields) -> list[GivenLink]:
    if given is None:
        return []
    if isinstance(given, Mapping) and not set(NODE_FIELDS) & given.keys():
        given = [{"node": node, "weight": weight} for node, weight in given.items()]
    links = given if isinstance(given, list | tuple) else [given]
    if len(links) > MOST_NODES:
        raise InputError(f"There are {len(links):,} links. Give at most {MOST_NODES:,}.")
    return [_read_link(_as_mapping(link), fields) for link in links]


def read_values(given: object) -> dict[str, Values]:
    properties = _read_properties(given) or {}
    return {name: Values.one_by_one([value]) for name, value in properties.items()}


def read_labels(given: object) -> tuple[str, ...] | None:
    if given is None:
        return None
    labels = given if isinstance(given, list | tuple | set | frozenset) else [given]
    if not all(isinstance(label, str) for label in labels):
        raise InputError(f'labels is a list like ["Customer"], not {brief(given)}.')
    return tuple(sorted(map(str, labels)))


def _as_mapping(link: object) -> Mapping[Any, Any]:
    """A list has the node, and then a type, a weight or both."""
    if isinstance(link, Mapping):
        return link
    if not isinstance(link, list | tuple):
        return {"node": link}
    rest = {_field_for(each): each for each in link[1:]}
    if not link or len(rest) < len(link) - 1:
        raise InputError(f"{brief(link)} is no link. Write it like {_EXAMPLE}.")
    return {"node": link[0], **rest}


def _field_for(item: object) -> str:
    if isinstance(item, Mapping):
        return "properties"
    return "weight" if isinstance(item, Number) else "type"


def _read_link(link: Mapping[Any, Any], fields: EdgeFields) -> GivenLink:
    for field in link.keys() - _LINK_FIELDS:
        raise InputError(
            f"A link has no field {brief(field)}. {did_you_mean(str(field), [*_LINK_FIELDS])} "
            'A relationship\'s own values go inside "properties".'
        )
    names: Sequence[object] = [link[each] for each in NODE_FIELDS if link.get(each) is not None]
    edge_type, properties = link.get("type"), _read_properties(link.get("properties"))
    is_named = len(names) == 1 and isinstance(names[0], str | Integral)
    if not is_named or isinstance(names[0], bool) or not isinstance(edge_type, str | None):
        raise InputError(f"{brief(dict(link))} is no link. Write it like {_EXAMPLE}.")

    weight_property = fields.weight_of(edge_type)
    given = link.get("weight", (properties or {}).get(weight_property))
    weight = None
    if given is not None:
        weight = read_weight(float(given) if _is_real(given) else given)
        if weight is None:
            raise InputError(
                f"The link to {brief(names[0])} has the weight {brief(given)}. "
                "Give a finite number of at least 0, or leave it out."
            )
    if edge_type is not None and not weight_property:
        weight = 1.0
    return GivenLink(str(names[0]), link.get("key") is not None, edge_type, weight, properties)


def _is_real(number: object) -> bool:
    """numpy's and `Decimal`, which `read_weight` does not take."""
    return isinstance(number, Number) and not isinstance(number, int | complex)


def _read_properties(given: object) -> Mapping[str, object] | None:
    if given is None:
        return None
    if not isinstance(given, Mapping) or not all(isinstance(name, str) for name in given):
        raise InputError(f'properties is a map like {{"age": 36}}, not {brief(given)}.')
    check_value(given, MAX_NESTING + 1)
    return given
