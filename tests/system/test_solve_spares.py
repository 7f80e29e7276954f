"""`ncmix solve` and `ncmix compare` on protected terminals and named links."""
import os
import random
import runpy
import sys

import pytest

from harness import CONF, ROOT, data_path, ncmix, ncmix_json, needs_program, run

PROTECTED = "[flow a]\nsource = s\n[terminal t]\ndemands = a\nprotect = yes\n"


def write(folder, text):
    path = folder / "network.ini"
    path.write_text(text)
    return path


def links(*titles, keys=""):
    return "".join(f"[link {title}]\n{keys}" for title in titles)


@pytest.mark.parametrize("method", ["auto", "paths", "integer"])
@pytest.mark.parametrize("name, bare, cost", [
    ("three-relays", 4, 6), ("two-studios", 2, 6), ("four-uplinks", 3, 4)])
def test_only_mixing_protects_the_examples(name, bare, cost, method):
    result = ncmix_json("compare", CONF / f"{name}.ini", "--method", method)
    assert (result["coding"], result["best"]) == ("needed", "mixing")
    assert {way: (one["status"], one["cost"], one["extra"])
            for way, one in result["protection"].items()} == {
        "none": ("optimal", bare, 0), "mixing": ("optimal", cost, cost - bare),
        "duplication": ("infeasible", None, None)}
    assert {scheme: one["status"] for scheme, one in result["schemes"].items()} == {
        "mixing": "optimal", "routing": "infeasible", "two-step": "unsupported",
        "expand": "unsupported"}


def test_compare_shows_what_protection_costs(tmp_path):
    text = (CONF / "four-uplinks.ini").read_text() + links("s t wifi", "s t radio")
    lines = ncmix("compare", write(tmp_path, text)).stdout.splitlines()
    assert [line.split() for line in lines[1:4]] == [
        ["none", "mixing", "3", "-", "optimal"], ["mixing", "mixing", "4", "33.3%", "optimal"],
        ["duplication", "routing", "6", "100.0%", "optimal"]]
    assert "mixing is cheaper than any duplication" in lines[-1]
    assert "protection" not in ncmix_json("compare", CONF / "butterfly.ini")


def test_spares_and_link_names_are_printed_in_all_three_forms(tmp_path):
    network = write(tmp_path, (CONF / "four-uplinks.ini").read_text().replace(
        "[link s t sat]\ncost = 1", "[link s r sat]\n[link r t]\n[link s t dear]\ncost = 9"))
    edges = ncmix_json("solve", network)["edges"]
    assert {edge.get("link") for edge in edges} == {"dsl", "cable", "lte", "sat", None}
    assert edges[0]["beta"] == [{"from": "s", "link": "sat", "lane": 0}]
    spares = [edge for edge in edges if "spare" in edge]
    assert spares and all((edge["spare"], edge["f"]) == ({"t": ["a/0", "a/1", "a/2"]}, {})
                          for edge in spares)
    text = ncmix("solve", network).stdout
    assert "SPARE" in text and "s -> t[lte]" in text and text.splitlines()[1].endswith("s[sat]")
    assert text.count("t:a/0,a/1,a/2") == len(spares) and f"{len(spares)} with spares" in text
    dot = ncmix("solve", network, "--dot").stdout
    assert dot.count("style=dashed") == len(spares)
    assert "SPARE" not in ncmix("solve", CONF / "butterfly.ini").stdout


@needs_program("dot")
def test_graphviz_draws_spares_dashed_and_names_every_link(tmp_path):
    network = write(tmp_path, PROTECTED + links("s t dsl", "s t lte") + "[link s t sat]\ncost=9\n")
    done = run("dot", "-Tsvg", input=ncmix("solve", network, "--dot").stdout)
    assert not done.stderr and "stroke-dasharray" in done.stdout
    assert all(f">{name}<" in done.stdout for name in ("dsl", "lte", "sat"))


@pytest.mark.parametrize("titles, words", [
    (["s r x", "s r y", "r t"], "t cannot be protected: without [link r t], flow a has no path"),
    (["s r x", "s r y", "r t x", "r t y"], "t cannot be protected: without node r, flow a has")])
def test_the_link_or_node_that_rules_out_protection_is_named(tmp_path, titles, words):
    network = write(tmp_path, PROTECTED + links(*titles))
    assert words in ncmix("solve", network, status=3).stderr
    assert words in ncmix_json("solve", network, status=3)["reason"]
    assert f"protects every demand: {words}" in ncmix("compare", network, status=3).stdout


def test_protection_is_blamed_only_if_there_is_a_plan_without_it(tmp_path):
    done = ncmix("solve", CONF / "three-relays.ini", "--scheme", "routing", status=3)
    assert "infeasible under routing" in done.stderr and "not for protection" in done.stderr
    network = write(tmp_path, (CONF / "butterfly-unicast.ini").read_text()
                    + "[terminal r1]\ndemands = a\nprotect = yes\n" + links("s1 r1 more"))
    assert "protect" not in ncmix("solve", network, "--scheme", "mixing", status=3).stderr.replace(
        str(tmp_path), "")


@pytest.mark.parametrize("scheme", ["two-step", "expand"])
def test_the_other_schemes_refuse_protection_by_name(scheme):
    done = ncmix("solve", CONF / "three-relays.ini", "--scheme", scheme, status=2)
    assert f'scheme {scheme} does not support "protect"' in done.stderr


def test_the_time_limit_leaves_a_protected_plan_and_a_bound(tmp_path):
    rng = random.Random(1)
    nodes = [f"n{row}-{column}" for row in range(9) for column in range(9)]
    text = "".join(links(f"{nodes[i]} {nodes[j]}",
                         keys=f"cost = {rng.randint(1, 9)}\ncapacity = 12\nduplex = yes\n")
                   for i in range(81) for j in range(i)
                   if abs(i // 9 - j // 9) + abs(i % 9 - j % 9) == 1)
    rng.shuffle(nodes)
    text += "".join(f"[flow f{i}]\nsource = {nodes.pop()}\n" for i in range(12))
    text += "".join(f"[terminal {nodes.pop()}]\nprotect = yes\ndemands = "
                    + ",".join(f"f{i}" for i in rng.sample(range(12), 4)) + "\n" for _ in range(12))
    plan = ncmix_json("solve", write(tmp_path, text), "--time-limit", 2)
    assert plan["status"] == "unproven" and 0 < plan["bound"] < plan["cost"]
    assert len({(terminal, flow) for edge in plan["edges"]
                for terminal, flows in edge.get("spare", {}).items() for flow in flows}) == 48


def random_network(seed):
    """Sources at n0 to n2, and terminals at n5 and perhaps n4, which source nothing."""
    rng = random.Random(seed)
    pairs = [(0, 1), (0, 2), (1, 2), (0, 3), (1, 4), (2, 4), (2, 5), (3, 5), (4, 5)]
    pairs += [rng.sample(range(6), 2) for _ in range(rng.randint(1, 3))]
    text = "".join(links(f"n{tail} n{head} l{i}",
                         keys=f"cost = {rng.randint(0, 4)}\ncapacity = {rng.choice([1, 1, 2])}\n"
                         f"duplex = {rng.choice(['yes', 'no'])}\n")
                   for i, (tail, head) in enumerate(pairs))
    text += f"[flow a]\nsource = n0\nunits = {rng.choice([1, 1, 1, 2])}\n"
    text += f"[flow b]\nsource = n{rng.randrange(3)}\n"
    text += "[terminal n5]\ndemands = a, b\nprotect = yes\n"
    if rng.random() < 0.6:
        text += (f"[terminal n4]\ndemands = {rng.choice(['a', 'b', 'a, b'])}\n"
                 f"protect = {rng.choice(['yes', 'no'])}\n")
    return text


def test_random_networks_get_the_judges_optimum(tmp_path):
    judge = runpy.run_path(str(data_path("tools/protection")))
    plans = 0
    for seed in range(10 * int(os.environ.get("NCMIX_TEST_SCALE", 1))):
        path = write(tmp_path, random_network(seed))
        network = judge["Network"](path)
        for scheme in ("mixing", "routing"):
            best = judge["optimum"](network, scheme, 600)
            plan = ncmix_json("solve", path, "--scheme", scheme, status=0 if best else 3)
            if best:
                assert judge["check"](network, plan) == best["cost"], (seed, scheme)
                plans += 1
    assert plans >= 5


def test_the_protected_networks_match_the_known_optima():
    data_path("networks/protect")
    done = run(sys.executable, ROOT / "tests/bench/solver.py", "protect", "--alone", "--every", 3)
    assert "20 of 20" in done.stdout
