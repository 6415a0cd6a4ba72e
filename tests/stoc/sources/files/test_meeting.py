"""The ends of the edges must meet the nodes."""

import shlex
from itertools import pairwise

import pandas as pd
import pytest

import stoc
from stoc_core.errors import InputError
from tests.stoc.sources.files.helpers import NAMES, TIES, nodes_of, pairs_of, table, ties
from tests.stoc.sources.files.test_formats import as_json, as_parquet

IDS = [f"u-{number}" for number in range(6)]
NUMBERS = [*range(1, 7)]
ENTITIES = table("id,title,kind", zip(IDS, NAMES, "xxxyyy", strict=True))
PEOPLE = table("id", zip(NAMES))
BY_NAME = table("source,target", ties(NAMES))
BY_NUMBER = table("source,target", ties(NUMBERS))


def advice_in(error):
    """The first flags that a message offers, as settings."""
    words = shlex.split(str(error).partition("Choose ")[2].partition(" (")[0])
    return {flag[2:]: name for flag, name in zip(words[::2], words[1::2], strict=True)}


@pytest.mark.parametrize("write", [as_parquet, as_json])
def test_the_one_column_that_holds_the_ends_is_the_key(read, write):
    nodes = {"id": IDS, "number": [*range(6)], "title": NAMES, "units": [["a"]] * 6}
    sources, targets = map(list, zip(*ties(NAMES), strict=True))
    degrees = {"source_degree": [2, 2, 3, 3, 2, 2, 3], "target_degree": [2, 3, 2, 2, 2, 3, 3]}
    tables = read(write(nodes), write({"source": sources, "target": targets} | degrees))
    assert (list(nodes_of(tables)), pairs_of(tables)) == (NAMES, ties(NAMES))
    assert "name the nodes by 'title', not by 'id'" in tables.warnings[0]
    assert "--key title" in tables.warnings[0]


def test_another_column_is_found_where_only_one_side_is_listed(read):
    tables = read(ENTITIES, table("source,target", zip(NAMES, "ppqqrr", strict=True)))
    assert list(nodes_of(tables)) == [*NAMES, *"pqr"]


def test_another_column_is_found_in_another_spelling(read):
    tables = read(ENTITIES, BY_NAME.upper())
    assert (list(nodes_of(tables)), pairs_of(tables)) == (NAMES, ties(NAMES))


def test_several_columns_that_fit_are_named(read):
    nodes = table("id,name,mentor", zip(IDS, NAMES, NAMES[::-1], strict=True))
    with pytest.raises(InputError, match=r"--key name .* or --key mentor") as error:
        read(nodes, BY_NAME)
    assert pairs_of(read(nodes, BY_NAME, advice_in(error.value))) == ties(NAMES)


def test_numbers_that_are_off_by_one_are_not_taken_for_a_new_node(read):
    nodes = table("id,number", [(number, number + 1) for number in range(20)])
    edges = table("source,target", pairwise(range(1, 21)))
    with pytest.raises(InputError, match=r"Choose --key number .* give --key id"):
        read(nodes, edges)
    assert len(nodes_of(read(nodes, edges, {"key": "number"}))) == 20
    assert len(nodes_of(read(nodes, edges, {"key": "id"}))) == 21


@pytest.mark.parametrize(
    ("nodes", "cause"),
    [
        (table("id", zip(IDS)), "such as 'u-0'. Check that the two files belong together"),
        (ENTITIES + "u-6,Ada,x\n", "--key title .*each node needs its own value"),
    ],
)
def test_ends_of_which_none_is_listed_are_refused(read, nodes, cause):
    with pytest.raises(InputError, match=f"No end of an edge, such as 'Ada' .*{cause}"):
        read(nodes, BY_NAME)


def test_an_empty_node_file_is_the_start_of_a_graph(read):
    assert pairs_of(read("id,age\n", BY_NAME)) == ties(NAMES)


def test_products_stay_nodes_where_only_customers_are_listed(read):
    nodes = table("id,rank,email", [(name, n, f"{name}@x") for n, name in enumerate(NAMES, 1)])
    orders = [(name, 1 + n % 3, NAMES[n - 1], 1 + n) for n, name in enumerate(NAMES)]
    tables = read(nodes, table("source,target,referrer,amount", orders))
    assert list(nodes_of(tables)) == [*NAMES, "1", "2", "3"]
    assert "These were added without labels or properties (3 in all)" in tables.warnings[-1]


def test_numbers_that_may_meet_by_chance_are_only_offered(read):
    edges = table(
        "source,target,day,count", [(*tie, 1 + n % 6, 2) for n, tie in enumerate(ties(NAMES))]
    )
    with pytest.raises(InputError, match="--source day --target count"):
        read(table("id", zip(NUMBERS)), edges)


@pytest.mark.parametrize("given", [{"columns": {"key": "title"}}, {"key": "title"}])
def test_a_given_key_is_obeyed(read, given):
    tables = read(ENTITIES, BY_NAME, **given)
    assert (pairs_of(tables), tables.warnings) == (ties(NAMES), [])
    tables = read(ENTITIES, table("source,target", ties(IDS)), **given)
    assert (list(nodes_of(tables)), pairs_of(tables)) == (NAMES, ties(NAMES))
    tables = read(ENTITIES.replace("id,", ":ID,"), table(":START_ID,:END_ID", ties(IDS)), **given)
    assert (list(nodes_of(tables)), pairs_of(tables)) == (NAMES, ties(NAMES))


def test_a_given_key_is_never_exchanged(read):
    with pytest.raises(InputError, match=r"No end .*--key title"):
        read(ENTITIES, BY_NAME, key="id")


def test_each_label_may_have_its_key(read):
    nodes = "id,:LABEL,name,title\n1,Person,Ada,\n2,Film,,Up\n3,Award,,\n"
    tables = read(nodes, "source,target\n1,2\n2,3\n", key={"Person": "name", "Film": "title"})
    assert pairs_of(tables) == [("Person:Ada", "Film:Up"), ("Film:Up", "3")]
    assert "keep the id that they have in the file (1 in all)" in tables.warnings[0]


def test_a_key_of_the_database_that_the_files_lack_is_pointed_out(read):
    tables = read(PEOPLE, BY_NAME, key="login")
    assert pairs_of(tables) == ties(NAMES)
    assert "has no column for graph.key, 'login'" in tables.warnings[0]
    with pytest.raises(InputError, match="no column 'login'"):
        read(PEOPLE, BY_NAME, {"key": "login"})


def test_data_frames_that_do_not_meet_name_the_keyword():
    nodes = pd.DataFrame({"id": IDS, "title": NAMES})
    with pytest.raises(InputError, match="key='title'"):
        stoc.from_pandas(nodes, pd.DataFrame(ties(NAMES), columns=["source", "target"]))


@pytest.mark.parametrize(
    "nodes", [None, table("id", zip(NUMBERS)), table("id", [[f"{n}.0"] for n in NUMBERS])]
)
@pytest.mark.parametrize(
    "edges",
    [
        table("source,target", [(source, f"{target}.0") for source, target in ties(NUMBERS)]),
        table("source,target", ties([f"{n}.0" for n in NUMBERS])),
        table("source,target", ties([f"{n:.18e}" for n in NUMBERS])),
        BY_NUMBER.replace("\n3,", "\n3.0,", 1),
    ],
    ids=["one column", "both", "NumPy", "one cell"],
)
def test_integers_saved_as_floats_are_integers(read, nodes, edges):
    tables = read(nodes, edges)
    assert (len(nodes_of(tables)), pairs_of(tables)) == (6, ties(NUMBERS))
    [warning] = tables.warnings
    assert "are read as integers" in warning


@pytest.mark.parametrize("keys", [["1.0", "1.1", "1.10", "2.0", "2", "3.0"], ["1.0", *NAMES[1:]]])
def test_versions_are_no_floats(read, keys):
    assert pairs_of(read(None, table("source,target", ties(keys)))) == ties(keys)


@pytest.mark.parametrize(
    ("keys", "ends"),
    [
        (NAMES, [name.upper() for name in NAMES]),
        (NAMES, [f'" {name} "' for name in NAMES]),
        ([f'"""{name}"""' for name in NAMES], NAMES),
        ([f"{name} Lee" for name in NAMES], [f"{name}_Lee" for name in NAMES]),
        ([f"00{n}" for n in NUMBERS], NUMBERS),
        ([1000 + n for n in NUMBERS], [f'"1,00{n}"' for n in NUMBERS]),
        ([f"{name}\u00eb" for name in NAMES], [f"{name}e\u0308" for name in NAMES]),
    ],
)
def test_the_same_keys_in_another_spelling_meet(read, keys, ends):
    tables = read(table("id", zip(keys)), table("source,target", ties(ends)))
    assert len(nodes_of(tables)) == 6
    assert [*zip(tables.edges.sources, tables.edges.targets, strict=True)] == TIES
    [warning] = tables.warnings
    assert "in another spelling (6 in all)" in warning


def test_one_end_among_many_that_resembles_a_key_stays_a_node(read):
    keys = [f"n{number}" for number in range(30)]
    edges = table("source,target", [*pairwise(keys), ("N3", "n4")])
    tables = read(table("id", zip(keys)), edges)
    assert list(nodes_of(tables)) == [*keys, "N3"]
    assert "differ from a listed key, here 'n3', only in their spelling" in tables.warnings[0]


def with_period(header, period, keys=NAMES):
    return table(header, [(*tie, *period(n)) for n, tie in enumerate(ties(keys))])


def days(n):
    return f"2024-03-0{n + 1}", f"2024-04-0{n + 1}"


def years(n):
    return 2000 + n, 2003 + n


@pytest.mark.parametrize(
    ("nodes", "header", "period"),
    [
        (PEOPLE, "from_person,to_person,start,end", days),
        (PEOPLE, "from_person,to_person,start,end", years),
        (PEOPLE, "boss,clerk,from,to", days),
        (None, "personA,personB,start,end", days),
        (None, "u,v,from,to", lambda n: (days(n)[0], "")),
        (PEOPLE, "boss,clerk,start,end", lambda n: (2000 + n, n % 2 * "2010")),
        (None, "from_person,to_person,start,end", lambda n: (f"1{n}.03.2024", f"1{n}.04.2024")),
    ],
)
def test_a_period_is_not_taken_for_the_ends(read, nodes, header, period):
    tables = read(nodes, with_period(header, period))
    assert (len(nodes_of(tables)), pairs_of(tables)) == (6, ties(NAMES))
    assert "have their ends in" in tables.warnings[0]


@pytest.mark.parametrize(
    ("nodes", "edges"),
    [
        (None, with_period("boss,clerk,start,end", days)),
        (None, with_period("boss,clerk,start,end", lambda n: (1700000000 + n, 1700000900))),
        (None, with_period("from_person,to_person,start,end", years)),
        (table("id", zip(range(2020))), with_period("from_p,to_p,start,end", years, NUMBERS)),
    ],
    ids=["any titles", "Unix times", "years", "years that are keys"],
)
def test_a_period_that_might_be_the_ends_is_refused(read, nodes, edges):
    with pytest.raises(InputError, match="'start' and 'end' seem to hold times"):
        read(nodes, edges)
    assert len(pairs_of(read(nodes, edges, {"source": "start", "target": "end"}))) == len(TIES)


@pytest.mark.parametrize("nodes", [None, PEOPLE])
def test_an_empty_end_under_such_titles_is_still_refused(read, nodes):
    with pytest.raises(InputError, match="line 3: the to is empty"):
        read(nodes, "from,to\nAda,Bo\nCy,\n")


def test_the_titles_of_other_ends_tell_their_direction(read):
    tables = read(f"{PEOPLE}Gus\n".replace("Ada\n", ""), with_period("to_p,from_p,start,end", days))
    assert pairs_of(tables) == [tie[::-1] for tie in ties(NAMES)]


def test_start_and_end_are_the_ends_beside_a_period(read):
    tables = read(None, with_period("start,end,from_day,to_day", days, NUMBERS))
    assert pairs_of(tables) == ties(NUMBERS)


@pytest.mark.parametrize("nodes", [None, PEOPLE])
@pytest.mark.parametrize("gap", ["NA", "NULL", "nan", "#N/A", "\\N"])
def test_a_missing_end_is_no_hub(read, nodes, gap):
    tables = read(nodes, f"{BY_NAME}Ada,{gap}\n{gap},Flo\nGus,{gap}\n")
    assert (sorted(nodes_of(tables)), pairs_of(tables)) == ([*NAMES, "Gus"], ties(NAMES))
    assert "line 9) were skipped (3 in all)" in tables.warnings[0]


def test_an_end_that_only_looks_missing_stays(read):
    tables = read(f"{PEOPLE}NA\n", f"{BY_NAME}Ada,NA\n")
    assert (pairs_of(tables)[-1], tables.warnings) == (("Ada", "NA"), [])
    for keys in ["DE", "NA", "FR", "IT", "ZA", "BW"], ["NaN", "null", "None", *NAMES[:3]]:
        tables = read(None, table("source,target", ties(keys)))
        assert pairs_of(tables) == ties(keys)
        assert "may stand for a missing value" in tables.warnings[0]


def test_a_node_that_only_a_skipped_edge_names_stays(read):
    edges = "source,target,weight,type\na,b,1,T\na,c,-2,T\nd,e,unknown,T\na,f,1,OTHER\n"
    tables = read(None, edges, relationship_types=["T"])
    assert (sorted(nodes_of(tables)), pairs_of(tables)) == ([*"abcde"], [("a", "b")])


@pytest.mark.parametrize("nodes", [None, table("id", zip(range(6)))])
@pytest.mark.parametrize("facts", [NAMES, [0, 0, 0, 1, 1, 1]])
def test_ordered_ends_beside_facts_about_them_are_no_period(read, nodes, facts):
    pairs = sorted(map(sorted, TIES))
    rows = [(one, other, facts[one], facts[other]) for one, other in pairs]
    tables = read(nodes, table("from,to,from_fact,to_fact", rows))
    assert pairs_of(tables) == [(str(one), str(other)) for one, other in pairs]


def test_seconds_under_start_and_end_are_no_nodes(read):
    rows = [(*pair, 10.5 * row, 10.5 * row + 3) for row, pair in enumerate(ties(NAMES))]
    with pytest.raises(InputError, match="seem to hold times"):
        read(None, table("speaker,listener,start,end", rows))


@pytest.mark.parametrize(
    ("others", "is_kept"),
    [
        ("EMEA APAC LATAM ANZ MEA", True),
        ("HA NP PB1 PB2 NS1", True),
        ("OSL BER LHR CDG FCO", False),
    ],
)
def test_na_stays_among_abbreviations_that_it_resembles(read, others, is_kept):
    tables = read(None, table("source,target", ties(["NA", *others.split()])))
    assert ("NA" in nodes_of(tables)) == is_kept


@pytest.mark.parametrize("end", ["#REF!", "#VALUE!", "undefined", "Unknown"])
def test_other_words_for_a_missing_end_are_pointed_out(read, end):
    tables = read(None, f"{BY_NAME}Ada,{end}\nFlo,{end}\n")
    assert any(f"an end like {end!r}" in warning for warning in tables.warnings)
