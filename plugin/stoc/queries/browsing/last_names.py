"""The names under which communities were last shown. One that has ended has no other."""

import threading
from collections import OrderedDict
from collections.abc import Mapping
from weakref import WeakKeyDictionary

from stoc_core.engine.engine import Engine

_MOST_KEPT = 20_000

_guard = threading.Lock()
_by_engine = WeakKeyDictionary[Engine, OrderedDict[tuple[str, int], str]]()


class LastNames:
    """Of the level whose ids lie in the property `output`."""

    def __init__(self, engine: Engine, output: str) -> None:
        with _guard:
            self._names = _by_engine.setdefault(engine, OrderedDict())
        self._output = output

    def get(self, community: int) -> str | None:
        return self._names.get((self._output, community))

    def note(self, names: Mapping[int, str]) -> None:
        with _guard:
            for community, name in names.items():
                self._names[self._output, community] = name
                self._names.move_to_end((self._output, community))
            while len(self._names) > _MOST_KEPT:
                self._names.popitem(last=False)
