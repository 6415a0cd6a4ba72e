"""What a name, and the community that is to get it, must be like."""

from stoc.queries.facts import group_with_id
from stoc_core.engine.engine import Engine
from stoc_core.errors import InputError, NotFoundError

LONGEST_NAME = 1000
"""Characters. With `write_name`, every member holds a copy."""


def checked_name(name: object) -> str | None:
    """None for one that is blank, which asks for the computed name."""
    if name is None:
        return None
    if not isinstance(name, str):
        raise InputError(f"The name {name!r} is no text. Give text, or none for the computed name.")
    if len(name) > LONGEST_NAME:
        raise InputError(f"The name has {len(name):,} characters. Give at most {LONGEST_NAME:,}.")
    if any(character == "\0" or "\ud800" <= character <= "\udfff" for character in name):
        raise InputError("The name holds a NUL or half a surrogate pair. Leave that out.")
    return str(name) if name.strip() else None


def check_community(engine: Engine, output: str, community: int) -> None:
    if output not in engine.outputs:
        raise NotFoundError(f"A reload has removed {output!r}. Ask about another labeling.")
    group_with_id(engine.outputs[output], community)
