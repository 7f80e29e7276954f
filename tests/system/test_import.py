"""ncmix import: a graph to a network file that loads. test_import_formats.py has the formats."""
import configparser
import xml.etree.ElementTree as ElementTree
from xml.sax.saxutils import escape

import pytest

from harness import data_path, ncmix, ncmix_json

KEYS = "".join(f'<key id="{name[:3].lower()}" for="node" attr.name="{name}"/>'
               for name in ("label", "Latitude", "Longitude"))


def node(number, label=None, place=()):
    data = dict(zip(("lat", "lon"), place), **({} if label is None else {"lab": escape(label)}))
    return (f'<node id="{number}">'
            + "".join(f'<data key="{key}">{value}</data>' for key, value in data.items())
            + "</node>\n")


def edges(*pairs):
    return "".join(f'<edge source="{a}" target="{b}"/>\n' for a, b in pairs)


def graphml(body, default="undirected"):
    return f'<graphml>{KEYS}<graph edgedefault="{default}">\n{body}</graph></graphml>'


def convert(text, *flags, **options):
    return ncmix("import", "/dev/stdin", *flags, input=text, **options)


def sections(done, kind):
    ini = configparser.ConfigParser(inline_comment_prefixes=";")
    ini.read_string(done.stdout)
    return {title.split(" ", 1)[1]: dict(ini[title])
            for title in ini.sections() if title.startswith(kind)}


def test_more_edges_one_way_make_opposite_links_that_generate_takes(tmp_path):
    text = graphml(node("a") + node("b") + edges("ab", "ab", "ba"), "directed")
    assert sections(convert(text), "link") == {"a b": {"cost": "1", "duplex": "yes"},
                                               "a b 2": {"cost": "1"}}
    done = convert(text, "--merge")
    assert sections(done, "link") == {"a b": {"cost": "1", "capacity": "2"}, "b a": {"cost": "1"}}
    ncmix("generate", "/dev/stdin", "-o", tmp_path, input=done.stdout)
    assert "capacity = 2\ncapacity_in = 1\n" in (tmp_path / "a.ini").read_text()


def test_labels_become_distinct_names():
    names = {"Washington, DC": "Washington_DC", "São Paulo": "Sao_Paulo", "Łódź": "Lodz",
             "None": "None", "none": "none_5", "None_4": "None_4", "東京": "n6", None: "n7",
             "St John's & Co]\n[link x y": "St_Johns_Co_link_x_y", "é" * 400: "e" * 31}
    done = convert(graphml("".join(node(i, label) for i, label in enumerate(names))))
    assert list(sections(done, "node")) == list(names.values())
    assert "[node Sao_Paulo] ; São Paulo" in done.stdout and not sections(done, "link")


def test_parallel_edges_stay_apart_so_that_one_can_protect_the_other(tmp_path):
    done = convert(graphml(node(0) + node(1) + edges((0, 1), (1, 0))), "--flows", "a=n0:n1")
    assert list(sections(done, "link")) == ["n0 n1", "n0 n1 2"] and "of their own" in done.stderr
    (tmp_path / "n.ini").write_text(done.stdout.replace("demands = a", "demands = a\nprotect = 1"))
    assert ncmix_json("solve", tmp_path / "n.ini")["cost"] == 2


def test_more_parallel_edges_than_a_node_takes_are_merged():
    done = convert(graphml(node(0) + node(1) + edges(*[(0, 1)] * 65)))
    assert list(sections(done, "link")) == ["n0 n1"] and "were merged" in done.stderr


def test_merged_edges_widen_a_link_and_loops_are_left_out():
    body = edges((0, 1), (1, 0), (1, 1), *[(1, 2)] * 20) + node(0) + node(1) + node(2)
    done = convert(graphml(body), "--capacity", 2, "--merge")
    assert sections(done, "link") == {"n0 n1": {"cost": "1", "capacity": "4", "duplex": "yes"},
                                      "n1 n2": {"cost": "1", "capacity": "32", "duplex": "yes"}}
    assert all(note in done.stderr for note in ("capacity: 20", "cut to 32: 1", "to itself: 1"))


def test_directed_edges_keep_their_direction():
    body = node(0) + node(1) + node(2) + edges((1, 0), (1, 2), (2, 1))
    assert sections(convert(graphml(body, "directed")), "link") == {
        "n1 n0": {"cost": "1"}, "n1 n2": {"cost": "1", "duplex": "yes"}}
    both = sections(convert(graphml(body, "directed"), "--duplex"), "link")
    assert both == {title: {"cost": "1", "duplex": "yes"} for title in ("n0 n1", "n1 n2")}


def test_distance_is_in_kilometres_and_the_median_where_unknown():
    places = [(0, 179.5), (0, -179.5), (90, 0), (90, 0), ()]
    body = "".join(node(i, place=place) for i, place in enumerate(places))
    done = convert(graphml(body + edges((0, 1), (1, 2), (2, 3), (3, 4))), "--cost", "distance")
    assert [link["cost"] for link in sections(done, "link").values()] == [
        "111", "10008", "1", "111"]
    assert "lack of coordinates: 1" in done.stderr


def test_flows_and_terminals_come_from_a_flag():
    done = convert(graphml(node(0) + node(1) + node(2)), "--flows", "a=n0:n1,n2  b=n1:n2")
    assert sections(done, "flow") == {"a": {"source": "n0"}, "b": {"source": "n1"}}
    assert sections(done, "terminal") == {"n1": {"demands": "a"}, "n2": {"demands": "a, b"}}


@pytest.mark.parametrize("text, flags, message", [
    ("digraph { a -> b }", [], "is in no format that import knows; give GraphML, GML"),
    (graphml(node(0) + node(1) + edges((0, 1))), ["--cost", "weight"], "no edge has a weight"),
    ("<svg/>", [], "is XML, but not GraphML"),
    (graphml(""), [], "has no nodes"),
    (graphml(node(0))[:-9], [], ":3: is not GraphML"),
    (graphml(node(0) + node(0)), [], 'two nodes have the id "0"'),
    (graphml(node(0) + edges((0, 7))), [], ':3: an edge ends at "7"'),
    (graphml("<hyperedge/>"), [], "hyperedge"),
    (graphml("".join(node(i) + edges((0, i)) for i in range(66))), [], "too many neighbours"),
    (graphml(node(0) + node(1) + edges((0, 1))), ["--cost", "distance"], "use --cost hops"),
    (graphml(node(0, "New York")), ["--flows", "a=NewYork:x"], 'did you mean "New_York"?'),
    (graphml(node(0)), ["--flows", "a=n0"], "is not FLOW=SOURCE:TERMINAL"),
], ids=lambda value: str(value)[-20:])
def test_bad_input_is_named(text, flags, message):
    done = convert(text, *flags, status=2)
    assert message in done.stderr and not done.stdout


def test_an_existing_file_is_not_replaced(tmp_path):
    (tmp_path / "n.ini").write_text("mine")
    convert(graphml(node(0)), "-o", tmp_path / "n.ini", status=1)
    assert (tmp_path / "n.ini").read_text() == "mine"


@pytest.mark.parametrize("name", ["Abilene", "Bellcanada", "Cogentco", "Geant2012", "Sprint"])
def test_the_topology_zoo_keeps_every_node_and_edge(tmp_path, name):
    source = data_path(f"networks/graphml/{name}.graphml")
    ncmix("import", source, "--cost", "distance", "-o", tmp_path / "n.ini")
    info = ncmix_json("generate", tmp_path / "n.ini", "-o", tmp_path / "out")
    tree = ElementTree.parse(source)
    assert len(info["nodes"]) == len(tree.findall(".//{*}node"))
    assert sum(link["capacity"] for link in info["links"]) == len(tree.findall(".//{*}edge"))
