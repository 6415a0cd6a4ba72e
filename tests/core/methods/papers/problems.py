"""Problems made from arrays, for the tests of CLAMP and HASCOP."""

import numpy as np
from scipy import sparse

from stoc_core.attributes.features import Features
from stoc_core.attributes.inference import infer_attributes
from stoc_core.methods.papers.problem import AttributeColumn, Edges, Problem, problem_from
from stoc_core.methods.registry import METHODS

COUNTING = [name for name, spec in METHODS.items() if "communities" in spec.options.model_fields]
"""The methods that can be told how many communities to find."""


def planted_options(method, groups):
    """For `tests.stoc.service.planted`, whose other attributes cut across its groups."""
    count = {"communities": groups} if method in COUNTING else {}
    return {"method": method, "attributes": {"city": "categorical"}, **count}


def problem_of(matrices, columns=(), is_member=None):
    """`matrices` has the dense weights of each edge type."""
    matrices = np.asarray(matrices, float)
    places = np.nonzero(matrices)
    edges = Edges(*(each.astype(np.int32) for each in places), matrices[places])
    names = [f"T{number}" for number in np.unique(edges.types)]
    is_member = np.ones(matrices.shape[1], bool) if is_member is None else is_member
    return Problem(is_member, edges, names, list(columns), seed=0)


def numbers(name, values, kind="numeric"):
    """NaN is missing."""
    rows = np.reshape(values, (len(values), -1))
    return AttributeColumn(name, kind, 1.0, ~np.isnan(rows[:, 0]), numbers=np.nan_to_num(rows))


def categories(name, values):
    """A negative value is missing."""
    return sets(name, values[:, None] == np.unique(values[values >= 0]), "categorical")


def sets(name, held, kind="set"):
    return AttributeColumn(
        name, kind, 1.0, held.any(axis=1), tokens=sparse.csr_array(held, dtype=float)
    )


def random_graph(seed, size=30):
    """Two weighted, directed edge types, two numbers and two categories. There are three groups."""
    random, groups = np.random.default_rng(seed), np.arange(size) % 3
    chances = np.where(groups[:, None] == groups, 0.6, 0.1) * (1 - np.eye(size))
    matrices = (random.random((2, size, size)) < chances) * random.random((2, size, size))
    matrices /= matrices.max(axis=(1, 2), keepdims=True)
    amounts = [(groups + random.random(size)) / 3, random.integers(5, size=size) / 4]
    kinds = [np.where(random.random(size) < 0.8, groups, 3), random.integers(2, size=size)]
    columns = [numbers(f"n{number}", each) for number, each in enumerate(amounts)]
    columns += [categories(f"c{number}", each) for number, each in enumerate(kinds)]
    return problem_of(matrices, columns), matrices, amounts, kinds


def posed(generated):
    """The problem, and each vertex's true group."""
    graph, truth = generated
    features = Features(graph, infer_attributes(graph, graph.selection.attributes).attributes)
    problem, slots = problem_from(graph, features, seed=0)
    return problem, np.array([truth[key] for key in graph.keys.texts(slots)])
