"""Each tenant gets about what a run on it alone would give."""

from random import Random
from statistics import mean

import pytest

import stoc
from tests.changes import PutEdge
from tests.core.methods.blend.graphs import edge_messages, of_tenants, planted, recovery

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def labels_in(result, tenant):
    return {key: label for key, label in result.labels.items() if key.startswith(f"{tenant}-")}


def counts_in(result, tenants):
    return [len(set(labels_in(result, tenant).values())) for tenant in tenants]


def clustered(models, **options):
    return stoc.cluster(of_tenants(**models).graph(), partition_by="tenant", **options)


def kinds(prefix="", telling=0.8, **constants):
    def properties(group, random):
        kind = group if random.random() < telling else random.randrange(4)
        return {"kind": f"{prefix}k{kind}"} | constants

    return properties


def test_a_small_tenant_beside_a_large_one_is_divided():
    result = clustered({"large": planted(10, 200, 5, 0.5), "small": planted(3, 8, 4, 0.3)})
    assert recovery(labels_in(result, "large")) > 0.99
    assert recovery(labels_in(result, "small")) == 1


def test_what_only_tells_tenants_apart_gets_no_weight():
    def properties(tenant):
        return lambda group, random: {"plan": f"p{tenant % 3}", "age": 9 * tenant + random.random()}

    result = clustered({f"t{n}": planted(3, 20, 3, 0.4, properties(n), n) for n in range(8)})
    learned = result.summary()["learned"]
    assert learned["attributeWeight"] == 0
    assert all(each["agreement"] < 0.05 for each in learned["attributes"].values())


@pytest.mark.slow
@pytest.mark.parametrize(
    "properties",
    [
        lambda n: kinds(plan=f"p{n}"),
        lambda n: kinds(f"t{n}"),
        lambda n: kinds(telling=0.9 * (n % 2)),
    ],
    ids=["shared values", "values of their own", "noise in every other"],
)
def test_attributes_help_as_they_would_alone(properties):
    models = {f"t{n}": planted(4, 40, 1.5, 0.3, properties(n), n) for n in range(12)}
    result = clustered(models)
    for half in list(models)[::2], list(models)[1::2]:
        alone = mean(recovery(stoc.cluster(models[name].graph()).labels) for name in half)
        assert mean(recovery(labels_in(result, name)) for name in half) > alone - 0.05


def test_a_large_tenant_does_not_choose_the_weight_for_the_others():
    def flag(group, random):
        return {"flag": f"f{group % 2 if random.random() < 0.4 else random.randrange(2)}"}

    small = planted(4, 50, 1.2, 0.3, kinds(telling=0.9))
    result = clustered({"large": planted(10, 200, 3, 0.5, flag), "small": small})
    assert recovery(labels_in(result, "large")) > 0.95
    assert (
        recovery(labels_in(result, "small")) > recovery(stoc.cluster(small.graph()).labels) - 0.05
    )


def test_a_noisy_type_loses_weight_among_many_tenants():
    models = {f"t{n}": planted(2, 30, 4, 0.1, seed=n) for n in range(40)}
    for n, model in enumerate(models.values()):
        keys, random = list(model.properties), Random(n)
        model.edges += [PutEdge(*random.sample(keys, 2), "NOISE") for _ in range(100)]
    assert clustered(models).summary()["learned"]["relationshipTypes"]["NOISE"]["weight"] < 0.15


def test_the_unit_of_a_tenants_weights_does_not_matter():
    models = {name: planted(20, 8, 3, 0.3) for name in ("light", "heavy", "usual")}
    for edge in models["light"].edges:
        edge.weight = 0.001
    result = clustered(models, resolution="auto")
    assert recovery(labels_in(result, "light")) > recovery(labels_in(result, "usual")) - 0.03 > 0.85


def test_each_tenant_gets_the_count_or_as_many_as_it_can_have():
    models = {"a": planted(8, 20, 4, 0.3), "b": planted(2, 20, 4, 0.3), "c": planted(1, 3, 2, 0)}
    result = clustered(models, communities=4)
    assert counts_in(result, "abc") == [4, 4, 3]
    assert "In 1 of 3 partitions there are fewer than 4" in result.summary()["warnings"][0]


def test_a_count_out_of_reach_in_one_tenant_holds_in_the_other():
    models = {"a": planted(6, 10, 4, 0.5), "b": planted(6, 10, 4, 0)}
    assert counts_in(clustered(models, communities=2, connected=True), "ab") == [2, 6]


def test_isolated_members_gather_within_their_tenant():
    models = {name: planted(4, 15, 0, 0, kinds(telling=1)) for name in "ab"}
    assert recovery(clustered(models, attribute_weight=1).labels) == 1


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"communities": 4}])
def test_a_new_tenant_is_divided_without_a_fresh_run(options):
    old = {f"t{n}": planted(4, 30, 3, 0.4, kinds(), n) for n in range(12)}
    live = stoc.Live(of_tenants(**old).graph(), partition_by="tenant", **options)
    before, new = dict(live.labels), of_tenants(new=planted(4, 20, 4, 0.3, kinds(), 99))
    nodes = [{"op": "node", "id": key, "properties": p} for key, p in new.properties.items()]
    edges = edge_messages((edge.source, edge.target) for edge in new.edges)
    for messages in nodes, edges:
        Random(0).shuffle(messages)
        for start in range(0, len(messages), 20):
            live.apply(messages[start : start + 20])
    assert recovery(labels_in(live, "new")) > 0.9
    assert before.items() <= dict(live.labels).items()
    assert live.summary()["freshRuns"] == 1
