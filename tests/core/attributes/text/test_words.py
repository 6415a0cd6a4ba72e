"""The words of a text, and the distance between two, against plain Python."""

import math
import unicodedata
from collections import Counter
from itertools import combinations, groupby, pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

import stoc
from stoc_core.attributes.text.words import MOST_WORDS, occurrences_in, words_of
from stoc_core.graph.values import Values
from tests.changes import PutNode
from tests.core.attributes.text.library import blurb, books
from tests.effort import examples
from tests.model import Model

LETTERS = "aAbBiIıİéÉßẞσςΣяЯﬁＡ1٣" + "कखािं्" + "机器𠀋のがカー" + "กขัำ้" + "한글"  # noqa: RUF001
OTHERS = " ,;-_'。\n😀\u0301\u00ad\u200b\u200d"


def gram_length(character):
    """0 in a word between spaces, and None outside any word."""
    if unicodedata.category(character)[0] not in "LN":
        return None
    name = unicodedata.name(character)
    return 2 if name.startswith(("CJK", "HIRAGANA", "KATAKANA")) else 3 * name.startswith("THAI")


def reference_words(text):
    text = unicodedata.normalize("NFKD", text).replace("\u0e4d\u0e32", "\u0e33")
    characters = []
    for each in text.upper().casefold().replace("\u00ad", "").replace("\u200d", ""):
        if unicodedata.category(each)[0] != "M":
            characters.append(each)
        elif characters and characters[-1] + each != "i\u0307":
            characters[-1] += each
    words = []
    for length, run in groupby(characters, lambda character: gram_length(character[0])):
        if length is not None:
            run = list(run)
            width = min(length or len(run), len(run))
            words += ["".join(run[start : start + width]) for start in range(len(run) - width + 1)]
    return words


def sets_of(*objects):
    offsets, tokens = words_of(Values.from_objects(objects))
    return [set(tokens[start:end]) for start, end in pairwise(offsets)]


@pytest.mark.slow
@examples(150)
@given(st.lists(st.text(LETTERS + OTHERS, max_size=24).map("x {}".format), max_size=6))
def test_tokens_are_equal_where_the_references_words_are(texts):
    values = Values.from_objects(texts)
    found, expected = occurrences_in(values), [reference_words(text) for text in texts]
    assert [*map(len, expected)] == [*(found.offsets[1:] - found.offsets[:-1])]
    words = [word for each in expected for word in each]
    pairs = set(zip(words, found.tokens, strict=True))
    assert len(pairs) == len(set(words)) == len(set(found.tokens))
    assert [*words_of(values).lengths] == [len(set(each)) for each in expected]
    for token, span in zip(found.tokens, found.spans, strict=True):
        assert token in sets_of(f"x {found.spelling(*span)}")[0]


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("Große Straße", "STRASSE, GROSSE!"),
        ("caf\u00e9 \ufb01n", "CAFE\u0301 fin"),
        ("λόγος", "ΛΌΓΟΣ"),
        ("İstanbul", "istanbul"),
        ("One sentence. And another", ["one sentence", "and another"]),
        ("机器学习", "机器 器学 学习"),
        ("1984!", 1984),
    ],
)
def test_spellings_of_the_same_words(one, other):
    first, second = sets_of(one, other)
    assert first == second != set()


def test_marks_belong_to_their_word():
    work, less, both = sets_of("काम", "कम", "काम कम")
    assert len(work) == len(less) == 1
    assert both == work | less != work


def test_a_huge_text_gives_its_first_words():
    words = [f"w{number}" for number in range(300_000)]
    huge, first, unbroken = sets_of(" ".join(words), " ".join(words[:MOST_WORDS]), "é" * 2**20)
    assert huge == first
    assert (len(huge), len(unbroken)) == (MOST_WORDS, 1)


def test_a_text_without_words_is_unusable():
    texts = ["some words", "", None, "?!", {"x": 1, "y": 2}]
    model = Model(PutNode(str(key), (), {"about": text}) for key, text in enumerate(texts))
    summary = stoc.cluster(model.graph(), attributes={"about": "text"}).summary()
    assert summary["attributes"] == {
        "about": {"kind": "text", "usable": 1, "missing": 2, "unusable": 2}
    }


def test_the_distance_weighs_words_by_their_rarity():
    model = books(30, write=blurb)
    words = {key: set(reference_words(each["about"])) for key, each in model.properties.items()}
    holders = Counter(word for each in words.values() for word in each)
    result = stoc.cluster(model.graph(), method="stoc", mode="sc")
    shares = {word: round(count / 30, 3) for word, count in holders.items() if count > 1}
    assert result.tuned["attributes"]["about"]["common_words"] == shares

    def weight(some):
        return sum(max(round(63 * math.log(shares.get(word, 0.01), 0.01)), 1) for word in some)

    for one, other in combinations(list(words)[:12], 2):
        expected = 1 - weight(words[one] & words[other]) / weight(words[one] | words[other])
        assert result.distance(one, other) == pytest.approx(expected)


def test_a_rare_word_counts_for_more_than_several_common_ones():
    model = books()
    model.apply(
        PutNode(key, (), {"about": text})
        for key, text in [
            ("a", "The Zebra of the And"),
            ("b", "Of the Yak and"),
            ("c", "Zebra Run"),
        ]
    )
    assert stoc.cluster(model.graph(), mode="sc").similar("a", 1)[0][0] == "c"
    unweighed = {"about": {"kind": "text", "common_words": {}}}
    assert stoc.cluster(model.graph(), mode="sc", attributes=unweighed).similar("a", 1)[0][0] != "c"


def test_common_words_need_the_kind_and_shares():
    graph = books(6).graph()
    with pytest.raises(stoc.InputError, match='common_words needs kind = "text"'):
        stoc.cluster(graph, attributes={"about": {"common_words": {"the": 1}}})
    with pytest.raises(stoc.InputError, match="less than or equal to 1"):
        stoc.cluster(graph, attributes={"about": {"kind": "text", "common_words": {"the": 80}}})
