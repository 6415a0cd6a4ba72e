"""The blocks hold the same weights and profiles as one machine."""

import numpy as np
import pytest
from scipy import sparse

from stoc.spark.blend.level import Level, Lists
from stoc.spark.blend.packing import Packed
from stoc.spark.blend.profiles import with_profiles
from stoc.spark.blend.top import Scope, fetch
from stoc.spark.blend.weighing import survey, weighed
from stoc.spark.graph import Rows
from stoc_core.attributes.features import Features
from stoc_core.leiden.objective import PROFILE
from stoc_core.methods.blend.fitting.model import fit_model
from stoc_core.methods.blend.options import BlendOptions
from stoc_core.methods.contract import EarlierRun
from stoc_core.storage.runs import strings_of_runs
from tests.stoc.spark.blend.graphs import with_everything
from tests.stoc.spark.sessions import prepared_locally


def matrix(network):
    return sparse.csr_array((network.weights, network.neighbours, network.offsets)).toarray()


@pytest.mark.parametrize("hub_degree", [10_000, 100])
def test_the_first_level_is_the_network_of_one_machine(hub_degree, tmp_path):
    tables, options = with_everything(), {"members": ["Person"]}
    job, graph, _ = prepared_locally(tables.nodes, tables.edges, hub_degree=15, **options)
    single = tables.on_one_machine(tmp_path, **options)
    features = Features(single, graph.layout.attributes)
    model = fit_model(single, features, BlendOptions(), EarlierRun())
    by_type = np.array([model.scale.factor(single.types[name]) for name in graph.layout.type_names])
    assert by_type.min() < 0.5
    assert model.scale.excess.max() > 1

    nodes: Level = weighed(job, graph, survey(job, graph, hub_degree, 0)._replace(by_type=by_type))
    nodes = with_profiles(job, graph, nodes, model.projection)
    top = fetch(job, nodes, Scope(nodes.dimensions, has_unlinked=True), None)
    keys = strings_of_runs(Rows.join(job.gather(graph.rows, Rows)).keys).take(top.names)
    theirs = np.argsort(model.order)[single.find(keys.to_pylist())]
    weights = matrix(model.network)[theirs][:, theirs]
    np.testing.assert_allclose(matrix(top.network), weights, rtol=1e-3)
    rows = model.network.rows[theirs, :PROFILE]
    np.testing.assert_allclose(top.network.rows, rows, rtol=1e-3)

    longest = max(each.degrees.numbers.max() for each in job.gather(nodes.mail, Lists))
    off = np.abs(top.network.profiles - model.network.profiles[theirs])
    if hub_degree > 150:
        assert longest > 150
        assert off.max() <= 1
    else:  # each twin of the hub has a sample of its neighbours
        assert longest <= hub_degree
        assert off.mean() < 0.5


@pytest.mark.parametrize("numbers", [[], [0], [-128, 127], [2**24, 3 * 2**24], [1, -(2**52)]])
def test_packing_is_exact(numbers):
    assert Packed.of(np.array(numbers, np.float64)).numbers.tolist() == numbers
