"""For test_plan_referee: the optimal plans of the referee that $REFEREE names, and damaged copies.

Prints each as a line of JSON, with the referee's verdict and the seed of the damage.
"""
import copy
import json
import os
import random
import runpy
from pathlib import Path
from typing import Any

CONF = Path(__file__).resolve().parents[2] / "conf"
COPIES = 150

Edges = list[dict[str, Any]]


def key(edge: dict[str, Any]) -> tuple[str, str, int]:
    return edge["from"], edge["to"], edge["lane"]


def damage(edges: Edges, network: Any, rng: random.Random) -> None:
    edge = rng.choice(edges)
    flow, terminal = rng.choice(list(network.source)), rng.choice(list(network.demands))
    tail, head, lane = rng.choice(list(network.cost))
    change = rng.randrange(8)
    if change == 0:
        edges.remove(edge)
    elif change == 1:
        edges.append({"from": tail, "to": head, "lane": lane, "x": [], "f": {}, "beta": []})
    elif change == 2:
        edge["lane"] += 1
    elif change == 3:
        edge["x"] = sorted(set(edge["x"]) ^ {flow})
    elif change == 4:
        edge["f"][terminal] = flow
    elif change == 5:
        edge["f"].pop(terminal, None)
    elif change == 6:
        edge["beta"] = edge["beta"][1:]
    else:
        edge["beta"] = [{"from": other["from"], "lane": other["lane"]}
                        for other in edges if other["to"] == edge["from"]]


def refit_x(edges: Edges, network: Any) -> None:
    """So that a fault is not always caught by the rule on x."""
    x = {key(e): {p for p in e["f"].values() if network.source[p] == e["from"]} for e in edges}
    for edge in edges * len(edges):
        for source in edge["beta"]:
            x[key(edge)] |= x.get((source["from"], edge["from"], source["lane"]), set())
    for edge in edges:
        edge["x"] = sorted(x[key(edge)])


def main() -> None:
    referee = runpy.run_path(os.environ["REFEREE"])
    for name in ("butterfly-wide", "butterfly-unicast", "three-terminals", "sprint-relaying",
                 "exchange"):
        path = CONF / f"{name}.ini"
        network = referee["Network"](path)
        for scheme in ("mixing", "expand", "two-step", "routing"):
            best = referee["optimum"](network, scheme, 60)
            # Its check knows nothing of the baselines' own rules, so their plans go undamaged.
            for seed in range(0 if not best else COPIES if scheme in ("mixing", "expand") else 1):
                rng, edges = random.Random(seed), copy.deepcopy(best["edges"])
                for _ in range(seed and 1 + seed % 3 // 2):
                    damage(edges, network, rng)
                if seed % 2:
                    refit_x(edges, network)
                for edge in edges:
                    edge["cost"] = network.cost.get(key(edge), 1)
                plan = {"scheme": scheme, "cost": sum(e["cost"] for e in edges), "edges": edges}
                try:
                    valid = referee["check"](network, plan) > 0
                except ValueError:
                    valid = False
                print(json.dumps({"network": str(path), "seed": seed, "valid": valid, **plan}))


if __name__ == "__main__":
    main()
