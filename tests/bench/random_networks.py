"""Seeded network files that are larger than any in the test data."""
import math
import random

MOST_NEIGHBORS = 64


def random_graph(rng: random.Random, nodes: int, links: int) -> list[tuple[int, int]]:
    """A random tree, and then random links, as in SteinLib's sets B to E."""
    pairs = {(rng.randrange(node), node) for node in range(1, nodes)}
    degree = [0] * nodes
    for pair in pairs:
        for node in pair:
            degree[node] += 1
    while len(pairs) < links:
        a, b = sorted(rng.sample(range(nodes), 2))
        if (a, b) not in pairs and max(degree[a], degree[b]) < MOST_NEIGHBORS:
            pairs.add((a, b))
            degree[a] += 1
            degree[b] += 1
    return sorted(pairs)


def geometric_graph(rng: random.Random, nodes: int, nearest: int) -> list[tuple[int, int]]:
    """Points in a square, each linked to its nearest few: long paths, as in a real backbone."""
    points = [(rng.random(), rng.random()) for _ in range(nodes)]
    pairs = set()
    for node, point in enumerate(points):
        others = sorted((other for other in range(nodes) if other != node),
                        key=lambda other: math.dist(point, points[other]))
        earlier = [other for other in others if other < node][:1]  # keeps it in one piece
        pairs |= {(min(node, other), max(node, other)) for other in others[:nearest] + earlier}
    return sorted(pairs)


def link_sections(rng: random.Random, pairs: list[tuple[int, int]], lanes: int) -> list[str]:
    return [f"[link n{a} n{b}]\nduplex = yes\ncost = {rng.randint(1, 10)}\ncapacity = {lanes}"
            for a, b in pairs]


def steiner(seed: int, nodes: int, links: int, terminals: int) -> str:
    rng = random.Random(seed)
    source, *ends = rng.sample(range(nodes), terminals + 1)
    return "\n".join([*link_sections(rng, random_graph(rng, nodes, links), 1),
                      f"[flow a]\nsource = n{source}",
                      *(f"[terminal n{end}]\ndemands = a" for end in ends)]) + "\n"


def many_flows(seed: int, shape: str, nodes: int, flows: int, terminals: int, demands: int,
               lanes: int) -> str:
    """Every flow is demanded, if the terminals have that many demands among them."""
    rng = random.Random(seed)
    pairs = (geometric_graph(rng, nodes, 4) if shape == "geometric"
             else random_graph(rng, nodes, 2 * nodes))
    lines = link_sections(rng, pairs, lanes)
    lines += [f"[flow f{flow}]\nsource = n{rng.randrange(nodes)}" for flow in range(flows)]
    deck: list[int] = []
    for end in rng.sample(range(nodes), terminals):
        if len(deck) < demands:
            deck = rng.sample(range(flows), flows)
        wanted = ", ".join(f"f{deck.pop()}" for _ in range(demands))
        lines.append(f"[terminal n{end}]\ndemands = {wanted}")
    return "\n".join(lines) + "\n"
