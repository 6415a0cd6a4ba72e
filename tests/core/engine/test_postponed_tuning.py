"""A result that follows no changes tunes its distances only when it is asked for one."""

import gc
import weakref
from concurrent.futures import ThreadPoolExecutor

import pytest

import stoc
from tests.core.methods.blend.graphs import planted


@pytest.mark.parametrize("method", ["blend", "components"])
def test_it_then_answers_as_one_that_tuned_at_once(method):
    graph = planted(4, 20, 3, 0.2, lambda group, random: {"age": group + random.random()}).graph()
    result, live = stoc.cluster(graph, method), stoc.Live(graph, method)
    assert result.labels == live.labels
    assert result._labeling.space.is_postponed

    with ThreadPoolExecutor(3) as pool:
        answers = list(pool.map(result.similar, ["0.1"] * 3))

    assert answers == [live.similar("0.1")] * 3
    assert result.tuned == live.tuned
    assert result.summary()["notes"] == live.summary()["notes"]


def test_a_dropped_result_frees_its_memory_at_once(request):
    graph = planted(4, 20, 3, 0.2).graph()
    stoc.cluster(graph)  # the compiler holds on to its callers' frames
    gc.disable()
    request.addfinalizer(gc.enable)

    space = weakref.ref(stoc.cluster(graph)._labeling.space)

    assert space() is None
