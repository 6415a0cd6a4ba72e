"""Users' names in messages: telling a misspelling from a name to come, and quoting for TOML."""

import json
from collections.abc import Collection, Iterable
from difflib import get_close_matches

from stoc_core.errors import InputError
from stoc_core.runtime.settings import did_you_mean

_MISSPELLING_LIKENESS = 0.8


def is_near_miss(name: str, known: Iterable[str]) -> bool:
    folded = [other.casefold() for other in known]
    return bool(get_close_matches(name.casefold(), folded, 1, _MISSPELLING_LIKENESS))


def not_yet_in_use(absent: str, wanted: Collection[str], known: Collection[str]) -> list[str]:
    """A warning for each unknown name. A graph is valid without it, so only a near miss raises."""
    unclaimed = [name for name in known if name not in wanted]
    unknown = [name for name in wanted if name not in known]
    for name in unknown:
        if is_near_miss(name, unclaimed):
            raise InputError(f"{absent} {name!r}. {did_you_mean(name, unclaimed)}")
    return [f"{absent} {name!r} yet." for name in unknown]


def toml_list(names: Iterable[str]) -> str:
    return json.dumps(list(dict.fromkeys(names)), ensure_ascii=False)
