"""The distinctive words of texts as traits."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Container
from functools import partial

import numpy as np

from stoc_core.attributes.text.words import FULL_WEIGHT, Occurrences, is_unspaced, occurrences_in
from stoc_core.distance.space import Space
from stoc_core.explain.samples import Background, Sample, Turn, in_turns
from stoc_core.explain.traits.contract import Candidates, Wording, lower_bound
from stoc_core.explain.traits.tokens import Tokens, unsigned
from stoc_core.explain.traits.wording import phrase_of
from stoc_core.storage.arrays import Bools, Floats, Longs, unique
from stoc_core.storage.runs import Runs

_TIMES_AS_COMMON = 1.5
_IMAGINED_TEXTS = 2
"""They lie outside the group and are like the average text, so a few real ones prove little."""
_MOST_CONTEXTS, _CONTEXT_BYTES = 16, 36
_MOSTLY = 0.8


class Words(Tokens):
    def __init__(self, space: Space, name: str, usual: Background, turn: Turn) -> None:
        super().__init__(space, [name], usual.nodes, turn)
        self.kind, self._name, self._population = "word", name, usual.population
        have = in_turns(turn, usual.nodes[: self.examined], 1, partial(space.features.has, name))
        self._coverage = max(np.concatenate(have).sum(), 1) / max(self.examined, 1)

    def candidates(
        self, space: Space, sample: Sample, holder: int | None, skipped: Container[str]
    ) -> Candidates:
        found = super().candidates(space, sample, holder, ())
        kept = np.flatnonzero(self._are_distinctive(space, sample, *found[1:4]))
        return Candidates._make(
            [*(each[kept] for each in found[:5]), lambda at: found.word(kept[at])]
        )

    def _are_distinctive(
        self, space: Space, sample: Sample, owners: Longs, counts: Longs, overall: Floats
    ) -> Bools:
        """Against the other members with a text, or `the` would mark all those who have one."""
        has_text = space.features.has(self._name, sample.nodes)
        sampled = np.bincount(sample.owners[has_text], minlength=len(sample.sizes))[owners]
        sampled = np.maximum(sampled, counts)  # a batch may be under way
        inside = sampled * sample.sizes[owners] / sample.counts[owners]
        everywhere, usual = self._coverage * self._population, overall / self._coverage
        outside = np.maximum(everywhere - inside, 0)
        holders = np.clip(usual * everywhere - counts / sampled * inside, 0, outside)
        elsewhere = (holders + _IMAGINED_TEXTS * usual) / (outside + _IMAGINED_TEXTS)
        return np.asarray(lower_bound(counts, sampled) > _TIMES_AS_COMMON * elsewhere)

    def _wordings(
        self, space: Space, sample: Sample, held: Runs, owners: Longs, tokens: Longs
    ) -> list[Wording | None]:
        """As the group's own members write them, so other groups in the sample do not count."""
        entries = np.flatnonzero(np.isin(held.items, tokens))
        holders = np.searchsorted(held.offsets, entries, "right") - 1
        pairs = self._paired(sample.owners[holders], held.items[entries])
        order, wanted = np.argsort(pairs, kind="stable"), self._paired(owners, tokens)
        starts, ends = (np.searchsorted(pairs[order], wanted, side) for side in ("left", "right"))
        chosen = [
            holders[order[start:end][:_MOST_CONTEXTS]]
            for start, end in zip(starts, ends, strict=True)
        ]
        # One text spells a word. It takes several to grow an n-gram.
        words = self._spell(space, sample, tokens, [own[:1] for own in chosen])
        if any(word and is_unspaced(word[0]) for word in words):
            words = self._spell(space, sample, tokens, chosen)

        wordings: list[Wording | None] = []
        stronger: dict[int, list[str]] = defaultdict(list)
        for owner, word in zip(owners.tolist(), words, strict=True):
            # Several n-grams grow into one word, or into that and its neighbour.
            if not word or (is_unspaced(word[0]) and any(each in word for each in stronger[owner])):
                wordings.append(None)
            else:
                wordings.append(Wording(word, phrase_of(self._name, word)))
                stronger[owner].append(word)
        return wordings

    def _spell(
        self, space: Space, sample: Sample, tokens: Longs, holders: list[Longs]
    ) -> list[str]:
        """Each token, as it stands in the texts at these positions of the sample."""
        read = unique(tokens[:0], *holders)
        found = occurrences_in(space.graph.properties.take(self._name, sample.nodes[read]))
        found = found._replace(tokens=unsigned(found.tokens))
        return [
            _spelled(found, token | FULL_WEIGHT, np.searchsorted(read, own))
            for token, own in zip(tokens, holders, strict=True)
        ]


def _spelled(found: Occurrences, token: int, rows: Longs) -> str:
    """An n-gram grows by the characters that mostly stand beside it, and so becomes a word."""
    word, befores, afters = "", [], []
    for row in rows:
        first, last = found.offsets[row : row + 2]
        for place in first + np.flatnonzero(found.tokens[first:last] == token)[:1]:
            start, end = found.spans[place]
            word = word or found.spelling(start, end)
            if not is_unspaced(word[0]):
                return word if len(word) > 1 else ""  # such as the end of "it's"
            befores.append(found.spelling(max(start - _CONTEXT_BYTES, 0), start)[::-1])
            afters.append(found.spelling(end, end + _CONTEXT_BYTES))
    grown = _usual_beginning(befores)[::-1] + word + _usual_beginning(afters)
    while grown and unicodedata.category(grown[0]) == "Mn":  # its letter was not taken
        grown = grown[1:]
    return grown


def _usual_beginning(texts: list[str]) -> str:
    beginning = ""
    while texts:
        length = len(beginning) + 1
        [(longer, count)] = Counter(text[:length] for text in texts).most_common(1)
        if len(longer) < length or count < _MOSTLY * len(texts) or not is_unspaced(longer[-1]):
            break
        beginning = longer
    return beginning
