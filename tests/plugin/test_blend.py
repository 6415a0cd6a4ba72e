"""`blend` with members and a `via` attribute, under random Cypher writes."""

from random import Random
from statistics import mode

from tests.plugin.rig import on_one_release
from tests.stoc.service.harness import assert_close

SEGMENTS, CUSTOMERS, PRODUCTS = 5, 150, 30
GRAPH = {
    "node_labels": ["Customer", "Order", "Product"],
    "members": ["Customer"],
    "key": "id",
    "extra_attributes": {"city": {"via": "LIVES_IN", "property": "name"}},
}
_CUSTOMER = "MATCH (c:Customer {id: $id})"


class Shop:
    """Each segment has a city, and products that it mostly keeps to."""

    def __init__(self, database):
        self._run, self._random = database.run, Random(1)
        self.segments = {}
        self._run("UNWIND range(0, $n - 1) AS n CREATE (:City {n: n, name: 'c' + n})", n=SEGMENTS)
        self._run("UNWIND range(0, $n - 1) AS n CREATE (:Product {id: 'p' + n})", n=PRODUCTS)
        self.enrol({str(number): number % SEGMENTS for number in range(CUSTOMERS)})

    def enrol(self, segments):
        self.segments |= segments
        self._run("UNWIND $ids AS id MERGE (:Customer {id: id})", ids=[*segments])
        self.settle(segments)
        self.order([*segments] * 3)

    def settle(self, cities):
        self._run(
            "UNWIND keys($cities) AS id MATCH (c:Customer {id: id}), (city:City {n: $cities[id]}) "
            "OPTIONAL MATCH (c)-[old:LIVES_IN]->() DELETE old CREATE (c)-[:LIVES_IN]->(city)",
            cities=cities,
        )

    def order(self, customers):
        self._run(
            "UNWIND $orders AS row MATCH (c:Customer {id: row.customer}) "
            "CREATE (c)-[:PLACED]->(o:Order {id: row.id}) WITH o, row "
            "MATCH (p:Product) WHERE p.id IN row.basket CREATE (o)-[:CONTAINS]->(p)",
            orders=[
                {"id": f"o{self._random.random()}", "customer": key, "basket": self._basket(key)}
                for key in customers
            ],
        )

    def step(self):
        random = self._random
        key, segment = str(random.randrange(CUSTOMERS + 30)), random.randrange(SEGMENTS)
        if key not in self.segments:
            self.enrol({key: segment})
            return
        action = random.choice(["order", "order", "return", "move", "leave", "rename"])
        if action == "order":
            self.order([key])
        elif action == "return":
            self._run(
                f"{_CUSTOMER}-->(o:Order) WITH o ORDER BY o.id LIMIT 1 DETACH DELETE o", id=key
            )
            self.order([key])
        elif action == "rename":
            self._run("MATCH (city:City {n: $n}) SET city.name = city.name + '!'", n=segment)
        else:
            self._run(f"{_CUSTOMER}-->(o:Order) DETACH DELETE o", id=key)
            if action == "move":
                self.enrol({key: segment})
            else:
                self._run(f"{_CUSTOMER} REMOVE c:Customer SET c:Former, c.id = null", id=key)
                del self.segments[key]

    def _basket(self, key):
        random = self._random
        usual = range(self.segments[key], PRODUCTS, SEGMENTS)
        odd = [random.randrange(PRODUCTS)] if random.random() < 0.2 else []
        return [f"p{number}" for number in random.sample(usual, 2) + odd]


@on_one_release
def test_segments_follow_orders_and_cities(plugin_server, database):
    shop = Shop(database)
    with plugin_server.service(graph=GRAPH, labelings={"community": {}}) as service:
        for _ in range(3):
            for _ in range(25):
                shop.step()
            status = service.assert_current(database)
            assert_close(service.stored_labels(database), shop.segments)
        assert (status["rereads"], status["messagesRejected"]) == (0, 0)
        assert status["labelings"]["community"]["freshRuns"] > 1

        # With no order to go by, only the city can place a customer, once its name is learned.
        service.post("retune")
        database.run("CREATE (:Customer {id: 'new'})")
        for city in range(2):
            shop.settle({"new": city})
            service.wait()
            labels = service.stored_labels(database)
            neighbours = [labels[key] for key, home in shop.segments.items() if home == city]
            assert labels["new"] == mode(neighbours)
