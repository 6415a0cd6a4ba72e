"""Three towns whose people all know each other. The first two have one link between them."""

from itertools import combinations

from tests.stoc.service.planted import NESTED, write_csv

MARKUP = "<img src=x onerror=alert(1)>"
ODD_KEY = f"{MARKUP}</a>\"'&level=7#/? 100%+ 木"
ODD_NAME = "<script>alert(2)</script>"
TOWNS = {
    "Oslo": [f"o{number}" for number in range(9)],
    "Bergen": ["007", "7", "9007199254740993", *(f"b{number}" for number in range(4))],
    MARKUP: [ODD_KEY, *(f"m{number}" for number in range(4))],
}
NAMES = {"o1": "Ada Åberg", "o2": "Adam", "b0": "Nadal", ODD_KEY: ODD_NAME}
BRIDGE = "o0", "b0"
_BY_TOWN = {"attributes": {"<b>town</b>": "categorical"}}


def towns_config(folder):
    nodes = [[key, town, NAMES.get(key)] for town, keys in TOWNS.items() for key in keys]
    edges = [BRIDGE, *(pair for keys in TOWNS.values() for pair in combinations(keys, 2))]
    return {
        "files": write_files(folder, [["id", "<b>town</b>", "name"], *nodes], edges),
        "labelings": {
            "nested": NESTED | _BY_TOWN,
            "parts": {"method": "components", "min_size": 6} | _BY_TOWN,
        },
    }


def write_files(folder, nodes, edges):
    """Returns a `[files]` table."""
    return {
        "nodes": write_csv(folder / "nodes.csv", nodes),
        "edges": write_csv(folder / "edges.csv", [["source", "target"], *edges]),
    }
