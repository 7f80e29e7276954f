"""The three forms of a plan: table, JSON and picture."""
import json
import re

from harness import CONF, ncmix, ncmix_json, needs_program, run

needs_graphviz = needs_program("dot")


def picture(network):
    """Nodes by name and edges by their ends, as Graphviz understood them."""
    done = run("dot", "-Tjson", input=ncmix("solve", network, "--dot").stdout)
    assert not done.stderr
    graph = json.loads(done.stdout)
    names = [node["name"] for node in graph["objects"]]
    return (dict(zip(names, graph["objects"])),
            {(names[edge["tail"]], names[edge["head"]]): edge for edge in graph["edges"]})


def words(drawn):
    return "".join(step.get("text", "") for step in drawn["_ldraw_"]).replace("\xa0", " ")


def test_the_table_and_the_json_show_x_f_and_beta_in_order():
    table = ncmix("solve", CONF / "butterfly.ini").stdout
    rows = [re.split("  +", line) for line in table.splitlines()]
    assert rows[1] == ["r1 -> r2", "1", "a+b", "t1:b t2:a", "s1 s2"]
    assert rows[7] == ["s2 -> t2", "1", "b", "t2:b", "-"]
    assert ncmix_json("solve", CONF / "butterfly.ini")["edges"][0] == {
        "from": "r1", "to": "r2", "lane": 0, "cost": 1, "x": ["a", "b"],
        "f": {"t1": "b", "t2": "a"}, "beta": [{"from": "s1", "lane": 0}, {"from": "s2", "lane": 0}]}


@needs_graphviz
def test_each_flow_has_a_colour_and_only_the_mixing_edge_is_marked():
    nodes, edges = picture(CONF / "butterfly.ini")
    a, b = edges["s1", "r1"]["color"], edges["s2", "r1"]["color"]
    assert a != b and edges["s1", "t1"]["color"] == a and edges["r2", "t1"]["color"] == f"{a}:{b}"
    assert [ends for ends, edge in edges.items() if "mixes" in words(edge)] == [("r1", "r2")]
    assert [words(nodes[name]) for name in ("s1", "r1", "t2")] == [
        "s1sends a", "r1", "t2decodes a, b"]


@needs_graphviz
def test_names_stay_text_and_every_flow_has_its_own_colour(tmp_path):
    names = ["node", "edge", "graph", "1e3", "--", "-1.", "..", *(f"n{i}" for i in range(25))]
    (tmp_path / "n.ini").write_text("[link hub strict]\n" + "".join(
        f"[link hub {name}]\n[flow {name}]\nsource = hub\n[terminal {name}]\ndemands = {name}\n"
        for name in names))
    nodes, edges = picture(tmp_path / "n.ini")
    assert set(nodes) == {"hub", "strict", *names}
    assert [words(edges["hub", name]).strip() for name in names] == names
    assert len({edge["color"] for edge in edges.values()}) == len(names) + 1
