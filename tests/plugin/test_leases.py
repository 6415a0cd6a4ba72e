"""Two writers of one property. A lease needs no plugin, but these servers are of both releases."""

from contextlib import ExitStack

import pytest

from stoc_core.graph.selection import Selection
from stoc_cypher import leases
from stoc_cypher.database import Database
from stoc_cypher.leases import PropertyLease, PropertyTakenError
from tests.plugin.rig import on_one_release
from tests.stoc.service.harness import eventually

END_LEASES = (
    "SHOW TRANSACTIONS YIELD transactionId AS id, metaData WHERE metaData.claim IS NOT NULL "
    "TERMINATE TRANSACTIONS id YIELD message RETURN message"
)


@pytest.fixture
def lease(database, monkeypatch):
    monkeypatch.setattr(leases, "RENEWAL_SECONDS", 0.2)
    with ExitStack() as stack:
        connection = stack.enter_context(Database(database.settings))

        def make(name="community", warn=pytest.fail, **graph):
            return stack.enter_context(
                PropertyLease(connection, Selection(**graph), [name], "one", warn)
            )

        yield make


def is_free(lease):
    try:
        lease.confirm()
    except PropertyTakenError:
        return False
    return True


def test_a_lease_is_seen_and_its_lapse_is_noticed(lease, database):
    odd = "our `best` " + "客" * 700
    first = lease(odd)
    assert first.confirm() is False
    second = lease(odd)
    with pytest.raises(PropertyTakenError, match=r"by one \(process \d+ on "):
        second.confirm()
    assert (first.tenure, second.tenure) == (1, None)
    second.__exit__()

    def has_lapsed():
        lapsed = first.confirm()
        if not lapsed:
            database.run(END_LEASES)
        return lapsed

    assert first.confirm() is False
    # More than once, since a renewal may slip in between the listing and the termination.
    # The pause lets the next renewal finish, which a busy machine would otherwise never see.
    eventually(has_lapsed, pause=1)
    assert first.tenure > 1
    first.__exit__()  # which waits only so long for the withdrawal
    third = lease(odd)
    eventually(lambda: is_free(third))


def test_the_lease_of_a_frozen_process_runs_out(lease, monkeypatch):
    monkeypatch.setattr(leases, "LEASE_SECONDS", 0.5)
    monkeypatch.setattr(leases, "RENEWAL_SECONDS", 0.1)
    monkeypatch.setattr(PropertyLease, "_keep", lambda _: None)
    frozen = lease()
    frozen.confirm()
    monkeypatch.setattr(leases, "LEASE_SECONDS", 60)
    successor = lease()
    eventually(lambda: is_free(successor))
    assert frozen.tenure is None
    assert not is_free(frozen)


@on_one_release
def test_only_the_same_property_on_the_same_nodes_clashes(lease, database, monkeypatch):
    monkeypatch.setattr(leases, "_OVERLAP_SECONDS", 0)
    people = lease(node_labels=["Person", "Order"], members=["Person"])
    assert is_free(people)
    for graph in ({}, {"node_labels": ["Firm", "Person"]}, {"exclude_labels": ["Firm"]}):
        rival = lease(**graph)
        assert not is_free(rival)
        rival.__exit__()
    assert is_free(lease("circle"))
    orders = lease(node_labels=["Order"])
    assert is_free(orders)

    database.run("CREATE (:Person:Order)")
    eventually(lambda: not is_free(orders))
    eventually(lambda: is_free(people))


@on_one_release
def test_a_refused_listing_is_a_warning(lease, monkeypatch):
    monkeypatch.setattr(leases, "_LEASES", "SHOW NO TRANSACTIONS")
    warnings = []
    assert is_free(lease(warn=warnings.append))
    assert ["Cannot tell" in warning for warning in warnings] == [True]
