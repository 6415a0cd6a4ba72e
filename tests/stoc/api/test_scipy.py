import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import stoc
from tests.stoc.api.helpers import attributes, edges, outcome
from tests.stoc.service.planted import edges_of, properties_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

UPPER = sparse.coo_array((np.ones(86, bool), np.transpose(edges_of(3))), (24, 24))
PEOPLE = pd.DataFrame(map(properties_of, range(24)))
NO_LINKS = sparse.csr_array((4, 4))


@pytest.mark.parametrize(
    "form", [sparse.csr_array, sparse.csc_matrix, sparse.dok_array, lambda each: each.toarray()]
)
def test_matrices_give_what_files_give(graph, form):
    assert outcome(stoc.from_scipy(form(UPPER + UPPER.T), PEOPLE)) == outcome(graph)


def test_a_matrix_of_flags_is_the_set_that_a_file_lists(graph):
    flags = PEOPLE.tags.str.join("|").str.get_dummies()
    read = stoc.from_scipy(UPPER, sparse.csr_array(flags), feature_names=flags.columns)
    listed = stoc.from_scipy(UPPER, {"features": PEOPLE.tags.tolist()})
    assert outcome(read) == outcome(listed)
    result = stoc.cluster(read)
    assert result.describe(result.community(9))["traits"][0]["value"] == "tag 1"


def test_entries_become_edges():
    repeated = sparse.coo_array(([1, 2, 0, 5], ([0, 0, 1, 2], [1, 1, 2, 0])), (3, 3))
    mutual = [[9, 4, 0], [4, 0, 0], [0, 0, 0]]
    graph = stoc.from_scipy({"PAYS": repeated, "KNOWS": mutual}, nodes=np.array(["a", "b", "c"]))
    assert edges(graph) == [("a", "b", "KNOWS", 4), ("a", "b", "PAYS", 3), ("c", "a", "PAYS", 5)]
    assert repeated.nnz == 4
    frame = pd.DataFrame(mutual, index=list("xyz"), columns=list("xyz"))
    assert edges(stoc.from_scipy(frame)) == [("x", "y", "", 4)]
    with pytest.warns(UserWarning, match="not a finite number"):
        assert stoc.from_scipy([[0, np.nan, 1], [np.nan, 0, 0], [1, 0, 0]]).edge_count == 1


def test_the_numbers_tell_the_kind():
    dense = np.array([[3, 1], [1, 2], [2, 7], [np.nan, np.nan]])
    features = {"embedding": dense, "words": np.eye(4), "age": dense[:, 0], "city": list("aabb")}
    assert attributes(stoc.from_scipy(NO_LINKS, features)) == {
        "embedding": ("vector", 3),
        "words": ("set", 4),
        "age": ("numeric", 3),
        "city": ("categorical", 4),
    }
    named = stoc.from_scipy(NO_LINKS, dense, feature_names=["age", "income"])
    assert attributes(named) == {"age": ("numeric", 3), "income": ("numeric", 3)}


def test_counts_are_a_set_unless_declared():
    counts = sparse.eye_array(4) * 3
    with pytest.warns(UserWarning, match="extra_attributes={'features': 'vector'}"):
        assert attributes(stoc.from_scipy(NO_LINKS, counts)) == {"features": ("set", 4)}
    declared = stoc.from_scipy(NO_LINKS, counts, extra_attributes={"features": "vector"})
    assert attributes(declared) == {"features": ("vector", 4)}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"adjacency": np.ones((2, 3))}, "adjacency is 2 by 3"),
        ({"adjacency": {"A": np.eye(2), "B": np.eye(3)}}, "2 by 2 and 3 by 3"),
        ({"adjacency": "edges.npz"}, "no matrix of numbers"),
        ({"features": np.eye(3)}, "features has 3 rows, and adjacency 4"),
        ({"features": np.eye(4), "feature_names": ["a"]}, "4 columns, and feature_names 1"),
        ({"nodes": "abc"}, "nodes has 3 rows"),
        ({"nodes": "abca"}, "the id 'a' is not unique"),
    ],
)
def test_faults_are_named(arguments, words):
    with pytest.raises(stoc.InputError, match=words):
        stoc.from_scipy(**{"adjacency": NO_LINKS} | arguments)
