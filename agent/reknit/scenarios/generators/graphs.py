"""Random graphs, as pairs of vertex numbers."""

from itertools import combinations
from random import Random

Pairs = list[tuple[int, int]]


def random_pairs(random: Random, count: int, pairs: int, connectivity: int) -> Pairs:
    """Draw a graph of `pairs` edges, or of as many as its edge `connectivity` takes."""
    edges = dict.fromkeys(_skeleton(random, count, connectivity))
    pairs = min(pairs, count * (count - 1) // 2)
    if pairs > count * (count - 1) // 4:
        rest = [pair for pair in combinations(range(count), 2) if pair not in edges]
        edges.update(dict.fromkeys(random.sample(rest, max(0, pairs - len(edges)))))
    while len(edges) < pairs:
        a, b = sorted(random.sample(range(count), 2))
        edges[a, b] = None
    return sorted(edges)


def pairs_by_chance(random: Random, count: int, probability: float, connectivity: int) -> Pairs:
    """Link each pair by chance, until that gives a graph that is connected well enough."""
    for _ in range(200):
        pairs = [pair for pair in combinations(range(count), 2) if random.random() < probability]
        if _is_connected(pairs, count, min(connectivity, count - 1)):
            return pairs
    return random_pairs(random, count, round(probability * count * (count - 1) / 2), connectivity)


def _is_connected(pairs: Pairs, count: int, connectivity: int) -> bool:
    if connectivity > 1:
        import networkx  # It takes longer to import than most scenarios take to draw.

        graph = networkx.Graph(pairs)
        return len(graph) == count and networkx.is_k_edge_connected(graph, connectivity)
    reached, size = {0}, 0
    while size < len(reached):
        size = len(reached)
        for pair in pairs:
            if not reached.isdisjoint(pair):
                reached.update(pair)
    return size == count


def _skeleton(random: Random, count: int, connectivity: int) -> Pairs:
    """Give a random tree, or else a Harary graph in a random order."""
    order = random.sample(range(count), count)
    if connectivity < 2:
        links = [(random.choice(order[:at]), order[at]) for at in range(1, count)]
    else:
        reaches = range(1, connectivity // 2 + 1)
        links = [
            (order[at], order[(at + reach) % count]) for at in range(count) for reach in reaches
        ]
        half = (count + 1) // 2 if connectivity % 2 else 0
        links += [(order[at], order[(at + count // 2) % count]) for at in range(half)]
    return [(min(pair), max(pair)) for pair in links if pair[0] != pair[1]]
