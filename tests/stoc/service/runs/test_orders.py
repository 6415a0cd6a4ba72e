"""From GDS's configuration keys to a run's settings and options."""

import pytest

from stoc.service.runs import parse_order
from stoc_core.errors import InputError
from stoc_core.methods.registry import parse_options

LEIDEN = {
    "method": "leiden",
    "nodeLabels": ["*"],
    "relationshipTypes": ["KNOWS"],
    "relationshipWeightProperty": "strength",
    "seedProperty": "old",
    "gamma": 2,
    "maxLevels": 3,
    "includeIntermediateCommunities": True,
    "consecutiveIds": False,
    "minCommunitySize": 4,
    "randomSeed": 19,
    "concurrency": 4,
    "tolerance": 0.001,
}


def test_keys_are_honoured_or_warned_of_and_come_back_as_given():
    order = parse_order(LEIDEN | {"jobId": None, "writeToResultStore": False})
    options = order.options
    assert (options.resolution, options.max_levels, options.min_size, options.seed) == (2, 3, 4, 19)
    assert (options.node_labels, options.relationship_types) == ((), ("KNOWS",))
    assert [warning.split()[0] for warning in order.warnings] == ["concurrency", "tolerance"]
    assert parse_order(configuration := order.configuration({})) == order
    assert configuration.items() >= (LEIDEN | {"relationshipTypes": ("KNOWS",)}).items()
    assert parse_order({key.lower(): value for key, value in LEIDEN.items()}) == order


def test_other_methods_keep_their_own_options():
    order = parse_order({"method": "clamp", "tolerance": 0.5, "maxIterations": 7, "maxLevels": 2})
    assert (order.options.tolerance, order.options.max_iterations) == (0.5, 7)
    assert order.ignored == {"max_levels": 2}
    assert parse_order({"gamma": 3}).options.resolution == 3


@pytest.mark.parametrize(
    ("given", "cure"),
    [
        ({"mutateProperty": "id"}, "no projected graph to mutate.*writeProperty"),
        ({"output": "mutate"}, "no projected graph to mutate"),
        ({"graphName": "g"}, "nothing is projected"),
        ({"writeToResultStore": True}, "no result store"),
        ({"relationshipWeightPropety": "w"}, "Did you mean 'relationship_weight_property'"),
        ({"method": "wcc", "threshold": 1}, "Name them as relationshipWeightProperty"),
        ({"method": "leiden", "threshold": 1}, "choose the method 'wcc'"),
        ({"method": "wcc", "gamma": 1}, "no option 'gamma'.*'leiden'"),
        ({"consecutiveIds": True, "seedProperty": "old"}, "Leave out one"),
        ({"method": "wcc", "nodeCount": 5}, "for an estimate"),
        (LEIDEN | {"output": "write", "writeProperty": "x", "writeSize": True}, "writes one list"),
    ],
)
def test_what_cannot_be_done_is_refused_with_the_cure(given, cure):
    with pytest.raises(InputError, match=cure):
        parse_order(given)


def test_a_labeling_takes_the_names_that_it_can_honour():
    assert parse_options({"method": "wcc", "minComponentSize": 2}).min_size == 2
    for name, cure in ("concurrency", "Leave it out"), ("relationshipWeightProperty", "the graph"):
        with pytest.raises(InputError, match=cure):
            parse_options({"method": "leiden", name: 4})
