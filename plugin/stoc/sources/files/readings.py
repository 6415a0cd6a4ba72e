"""Other columns to read the keys or the ends from, where the usual ones do not meet."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stoc.config.files import ColumnNames
from stoc.sources.files.cells.dates import are_dates
from stoc.sources.files.cells.keys import first_repeat, read_names, stacked
from stoc.sources.files.cells.missing import are_placeholders, are_words
from stoc.sources.files.cells.spellings import plain_keys
from stoc.sources.files.cells.text import NUMBER, is_filled, matches
from stoc.sources.files.columns import ALSO_OF_TIMES
from stoc.sources.files.ends import FEW, Ends
from stoc.sources.files.formats.sheet import Sheet, listed
from stoc.sources.files.header import Field
from stoc_core.errors import InputError

_SOME = 0.3
"""A column that holds this share of the ends is worth a mention."""
_MOST = 0.5
_MOST_NAMED = 4
_PROBE = 1000
_YEAR_OR_EPOCH = (
    r"(?:1[89]|20)[0-9]{2}(?:[01][0-9][0-3][0-9])?(?:\.0)?|1[0-9]{9}(?:[0-9]{3})?(?:\.[0-9]+)?"
)
_FRACTION = r"[0-9]+\.[0-9]*[1-9][0-9]*"
_OPPOSITES = {
    *ALSO_OF_TIMES,
    ("source", "target"),
    ("source", "destination"),
    ("origin", "destination"),
    ("src", "dst"),
    ("left", "right"),
    ("l", "r"),
    ("a", "b"),
    ("u", "v"),
    ("1", "2"),
}

Pair = tuple[Field, Field]


@dataclass(frozen=True)
class Reading:
    """A column of keys, two columns of ends, and how well they meet. None stays as it is."""

    key: Field | None
    pair: Pair | None
    shares: tuple[float, ...]
    """Of the distinct sources and of the distinct targets, the share that is a key."""
    is_unique: bool = True
    """Whether the column has a key for each node, and none twice."""
    is_chance: bool = False
    """Whether numbers might meet like this by accident."""


class Search:
    """Compares the distinct values of columns, so the order of the rows does not matter."""

    def __init__(
        self, node_sheets: list[Sheet], edge_sheets: list[Sheet], names: ColumnNames, ends: Ends
    ) -> None:
        self._node_sheets, self._edge_sheets, self._ends = node_sheets, edge_sheets, ends
        self._names, self._columns = names, ends.rows.columns[0]
        self._usual = self._columns.source[0], self._columns.target[0]
        self._edges = edge_sheets[0]

    def better_columns(self, key: list[Field]) -> Reading | None:
        """The one reading that fits, if there is any. Stops if the user has to choose."""
        return self._choose(key, [*self._readings(key, lambda keys: keys)])

    def last_resort(self, key: list[Field]) -> Reading:
        """Where no end is listed: other columns in another spelling, or else an error."""
        readings = [*self._readings(key, plain_keys)]
        if reading := self._choose(key, readings):
            return reading
        raise self._fault(key, readings)

    def columns_for_times(self) -> Reading | None:
        """`start` and `end`, and `from` and `to`, are also the titles of a period."""
        if not self._are_times:
            return None
        keys = self._ends.listed
        if len(keys) and (self._are_dates or min(self._ends.shares) < 1 - FEW):
            return None  # the listed keys tell
        spare = {each: cells for each, cells in self._spare.items() if not are_dates(cells)}
        pairs = [
            pair
            for pair in _pairs_of(spare)
            if _are_opposites(pair)
            and (not len(keys) or min(_share(spare[each], keys) for each in pair) >= 1 - FEW)
        ]
        if self._are_dates and len(pairs) == 1:
            return Reading(None, pairs[0], ())
        has_other_ends = not len(keys) and len(spare) > 1 and (self._are_dates or self._are_years)
        if not pairs and not has_other_ends:
            return None
        options = [self._edge_naming(pair) for pair in pairs[:_MOST_NAMED]]
        options = options or [self._edges.naming(source="COLUMN", target="COLUMN")]
        raise self._edges.header_fault(
            f"{_titles(self._usual)} seem to hold times, so the ends may be among "
            f"{listed([*spare])}. Name them, with {' or '.join(options)}. "
            f"To keep the usual ones, give {self._edge_naming(self._usual)}."
        )

    def names_for(self, reading: Reading) -> ColumnNames:
        return self._names.model_copy(update=self._settings(reading))

    def explain(self, key: list[Field], reading: Reading) -> str:
        """A warning that this reading is used."""
        if reading.key and self._names.key is not None:
            return (
                f"The edges of {self._edges.path} name the nodes by {reading.key.title!r}, and are "
                f"joined by it. The key stays {key[0].title!r}."
            )
        parts = []
        if reading.key:
            column = repr(reading.key.title) if reading.key.title else "a column without a title"
            parts.append(f"name the nodes by {column}, not by {key[0].title!r}")
        if reading.pair:
            parts.append(
                f"have their ends in {_titles(reading.pair)}, not in {_titles(self._usual)}"
            )
        return (
            f"The edges of {self._edges.path} {' and '.join(parts)}, and are read so. "
            f"To say it yourself, give {self._naming(reading)}."
        )

    def _choose(self, key: list[Field], readings: list[Reading]) -> Reading | None:
        shares = self._ends.shares
        is_fixed = self._names.key is not None or bool(key[0].role)

        def is_allowed(reading: Reading) -> bool:
            return not is_fixed or reading.key in (None, *self._node_sheets[0].header.key())

        is_poor = min(shares) < _MOST
        usable = [each for each in readings if each.is_unique and is_allowed(each)]
        fitting = [each for each in usable if min(each.shares) >= (1 - FEW if is_poor else 1)]
        if not fitting and not any(shares):  # as when only the customers are listed
            fitting = [each for each in usable if max(each.shares) >= _MOST]
        fewest = min((_changes(each) for each in fitting), default=0)
        fitting = [each for each in fitting if _changes(each) == fewest]
        if not fitting:
            return None
        if len(fitting) == 1 and min(shares) < 1 - FEW and not fitting[0].is_chance:
            return fitting[0]
        raise self._fault(key, fitting)

    def _fault(self, key: list[Field], readings: list[Reading]) -> InputError:
        """That the ends miss the keys, with the readings that would do better."""
        ends, nodes = self._ends, self._node_sheets[0]
        unlisted = np.arange(len(ends.keys)) >= ends.listed_count
        how_many = "Not every end" if any(ends.shares) else "No end"
        text = (
            f"{how_many} of an edge, such as {ends.example(unlisted)[1]}, is among the keys in "
            f"the column {key[0].title!r} of {nodes.path}, such as {ends.keys[0].as_py()!r}."
        )
        readings = sorted(readings, key=lambda each: (_changes(each), -sum(each.shares)))
        if options := [self._option(each) for each in readings[:_MOST_NAMED]]:
            text += f" Other columns meet better. Choose {' or '.join(options)}."
        else:
            text += (
                " Check that the two files belong together. If the keys or the ends are in other "
                f"columns, name those, as in {nodes.naming(key='A', source='B', target='C')}."
            )
        if any(ends.shares):
            usual = nodes.naming(key=nodes.name_of(key[0]))
            text += f" To keep the columns, give {usual} {self._edge_naming(self._usual)}."
        return InputError(text)

    def _readings(
        self, key: list[Field], spelled: Callable[[pa.Array], pa.Array]
    ) -> Iterator[Reading]:
        ends = self._ends
        is_lost = max(ends.shares) < _SOME
        unlisted = spelled(ends.unlisted)
        probe = unlisted.take(pc.bottom_k_unstable(unlisted, _PROBE))
        spare = {each: spelled(cells) for each, cells in self._spare.items()} if is_lost else {}
        if spare:
            yield from self._with_other_ends(None, spelled(ends.listed), spare)
        for field, cells in _columns_of(self._node_sheets, key):
            keys = spelled(cells)
            if not is_lost and (first_repeat(keys[:_PROBE]) or not _share(keys, probe)):
                continue  # as most columns do, at little cost
            is_unique = bool(is_filled(keys).all()) and len(keys.unique()) == len(keys)
            shares = tuple(_share(spelled(ends.keys.filter(side)), keys) for side in ends.named)
            if max(shares) >= _SOME and sum(shares) > sum(ends.shares):
                is_chance = min(shares) < 1 - FEW and not are_words(keys)
                yield Reading(field, None, shares, is_unique, is_chance)
            if is_unique:
                yield from self._with_other_ends(field, keys, spare)

    def _with_other_ends(
        self, key: Field | None, keys: pa.Array, spare: dict[Field, pa.Array]
    ) -> Iterator[Reading]:
        """Numbers count only in columns that pair by title, and in the place of a period."""
        shares = {each: _share(cells, keys) for each, cells in spare.items()}
        holding = [each for each, share in shares.items() if share >= _MOST]
        for pair in _pairs_of(holding):
            is_sure = are_words(keys) or (self._are_times and _are_opposites(pair))
            yield Reading(key, pair, tuple(shares[each] for each in pair), is_chance=not is_sure)

    @cached_property
    def _spare_fields(self) -> list[Field]:
        """The edge columns that might hold the ends. None if the user or the header says where."""
        names, fields = self._names, self._edges.header.fields
        if names.source is not None or names.target is not None or self._usual[0].role:
            return []
        spare = [each for each in fields if each not in self._columns.used and not each.role]
        return spare if len(spare) > 1 else []

    @cached_property
    def _spare(self) -> dict[Field, pa.Array]:
        """Their distinct values."""
        spare = set(self._spare_fields)
        others = [each for each in self._edges.header.fields if each not in spare]
        distinct = (
            (each, cells.unique()) for each, cells in _columns_of(self._edge_sheets, others)
        )
        return {
            each: cells.filter(is_filled(cells) & ~are_placeholders(cells))
            for each, cells in distinct
        }

    @cached_property
    def _are_dates(self) -> bool:
        return are_dates(self._first_ends)

    @cached_property
    def _are_years(self) -> bool:
        """Or days like 20240131, Unix times, or seconds like 12.5."""
        ends = self._first_ends
        return bool(matches(ends, _YEAR_OR_EPOCH).all()) or (
            bool(matches(ends, _FRACTION).any()) and bool(matches(ends, NUMBER).all())
        )

    @cached_property
    def _first_ends(self) -> pa.Array:
        """The distinct sources. A period that is still open has no end."""
        sources = self._ends.keys.filter(self._ends.named[0])
        return sources.filter(is_filled(sources))

    @cached_property
    def _are_times(self) -> bool:
        """Dates, or numbers like years, of which the first is never the greater."""
        if not self._columns.may_be_times or not self._spare_fields:
            return False
        if self._are_dates:
            return True
        pairs = [*filter(_are_opposites, _pairs_of(self._spare_fields))]
        if not (self._are_years or pairs):
            return False
        keys, numbers = self._ends.keys, np.full(len(self._ends.keys) + 1, np.nan)
        numeric = matches(keys, NUMBER)
        numbers[:-1][numeric] = np.asarray(keys.filter(numeric).cast(pa.float64()))
        starts, ends = numbers[self._ends.positions]
        is_ordered = (starts <= ends).any() and not (starts > ends).any()
        return bool(is_ordered and not any(map(self._describes_ends, pairs)))

    def _describes_ends(self, pair: Pair) -> bool:
        """Whether an end has the same value in all its rows, as its name or its age would."""
        others = [each for each in self._edges.header.fields if each not in pair]
        columns = dict(_columns_of(self._edge_sheets, others))
        if len(columns) < 2:
            return False
        ends = self._ends.positions
        values = stacked([columns[each][: ends.shape[1]] for each in pair]).dictionary_encode()
        ends, codes = ends.ravel(), np.asarray(values.indices)
        value_of = np.zeros(len(self._ends.keys) + 1, codes.dtype)
        value_of[ends] = codes
        do_recur = len(np.unique(ends)) < len(ends)
        return bool(do_recur and (value_of[ends] == codes).all())

    def _settings(self, reading: Reading) -> dict[str, str | int]:
        settings = {"key": self._node_sheets[0].name_of(reading.key)} if reading.key else {}
        ends = zip(("source", "target"), reading.pair or (), strict=False)
        return settings | {end: self._edges.name_of(field) for end, field in ends}

    def _naming(self, reading: Reading) -> str:
        return self._edges.naming(**self._settings(reading))

    def _edge_naming(self, pair: Pair) -> str:
        return self._naming(Reading(None, pair, ()))

    def _option(self, reading: Reading) -> str:
        flaw = "" if reading.is_unique else ", but each node needs its own value there"
        return f"{self._naming(reading)} ({np.mean(reading.shares):.0%} of the ends{flaw})"


def _changes(reading: Reading) -> int:
    """Another key is the likeliest cause, then other ends, then both."""
    return bool(reading.key) + 2 * bool(reading.pair)


def _columns_of(sheets: list[Sheet], but: list[Field]) -> Iterator[tuple[Field, pa.Array]]:
    """As text, the other columns that all sheets have and that could hold keys."""
    shared = set.intersection(*({*sheet.header.fields} for sheet in sheets)) - {*but}
    fields = [
        each
        for each in sheets[0].header.fields
        if each in shared and each.role in ("", "ID") and not each.is_list
    ]
    if not fields:
        return
    parts = [sheet.again().read(fields) for sheet in sheets]
    for each in fields:
        with suppress(InputError):  # lists and the like
            cells = (read_names(sheets[0], each, part.pop(each)) for part in parts)
            yield each, stacked([*cells])


def _share(values: pa.Array, keys: pa.Array) -> float:
    return float(pc.mean(pc.is_in(values, keys)).as_py() or 0)


def _pairs_of(fields: Iterable[Field]) -> Iterator[Pair]:
    """In the order of the file, unless the titles say which is the source."""
    for one, other in combinations(fields, 2):
        is_reversed = not _are_opposites((one, other)) and _are_opposites((other, one))
        yield (other, one) if is_reversed else (one, other)


def _are_opposites(pair: tuple[Field, ...]) -> bool:
    """As `from_person` and `to_person`, or one title twice."""
    one, other = (re.findall(r"[A-Z]?[a-z]+|[A-Z]+|[0-9]+", each.name) for each in pair)
    words = [(a.lower(), b.lower()) for a, b in zip(one, other, strict=False) if a != b]
    return len(one) == len(other) > 0 and len(words) <= 1 and _OPPOSITES.issuperset(words)


def _titles(pair: Pair) -> str:
    return " and ".join(repr(each.title) for each in pair)
