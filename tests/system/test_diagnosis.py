"""Lanes from `bandwidth`, and what solve, compare and simulate say when there is no plan."""
import itertools
import random

import pytest

from harness import CONF, ncmix, ncmix_json

TRUNK = (CONF / "trunk.ini").read_text()
each_command = pytest.mark.parametrize("command", ["solve", "compare", "simulate"])


def study(command, text, *flags, status=3):
    done = ncmix(command, "/dev/stdin", *flags, input=text, status=status)
    return done.stdout + done.stderr


def study_json(command, text, *flags, status=3):
    return ncmix_json(command, "/dev/stdin", *flags, input=text, status=status)


def network(links, sources, demands):
    """`links` maps a title to its keys. `demands` are pairs of a terminal and a flow."""
    terminals = itertools.groupby(sorted(demands), key=lambda demand: demand[0])
    return ("".join(f"[link {title}]\n{keys}\n" for title, keys in links.items())
            + "".join(f"[flow {flow}]\nsource = {node}\n" for flow, node in sources.items())
            + "".join(f"[terminal {node}]\ndemands = {', '.join(flow for _, flow in wanted)}\n"
                      for node, wanted in terminals))


@each_command
def test_a_trunk_that_is_too_narrow_is_named_with_a_bandwidth_that_cures_it(command):
    study(command, TRUNK, status=0)
    narrow = TRUNK.replace("18mbit", "16mbit")
    said = study(command, narrow)
    assert "[link west east] must carry 3 units, and has 2 lanes" in said
    assert '"bandwidth = 17.25mbit"' in said
    assert study_json(command, narrow)["cut"] == {
        "links": [{"from": "west", "to": "east", "lanes": 2}], "flows": ["a", "b", "c"],
        "units": 3, "lanes": 2}
    study(command, TRUNK.replace("18mbit", "17.25mbit"), status=0)
    study(command, TRUNK.replace("18mbit", "17249999bit"))


@pytest.mark.parametrize("keys, flags, lanes", [
    ("bandwidth = 18mbit", [], 3), ("bandwidth = 18mbit", ["--rate", "2mbit"], 7),
    ("bandwidth = 18mbit\ncapacity = 5", [], 5), ("bandwidth = 10gbit", [], 32)])
def test_generate_writes_the_lanes_and_the_ceiling(tmp_path, keys, flags, lanes):
    ncmix("generate", "/dev/stdin", "-o", tmp_path, *flags,
          input=TRUNK.replace("bandwidth = 18mbit", keys))
    for end in "west", "east":
        assert f"capacity = {lanes}\n{keys.splitlines()[0]}\n" in (
            tmp_path / f"{end}.ini").read_text()


def test_a_bandwidth_that_fits_no_lane_is_refused_with_the_cure(tmp_path):
    said = study("solve", TRUNK.replace("18mbit", "5mbit"), status=2)
    assert "[link west east] has room for no lane" in said and "a lane takes 5.75" in said
    assert "has room for no lane" in study("generate", TRUNK, "-o", tmp_path, "--rate", "20mbit",
                                           status=2)


def test_a_cut_has_every_link_in_its_own_direction_and_counts_a_multicast_once():
    wide = "duplex = yes\ncapacity = 9"
    links = {"e w dsl": "duplex = yes", "w e lte": "", "e w back": "capacity = 9",
             **{f"w s{i}": wide for i in range(3)}, **{f"e t{i}": wide for i in range(4)}}
    text = network(links, {f"f{i}": f"s{i}" for i in range(3)},
                   [(f"t{i}", f"f{i % 3}") for i in range(4)])
    assert study_json("solve", text)["cut"] == {
        "links": [{"from": "w", "to": "e", "link": name, "lanes": 1} for name in ("dsl", "lte")],
        "flows": ["f0", "f1", "f2"], "units": 3, "lanes": 2}


def test_the_cut_of_one_terminal_lists_all_its_links():
    text = network({"s p": "", "s q": "", "p t": "capacity = 5", "q t": "capacity = 5"},
                   dict.fromkeys("abc", "s"), [("t", flow) for flow in "abc"])
    said = study("solve", text)
    assert "s -> p, [link s p]: 1 lane" in said and "s -> q, [link s q]: 1 lane" in said


@pytest.mark.parametrize("command", ["solve", "simulate"])
def test_a_conflict_leaves_out_the_blameless_and_names_the_scheme_that_serves(command):
    text = ((CONF / "butterfly-unicast.ini").read_text()
            + network({"x y": ""}, {"c": "x"}, [("y", "c")]))
    assert study_json(command, text)["conflict"] == {
        "demands": [{"terminal": "t1", "flow": "b"}, {"terminal": "t2", "flow": "a"}],
        "irreducible": True, "smallest": True, "served_by": ["expand"], "all_served_by": ["expand"]}
    said = study(command, text)
    assert "flow b to t1\n    flow a to t2\n  With scheme = expand," in said
    assert "flow c" not in said


def test_compare_names_a_conflict_that_no_scheme_serves():
    """Two flows cross one link, and neither terminal has a way to cancel the other's."""
    links = dict.fromkeys(["s1 m", "s2 m", "m n", "n t1", "n t2", "s1 t2", "s2 u"], "")
    text = network(links, {"a": "s1", "b": "s2", "c": "s2"},
                   [("t1", "a"), ("t2", "b"), ("u", "c")])
    result = study_json("compare", text)
    assert "cut" not in result and result["conflict"]["served_by"] == []
    assert [demand["flow"] for demand in result["conflict"]["demands"]] == ["a", "b"]
    assert "No scheme was found to serve them" in study("compare", text)


def test_simulate_says_when_only_the_search_fell_short():
    said = study("simulate", (CONF / "sprint.ini").read_text(), "--algorithm", "edge",
                 "--iterations", 1)
    assert "there is a plan for every demand, which this search did not find" in said


def has_narrow_cut(arcs, sources, demands, nodes):
    for size in range(1, len(nodes)):
        for near in map(set, itertools.combinations(nodes, size)):
            crossing = {flow for node, flow in demands
                        if sources[flow] in near and node not in near}
            if len(crossing) > sum(a in near and b not in near for a, b in arcs):
                return True
    return False


def test_on_random_networks_a_cut_is_named_just_if_there_is_one_and_a_conflict_is_smallest():
    """Against every cut, and every smaller set of demands. Each network has a shared middle."""
    draw, seen = random.Random(7), {"cut": 0, "conflict": 0}
    while min(seen.values()) < 4:
        sources = {f"f{i}": f"s{i}" for i in range(3)}
        terminals, middle = ["t0", "t1", "t2"], [("m", "n"), ("p", "q")][:draw.randint(1, 2)]
        arcs = [arc for tail, head in middle for i in range(3)
                for arc in ((f"s{i}", tail), (head, f"t{i}"))] + middle
        arcs += [(f"s{i}", f"t{k}") for i in range(3) for k in range(3)
                 if i != k and draw.random() < 0.4]
        links, nodes = {f"{a} {b}": "" for a, b in arcs}, {end for arc in arcs for end in arc}
        demands = list(zip(terminals, sources))
        result = study_json("solve", network(links, sources, demands), status=None)
        assert ("cut" in result) == has_narrow_cut(arcs, sources, demands, nodes), arcs
        assert (result["status"] == "infeasible") == bool(seen.keys() & result.keys())
        for kind in seen.keys() & result.keys():
            seen[kind] += 1
        if "conflict" in result:
            named = [(each["terminal"], each["flow"]) for each in result["conflict"]["demands"]]
            study("solve", network(links, sources, named))
            for fewer in itertools.combinations(demands, len(named) - 1):
                study("solve", network(links, sources, fewer), status=0)
