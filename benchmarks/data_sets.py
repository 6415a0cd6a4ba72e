"""Real graphs with known groups, from the folder that STOC_DATA_DIR names."""

import csv
import os
import random
from dataclasses import dataclass
from pathlib import Path

import igraph
import numpy as np

import stoc
from stoc_core.metrics.agreement import Agreement, agreement

FOLDER = Path(os.environ.get("STOC_DATA_DIR", Path(__file__).parents[2] / "shared" / "data"))
QUALITY = "cora", "citeseer", "acm", "wiki", "blogcatalog", "amazon_photo"
CAMPUS = "fb_caltech36", "fb_smith60", "fb_amherst41"


@dataclass(frozen=True)
class DataSet:
    name: str

    def graph(self, **selection: object) -> stoc.Graph:
        folder = FOLDER / self.name
        return stoc.read_files(folder / "nodes.csv", folder / "edges.csv", **selection)

    def rows(self, table: str) -> list[dict[str, str]]:
        with (FOLDER / self.name / f"{table}.csv").open(newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file))

    @property
    def truth(self) -> dict[str, str]:
        return {key: group for key, group in map(dict.values, self.rows("truth")) if group}

    def agreement(self, labels: dict[str, int | None]) -> Agreement:
        truth = self.truth
        return agreement(np.array([labels[key] for key in truth]), np.array([*truth.values()]))


def leiden(graph: stoc.Graph, seed: int = 0) -> dict[str, int | None]:
    """igraph's, on the simple undirected graph."""
    random.seed(seed)
    ends, nodes = graph.links.arrays.ends[graph.links.rows()], graph.nodes()
    found = igraph.Graph(graph.capacity, ends).simplify().community_leiden("modularity")
    return dict(
        zip(graph.keys.texts(nodes), np.array(found.membership)[nodes].tolist(), strict=True)
    )
