"""Chooses the properties that name the nodes of one label set, from a sample of their values."""

import re
from collections.abc import Iterator, Sequence
from statistics import median

from stoc_core.graph.captions.roles import Role, is_named_after, names_a_detail, role_of, words_of
from stoc_core.graph.captions.samples import Sample
from stoc_core.graph.captions.texts import LONGEST_CAPTION
from stoc_core.graph.composite_keys import names_in
from stoc_core.graph.selection import Selection

Recipe = tuple[str, ...]
"""The properties whose values, with spaces between, make a caption."""

_MOST_RECIPES = 6
_FEWEST_TO_JUDGE = 5
"""So many values it takes to tell a name or a code by its looks."""
_MOST_READ = 60
_MOSTLY, _DISTINCT = 0.8, 0.9
_LONGEST_NAME, _MOST_WORDS = 60, 8
_OPAQUE = re.compile(r"(?:\w+[-:_])?(?=.*\d)[0-9a-fA-F-]{16,}|\$\w+\$\S+|[-+\d.:T]+|.*; .*; .*")
"""A hash, a UUID, a number, a date or a list."""
_NAME = re.compile(r"[^\W\d_][\w .,'\u2019&()/!+\u00b7\u0300-\u0e7f\u2013-]*")
_DIGITS_IN_WORD = re.compile(r"[^\W\d]\d|_")
_CODE = re.compile(r"(?=.*[A-Z])[A-Z0-9][A-Z0-9./-]{1,15}")
_ORGANISATIONS = {"company", "business", "organization", "organisation", "org", "legal"}


class _Texts:
    """The values that one property has in a sample."""

    def __init__(self, texts: Sequence[str | None]) -> None:
        self.present = [text for text in texts if text]
        self.coverage = len(self.present) / max(len(texts), 1)
        self.distinct_share = len(set(self.present)) / len(self.present) if self.present else 1.0
        self._some = self.present[:_MOST_READ]

    @property
    def are_readable(self) -> bool:
        if not self._some:
            return True
        opaque = sum(bool(_OPAQUE.fullmatch(each)) for each in self._some)
        return median(map(len, self._some)) <= LONGEST_CAPTION and opaque <= len(self._some) / 2

    @property
    def are_names(self) -> bool:
        return self._vary and sum(map(_reads_as_name, self._some)) >= _MOSTLY * len(self._some)

    @property
    def are_codes(self) -> bool:
        codes = (bool(_CODE.fullmatch(text)) for text in self._some)
        return self._vary and sum(codes) >= _MOSTLY * len(self._some)

    @property
    def _vary(self) -> bool:
        """Even a few nodes may have one pair of namesakes."""
        count = len(self.present)
        return count >= _FEWEST_TO_JUDGE and self.distinct_share + 1 / count >= _DISTINCT


def _reads_as_name(text: str) -> bool:
    """It has a capital, if its script has any, and is neither a sentence nor a password."""
    words = text.split()
    return (
        len(text) <= _LONGEST_NAME
        and len(words) <= _MOST_WORDS
        and not text[0].islower()
        and not (text.endswith(".") and words[-1].islower())
        and _NAME.fullmatch(text) is not None
        and not _DIGITS_IN_WORD.search(text)
        and not (_CODE.fullmatch(text) and len(text) <= 5)
    )


def recipes_for(sample: Sample, selection: Selection) -> tuple[Recipe, ...]:
    """A node takes its caption from the first that gives it one."""
    setting = selection.caption
    if isinstance(setting, dict):
        setting = next((names for label, names in setting.items() if label in sample.labels), None)
    given = tuple(filter(selection.may_show, names_in(setting or ())))
    # One property for all labels leaves those that lack it their own names.
    is_for_others = setting and setting is selection.caption and not _has(sample, given)
    inferred = []
    if setting is None or is_for_others:
        inferred = list(_inferred(sample, _columns(sample, selection), selection))
    return tuple(dict.fromkeys(filter(None, [given, *inferred])))[:_MOST_RECIPES]


def caption_in(sample: Sample, selection: Selection) -> Recipe:
    """The first recipe for which the sample has values, or nothing."""
    return next((each for each in recipes_for(sample, selection) if _has(sample, each)), ())


def searched_in(sample: Sample, selection: Selection) -> list[str]:
    """The properties by which people would look for a node: its codes and its names."""
    return [
        name
        for name, texts in _columns(sample, selection).items()
        if role_of(name) != Role.DETAIL and (texts.are_codes or texts.are_names)
    ]


def _has(sample: Sample, recipe: Recipe) -> bool:
    return any(any(sample.texts.get(name, ())) for name in recipe)


def _columns(sample: Sample, selection: Selection) -> dict[str, _Texts]:
    return {
        name: _Texts(texts)
        for name, texts in sorted(sample.texts.items())
        if selection.may_show(name) and role_of(name) != Role.SECRET
    }


def _inferred(sample: Sample, columns: dict[str, _Texts], selection: Selection) -> Iterator[Recipe]:
    """The likeliest first."""
    readable = {name: texts for name, texts in columns.items() if texts.are_readable}

    def having(*roles: Role) -> list[str]:
        return [name for role in roles for name in readable if role_of(name) == role]

    def distinct(names: list[str], share: float) -> list[str]:
        return [name for name in names if readable[name].distinct_share >= share]

    names, givens, families = having(Role.NAME), having(Role.GIVEN_NAME), having(Role.FAMILY_NAME)
    # A `name` is a part too, where it stands beside a lone `surname` or `prenom`.
    pairs = [(given, family) for given in givens or names for family in families or names]
    pairs = [pair for pair in pairs if pair[0] != pair[1] and _are_parts(sample, *pair)]
    yield from (pair for pair in pairs if not (givens and families))
    own = [name for name in readable if is_named_after(name, sample.labels)]
    own = [name for name in own if role_of(name) == Role.NAME_OF or readable[name].are_names]
    yield from zip(distinct(having(Role.NAME, Role.FULL_NAME), 0.2) + distinct(own, 0.5))
    yield from pairs
    yield from zip(distinct(having(Role.TITLE), 0.5))

    categories = {name for name, each in selection.declared.items() if each.kind == "categorical"}
    others = [name for name in having(Role.LABEL, Role.NAME_OF) if name not in categories]
    others = sorted(distinct(others, _MOSTLY), key=lambda name: _order(name, readable[name]))
    has_named_keys = not selection.key_table and _Texts(sample.keys).are_names
    if not has_named_keys:
        yield from zip(name for name in others if not names_a_detail(name))
        unknown = [name for name in having(Role.UNKNOWN) if name not in categories]
        unknown = [name for name in unknown if readable[name].are_names]
        unknown = [name for name in unknown if readable[name].coverage >= 0.5]
        yield from zip(sorted(unknown, key=lambda name: _order(name, readable[name]))[:1])
        yield from zip(name for name in others if readable[name].distinct_share == 1)
        yield from zip(having(Role.NAME, Role.FULL_NAME) + families + givens)


def _order(name: str, texts: _Texts) -> tuple[float, ...]:
    """A firm's name comes before that of its contact. Ties go to the longer values."""
    return (
        -round(texts.coverage * texts.distinct_share, 1),
        _ORGANISATIONS.isdisjoint(words_of(name)),
        -sum(map(len, texts.present)),
    )


def _are_parts(sample: Sample, given: str, family: str) -> bool:
    """Not if one of them is already the whole name."""
    rows = zip(sample.texts[given], sample.texts[family], strict=True)
    overlaps = [one in other or other in one for one, other in rows if one and other]
    return 2 * sum(overlaps) <= len(overlaps)
