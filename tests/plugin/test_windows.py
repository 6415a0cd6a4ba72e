"""Conditions and windows on the plugin's records."""

from datetime import datetime

from tests.plugin.rig import mostly_on_one_release
from tests.stoc.windows import GRAPH, RINGS, follow_a_shop, load_shop


@mostly_on_one_release
def test_the_direct_feed_follows_conditions_and_windows(plugin_server, database, clock):
    load_shop(database, clock)
    with plugin_server.direct_service(graph=GRAPH, labelings=RINGS) as service:
        follow_a_shop(service, database, clock)
        [status] = database.run("CALL stoc.status()")
        assert (status["rereads"], datetime.fromisoformat(status["asOf"])) == (0, clock.now)
