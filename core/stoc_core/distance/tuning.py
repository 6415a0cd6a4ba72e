"""Section VII of the paper: from attraction ratios to `tau` and `hops`."""

import math
from dataclasses import dataclass, replace

import numpy as np

from stoc_core.attributes.inference import infer_attributes
from stoc_core.distance.metric import measure, within
from stoc_core.distance.nearest_members import NEAREST_MEMBERS
from stoc_core.distance.options import DistanceOptions
from stoc_core.distance.query_tuning import (
    affordable_sketch_size,
    telling_hops,
    usual_link_distance,
)
from stoc_core.distance.space import Space, Tuned
from stoc_core.graph.graph import Graph
from stoc_core.graph.incidence import links_from
from stoc_core.runtime.heap import give_back
from stoc_core.runtime.progress import Progress
from stoc_core.storage.arrays import Ints, Longs, unique
from stoc_core.storage.hashing import Purpose, draw

SAMPLE_PAIRS = 4096
FALLBACK_TAU = 0.5
MOST_HOPS = 10
SMALLEST_SKETCH = 8
"""The paper's formula gives 3 for ten nodes, too few to tell two cliques apart."""
_FEWEST_CLOSE_PEERS = 0.1


@dataclass(frozen=True)
class Tuning:
    """What tuning saw and decided, beside the values themselves."""

    node_count: int
    member_count: int
    edge_count: int
    ignored: dict[str, str]
    notes: list[str]


def tune(graph: Graph, options: DistanceOptions, progress: Progress) -> tuple[Space, Tuning]:
    """A space for the graph as it is, with a value for everything that `options` leaves open."""
    space, tuning = read_attributes(graph, options, progress, follows=False)
    return space, replace(tuning, notes=tune_distances(space, options, progress))


def read_attributes(
    graph: Graph, options: DistanceOptions, progress: Progress, *, follows: bool
) -> tuple[Space, Tuning]:
    """The first half of `tune`, after which the space has its features."""
    progress("Reading attributes", 0, None)
    declared = graph.selection.attributes if options.attributes is None else options.attributes
    give_back(graph.node_count)
    inference = infer_attributes(graph, declared, options.needed_properties)
    give_back(graph.node_count)
    size = options.sketch_size or sketch_size_for(graph.node_count, options.epsilon)
    if not (options.sketch_size or options.follows_paper):
        size = max(size, affordable_sketch_size(graph))
    start = Tuned(options.seed, options.mode, options.exact, 0.0, 1, size, inference.attributes)
    counts = graph.node_count, graph.member_count, graph.edge_count
    space = Space(graph, start, follows=follows)
    give_back(graph.node_count)
    return space, Tuning(*counts, inference.ignored, [])


def tune_distances(space: Space, options: DistanceOptions, progress: Progress) -> list[str]:
    """The second half, which sets `tau` and `hops`. Returns notes on them."""
    pairs, notes = sample_pairs(space.graph, options.seed), []
    tau, hops = options.tau, options.hops
    if not (options.follows_paper or options.model_fields_set & {"alpha_s", "alpha_t"}):
        tau, hops = _tune_for_queries(space, pairs[0], tau, hops)
    if tau is None:
        tau = _tune_tau(space, pairs, options.alpha_t if options.mode == "toc" else options.alpha_s)
    if tau is None:
        tau = FALLBACK_TAU
        cause = "no threshold between 0 and 1" if space.tuned.attributes else "nothing to measure"
        notes.append(f"The attributes give {cause}, so tau is {tau}. Set tau to choose another.")
    hops = hops or (
        1 if options.mode == "sc" else _tune_hops(space, pairs, tau, options.alpha_t, progress)
    )
    space.set(tau=tau, hops=hops)
    return notes


def sketch_size_for(node_count: int, epsilon: float) -> int:
    return max(SMALLEST_SKETCH, math.ceil(math.log(max(node_count, 1)) / epsilon**2))


def sample_pairs(graph: Graph, seed: int) -> tuple[Ints, Ints]:
    """Random pairs of distinct members, chosen by their keys; all pairs if there are few."""
    nodes = graph.members()
    lots = draw(graph.keys.hashes[nodes], seed, Purpose.SAMPLE)
    if graph.partitions:
        return _pairs_within(graph.partitions.of[nodes], nodes, lots)
    if len(nodes) > SAMPLE_PAIRS:
        drawn = np.argpartition(lots, SAMPLE_PAIRS)[:SAMPLE_PAIRS]
        nodes, lots = nodes[drawn], lots[drawn]
    nodes = nodes[np.argsort(lots)]
    count = len(nodes)
    if math.comb(count, 2) <= SAMPLE_PAIRS:
        ones, others = np.triu_indices(count, 1)
    else:  # the nodes stand in a ring, and each round pairs them at another distance
        rounds, ones = np.divmod(np.arange(SAMPLE_PAIRS), count)
        others = (ones + 1 + rounds) % count
    return nodes[ones], nodes[others]


def _pairs_within(partitions: Ints, nodes: Ints, lots: Longs) -> tuple[Ints, Ints]:
    """Each partition's members stand in a ring, and those with the lowest lots choose partners."""
    order = np.lexsort((lots, partitions))
    partitions, nodes, lots = partitions[order], nodes[order], lots[order]
    starts, sizes = np.searchsorted(partitions, partitions), np.bincount(partitions)[partitions]
    choosers = np.flatnonzero(sizes > 1)
    if not len(choosers):
        return nodes[:0], nodes[:0]
    choosers = choosers[np.argsort(lots[choosers])]
    count = min(SAMPLE_PAIRS, int((sizes - 1).sum()))
    rounds, places = np.divmod(np.arange(count), len(choosers))
    ones = choosers[places]
    steps = 1 + rounds % (sizes[ones] - 1)
    others = starts[ones] + (ones - starts[ones] + steps) % sizes[ones]
    return nodes[ones], nodes.take(others.astype(np.int64))


def _tune_for_queries(
    space: Space, sample: Ints, tau: float | None, hops: int | None
) -> tuple[float | None, int | None]:
    """What stays None is left to the paper's rules."""
    if space.tuned.mode == "sc":
        return tau, hops
    sample = sample[np.sort(np.unique(sample, return_index=True)[1])]
    hops = hops or telling_hops(space.graph, sample)
    if tau is None:
        space.set(tau=FALLBACK_TAU, hops=hops)
        tau = usual_link_distance(space, sample)
    return tau, hops


def _tune_tau(space: Space, pairs: tuple[Ints, Ints], alpha: float) -> float | None:
    """The alpha-quantile of the semantic distance, unless that is undefined, 0 or 1."""
    distances = measure(space.metric_with(hops=0, semantic=True, topological=False), *pairs)[:, 1]
    distances = distances[~np.isnan(distances)]
    if not len(distances):
        return None
    tau = round(float(np.quantile(distances, alpha, method="inverted_cdf")), 10)
    return tau if 0 < tau < 1 else None


def _tune_hops(
    space: Space, pairs: tuple[Ints, Ints], tau: float, alpha: float, progress: Progress
) -> int:
    """The fewest hops at which the share of topologically close pairs is nearest to alpha.

    Peers may lie several hops apart. Hops too few to bring them close would leave all alone.
    """
    if not len(pairs[0]) or not space.graph.edge_count:
        return 1
    peers = _sample_peers(space, unique(*pairs))
    faults = []
    for hops in range(1, MOST_HOPS + 1):
        progress("Sketching neighbourhoods", hops - 1, None)
        share = within(space.topological_distances(hops, *pairs), tau).mean()
        joined = within(space.topological_distances(hops, *peers), tau).mean() if peers else 1.0
        faults.append((max(_FEWEST_CLOSE_PEERS - joined, 0), abs(share - alpha), -joined))
        # The share grows with the hops, often after a stretch at 0: only passing alpha ends it.
        if share >= alpha and joined >= _FEWEST_CLOSE_PEERS:
            break
    return faults.index(min(faults)) + 1


def _sample_peers(space: Space, members: Ints) -> tuple[Ints, Ints] | None:
    """Pairs of peers, chosen by their keys. None in a graph without carriers."""
    graph, hashes = space.graph, space.graph.keys.hashes
    if space.nearest_members is None or graph.member_count == graph.node_count:
        return None
    members = members[np.argsort(hashes[members])[: SAMPLE_PAIRS // NEAREST_MEMBERS]]
    links = links_from(graph.links.adjacency, members)
    pairs = np.unique(space.nearest_members.peers_over(links), axis=0)
    lots = draw(hashes[pairs[:, 0]] ^ hashes[pairs[:, 1]], space.tuned.seed, Purpose.SAMPLE)
    pairs = pairs[np.argsort(lots)[:SAMPLE_PAIRS]]
    return (pairs[:, 0].copy(), pairs[:, 1].copy()) if len(pairs) else None
