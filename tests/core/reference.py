"""SToC as the paper states it, in plain Python. It shares no code with the kernels."""

import heapq
import math
from collections import Counter

from stoc_core.distance import nearest_members as nearest_members

MASK = 2**64 - 1
EMPTY = 2**32 - 1


def mix(value):
    value = (value + 0x9E3779B97F4A7C15) & MASK
    value = ((value ^ value >> 30) * 0xBF58476D1CE4E5B9) & MASK
    value = ((value ^ value >> 27) * 0x94D049BB133111EB) & MASK
    return value ^ value >> 31


def draw(key, seed, purpose):
    text = key.encode()
    state = mix(len(text))
    for start in range(0, len(text) + 1, 8):
        state = mix(state ^ int.from_bytes(text[start : start + 8], "big"))
    drawn = mix(state ^ mix(mix(seed & MASK) ^ purpose))
    return drawn - 2**64 * (drawn >> 63)


def jaccard_distance(one, other):
    return 1 - len(one & other) / len(one | other)


def term(attribute, one, other):
    """One attribute's distance, between 0 and 1."""
    match attribute["kind"]:
        case "numeric":
            low, high = attribute["range"]
            one, other = (min(max(value, low), high) for value in (one, other))
            return abs(one - other) / ((high - low) or 1)
        case "categorical":
            return float(one != other)
        case "set":
            return jaccard_distance(set(one), set(other))
        case "vector":
            dot = sum(left * right for left, right in zip(one, other, strict=True))
            return (1 - dot / math.hypot(*one) / math.hypot(*other)) / 2
        case "point":
            gap = math.dist((one["x"], one["y"]), (other["x"], other["y"]))
            return min(gap / attribute["scale"], 1)


class Reference:
    def __init__(self, model, *, seed, mode, exact, tau, hops, sketch_size, attributes):
        self.properties, self.neighbours = model.properties, model.neighbours()
        self.seed, self.mode, self.exact, self.tau = seed, mode, exact, tau
        self.size, self.attributes = sketch_size, attributes
        self.balls = [{key: {key} for key in self.properties}]
        for _ in range(hops):
            self.balls.append(
                {
                    key: ball.union(*(self.neighbours[node] for node in ball))
                    for key, ball in self.balls[-1].items()
                }
            )
        self.rank = {key: draw(key, seed, 1) % EMPTY for key in self.properties}
        self.members = {
            key for key, labels in model.labels.items() if model.selection.takes_member(labels)
        }
        self.degrees = Counter(key for edge in model.edges for key in (edge.source, edge.target))
        self.peers = {key: self.neighbours[key] & self.members for key in self.members}
        for carrier in self.neighbours.keys() - self.members:
            for listed in self.nearest_members(carrier):
                for member in self.neighbours[carrier] & self.members:
                    self.peers[member].add(listed)
                    self.peers[listed].add(member)

    def nearest_members(self, carrier):
        """The members that the cheapest paths through carriers lead to, by Dijkstra's search."""
        costs, heap = {}, [(0, carrier)]
        while heap:
            cost, node = heapq.heappop(heap)
            if node not in costs:
                costs[node] = cost
                for other in () if node in self.members else self.neighbours[node]:
                    heapq.heappush(heap, (cost + self.degrees[node].bit_length(), other))
        found = sorted(costs.keys() & self.members, key=lambda key: (costs[key], self.turn(key)))
        return found[: nearest_members.NEAREST_MEMBERS]

    def turn(self, key):
        return draw(key, self.seed, 2)

    def sketch(self, key, hops):
        return sorted(self.rank[node] for node in self.balls[hops][key])[: self.size + 1]

    def semantic(self, one, other):
        numeric, rest = [], []
        for name, attribute in self.attributes.items():
            values = self.properties[one].get(name), self.properties[other].get(name)
            if None not in values:
                terms = numeric if attribute["kind"] == "numeric" else rest
                terms.append((attribute["weight"], term(attribute, *values)))
        if not numeric and not rest:
            return None
        euclidean = math.sqrt(sum(weight * gap**2 for weight, gap in numeric))
        total = math.sqrt(sum(weight for weight, _ in numeric)) * euclidean
        total += sum(weight * gap for weight, gap in rest)
        return total / sum(weight for weight, _ in numeric + rest)

    def topological(self, one, other):
        left, right = self.balls[-1][one], self.balls[-1][other]
        if self.exact or max(len(left), len(right)) <= self.size:
            return jaccard_distance(left, right)
        smallest = sorted(left | right, key=self.rank.get)[: self.size]
        return 1 - sum(node in left and node in right for node in smallest) / self.size

    def distance(self, one, other):
        if one == other:
            return 0.0
        semantic = self.semantic(one, other)
        if self.mode == "sc":
            return 1.0 if semantic is None else semantic
        if self.mode == "toc" or semantic is None:
            return self.topological(one, other)
        return max(semantic, self.topological(one, other))

    def query(self, seed, free):
        """Algorithm 1."""
        cluster, queue = {seed}, [seed]
        while queue:
            node = queue.pop(0)
            for other in free if self.mode == "sc" else self.peers[node] & free:
                if other not in cluster and self.distance(seed, other) <= self.tau + 1e-9:
                    cluster.add(other)
                    queue.append(other)
        return cluster

    def seeds(self):
        """Algorithm 2: each member's seed."""
        free, seeds = set(self.members), {}
        for seed in sorted(free, key=self.turn):
            if seed in free:
                cluster = self.query(seed, free)
                free -= cluster
                seeds |= dict.fromkeys(cluster, seed)
        return seeds
