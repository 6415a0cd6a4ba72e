"""How well `near` and `place` answer: python -m benchmarks.near [SET]...

`near` is judged by the share of its top 100 that lies in the seeds' known group, and `place` by
how often it gives the label that the node gets when it is added.
"""

import sys
import warnings
from collections import Counter
from collections.abc import Sequence
from statistics import mean

import numpy as np
from scipy import sparse

import stoc
from benchmarks.data_sets import CAMPUS, QUALITY, DataSet
from benchmarks.papers import METHODS as PAPERS
from stoc_core.graph.incidence import links_from

TOP, QUESTIONS, NEWCOMERS = 100, 200, 100
ONWARD, ITERATIONS = 0.85, 40


def pagerank(graph: stoc.Graph, seeds: np.ndarray) -> np.ndarray:
    """A column of scores by slot for each row of seeds, by iteration over the whole graph."""
    ends = graph.links.arrays.ends[graph.links.rows()]
    links = sparse.csr_array((np.ones(len(ends)), tuple(ends.T)), (graph.capacity,) * 2)
    links += links.T
    steps = links @ sparse.diags_array(1 / np.maximum(links.sum(axis=0), 1))
    start = np.zeros((graph.capacity, len(seeds)))
    start[seeds, np.arange(len(seeds))[:, None]] = 1
    scores = start
    for _ in range(ITERATIONS):
        scores = start + ONWARD * (steps @ scores)
    return scores / scores.sum(axis=0)


def precisions(data: DataSet, count: int, result: stoc.Result) -> dict[str, float]:
    """Groups are asked about in proportion to their size. A list that is too short has misses."""
    graph, truth, random = data.graph(), data.truth, np.random.default_rng(count)
    by_group: dict[str, list[str]] = {}
    for key, group in truth.items():
        by_group.setdefault(group, []).append(key)
    askable = [group for group in truth.values() if len(by_group[group]) > count]
    groups = random.choice(askable, QUESTIONS).tolist()
    questions = [random.choice(by_group[group], count, replace=False).tolist() for group in groups]
    nodes = graph.nodes()
    keys = np.array(graph.keys.texts(nodes))
    labels = np.array([result.labels[key] for key in keys])
    ranks = pagerank(graph, np.array([graph.find(seeds) for seeds in questions]))[nodes]

    def best(scores: np.ndarray, seeds: list[str]) -> list[str]:
        order = np.lexsort((random.random(len(keys)), -scores))[: TOP + count]
        return [key for key in keys[order].tolist() if key not in seeds][:TOP]

    def similar(seeds: list[str]) -> list[str]:
        closeness: Counter[str] = Counter()
        for seed in seeds:
            closeness.update({key: 1 - far for key, far in result.similar(seed, 5 * TOP)})
        return [key for key, _ in closeness.most_common() if key not in seeds][:TOP]

    shares: dict[str, list[float]] = {}
    for seeds, group, rank in zip(questions, groups, ranks.T, strict=True):
        votes = sum(labels == result.labels[seed] for seed in seeds)
        answers = {
            "`similar`": similar(seeds),
            "Personalised PageRank": best(rank, seeds),
            "The same, the seeds' community first": best(rank + votes, seeds),
            "`near`": [key for key, _ in result.near(seeds, TOP)],
        }
        for contender, found in answers.items():
            hits = sum(truth.get(key) == group for key in found)
            shares.setdefault(contender, []).append(hits / TOP)
    return {contender: mean(each) for contender, each in shares.items()}


def agreement(data: DataSet, method: str) -> float:
    """Some nodes are taken out, and come back one by one. A new community counts as no id."""
    graph, rows = data.graph(), {row.pop("id"): row for row in data.rows("nodes")}
    absent = np.random.default_rng(0).choice(list(rows), NEWCOMERS, replace=False).tolist()
    taken_out = stoc.Live(graph, "components", progress=False)
    taken_out.apply([{"op": "delete-node", "id": key} for key in absent])
    live, hits = stoc.Live(taken_out.graph, method, progress=False), 0
    while absent:
        key = absent.pop()
        node = int(graph.find([key])[0])
        others = graph.keys.texts(links_from(graph.links.adjacency, graph.find([key]))[:, 1])
        links, known = sorted(set(others) - set(absent)), live.communities()
        properties = graph.properties.of_node(node)
        foretold = live.place(links, properties)["communityId"]
        edges = ({"op": "edge", "source": key, "target": other} for other in links)
        live.apply([{"op": "node", "id": key, "properties": properties}, *edges])
        hits += foretold == (label if (label := live.community(key)) in known else None)
    return hits / NEWCOMERS


def _print(title: str, names: Sequence[str], columns: list[dict[str, float]]) -> None:
    print(f"\n| {title} | {' | '.join(names)} | Mean of the quality sets |")
    print("| --- " * (len(names) + 2) + "|")
    for contender in columns[0]:
        row = [column[contender] for column in columns]
        counted = [value for name, value in zip(names, row, strict=True) if name in QUALITY]
        cells = [f"{value:.3f}" for value in [*row, mean(counted or [np.nan])]]
        print(f"| {contender} | {' | '.join(cells)} |", flush=True)


def report(
    names: Sequence[str], methods: Sequence[str] = ("blend", "stoc", "components", *PAPERS)
) -> None:
    sets = [*map(DataSet, names)]
    results = [stoc.cluster(data.graph(), progress=False) for data in sets]
    for title, count in ("One seed", 1), ("Five seeds", 5):
        pairs = zip(sets, results, strict=True)
        _print(title, names, [precisions(data, count, result) for data, result in pairs])
    with warnings.catch_warnings(action="ignore"):
        columns = [{f"`{each}`": agreement(data, each) for each in methods} for data in sets]
    _print("`place` agrees", names, columns)


if __name__ == "__main__":
    report(sys.argv[1:] or [*QUALITY, *CAMPUS])
