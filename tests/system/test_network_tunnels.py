"""The commands on network files with tunnels and multicast groups."""
import html
import ipaddress
import re

import pytest

from harness import NCMIXD, data_path, ncmix, ncmix_json, needs_program, run, wait_for
from network import read_ini
from tunnel_sites import MARKS

ENDS = """
[node home]
ip = 10.77.0.1/24, fd77::1/64
routes = 192.168.5.0/24
[node vps]
ip = 10.77.0.2/24
device = t0
"""
TUNNEL = ENDS + "[tunnel home vps]\n"
DUPLEX = "[link home vps]\nduplex = yes\n"
RELAYS = "".join(f"[link {end} {relay}]\nduplex = yes\n" for end in ("home", "vps")
                 for relay in "pqr")
FLOW = "[flow a]\nsource = home\n[terminal vps]\ndemands = a\n"
ADDRESSES = {"device = t0": "device = t0\naddress = 192.0.2.2:7400",
             "[node home]": "[node home]\naddress = 192.0.2.1:7400"}


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "network").write_text(text)
        return tmp_path / "network"
    return write


def on_hosts(text):
    for old, new in ADDRESSES.items():
        text = text.replace(old, new)
    return text


def node(folder, name):
    return read_ini((folder / f"{name}.ini").read_text())


def with_daemons(test):
    for mark in MARKS:
        test = mark(test)
    return test


@pytest.mark.parametrize("layout", ["loopback", "hosts", "subnets", "compose"])
def test_each_layout_writes_both_ends_and_no_ports(file, tmp_path, layout):
    text = DUPLEX + FLOW + TUNNEL + "units = 2\n"
    path = file(on_hosts(text) if layout == "hosts" else text)
    made = ncmix_json("generate", path, "-o", tmp_path / "out", "--layout", layout)
    assert [source["flow"] for source in made["sources"] + made["sinks"]] == ["a", "a"]
    assert made["tunnels"] == [{"units": 2, "protect": False, "ends": [
        {"node": "home", "ip": ["10.77.0.1/24", "fd77::1/64"], "routes": ["192.168.5.0/24"],
         "flow": "home>vps"},
        {"node": "vps", "ip": ["10.77.0.2/24"], "routes": [], "flow": "vps>home"}]}]
    home, vps = node(tmp_path / "out", "home"), node(tmp_path / "out", "vps")
    assert dict(home["tunnel vps"]) == {"units": "2", "protect": "no", "routes": "10.77.0.2/32"}
    assert vps["tunnel home"]["routes"] == "10.77.0.1/32, fd77::1/128, 192.168.5.0/24"
    assert (vps["node"]["ip"], vps["node"]["device"]) == ("10.77.0.2/24", "t0")
    assert not any(">" in section for section in home.sections() + vps.sections())


def test_one_host_is_no_place_for_a_tunnel(file, tmp_path):
    path = file(DUPLEX + TUNNEL)
    done = ncmix("generate", path, "-o", tmp_path / "out")
    assert "(layout loopback)" in done.stdout
    assert re.search(r"home vps +home +10.77.0.1/24, fd77::1/64 +192.168.5.0/24", done.stdout)
    assert "warning: both ends of [tunnel home vps] would be on this host" in done.stderr
    refusal = ncmix("up", path, "-o", tmp_path / "up", status=2).stderr
    assert all(cure in refusal for cure in ("[tunnel home vps]", "Mininet", "compose", "hosts"))
    assert not (tmp_path / "up").exists()


@pytest.mark.parametrize("routes, block", [
    ("0.0.0.0/0", "10.0.0.0/16"), ("10.0.0.0/24", "10.1.0.0/16"), ("10.0.0.0/8", "172.16.0.0/16")])
def test_the_subnets_of_links_keep_clear_of_what_tunnels_route(file, tmp_path, routes, block):
    path = file(RELAYS + TUNNEL.replace("192.168.5.0/24", routes))
    for link in ncmix_json("generate", path, "-o", tmp_path / "o", "--layout", "subnets")["links"]:
        assert ipaddress.ip_address(link["to_address"]) in ipaddress.ip_network(block)


def test_check_fills_in_the_mtu_of_the_device(file, tmp_path):
    ncmix("generate", file("[network]\ndscp = ef\n" + DUPLEX + TUNNEL), "-o", tmp_path / "out")
    meant = read_ini(run(NCMIXD, "--check", "-c", tmp_path / "out" / "home.ini").stdout)
    assert 1280 < int(meant["node"]["device_mtu"]) < 1500
    assert meant["network"]["dscp"] == "46"
    assert meant["tunnel vps"]["routes"] == "10.77.0.2/32"


def test_a_file_of_the_other_kind_is_told_by_its_tunnel(file):
    assert "is a network file, not a node file" in run(NCMIXD, "-c", file(TUNNEL), status=2).stderr
    for head in ("[node]\nname = home\n", "[node]\n"):
        path = file(head + "ip = 10.77.0.1\n[tunnel vps]\nroutes = 10.77.0.2\n")
        assert "is a node file, not a network file" in ncmix("solve", path, status=2).stderr


def test_groups_go_only_into_the_layout_that_takes_the_files_addresses(file, tmp_path):
    path = file(on_hosts(DUPLEX + ENDS) + """
        [flow a]
        source = home
        listen = 232.1.1.1:5001
        interface = lan0
        sender = 10.1.0.2
        [terminal vps]
        demands = a
        deliver = 239.1.1.1:6001
        interface = lan1
        ttl = 4""")
    out = tmp_path / "out"
    made = ncmix_json("generate", path, "-o", out)
    assert (made["sources"][0]["sender"], made["sinks"][0]["ttl"]) == ("10.1.0.2", 4)
    source, sink = node(out, "home")["source a"], node(out, "vps")["sink a"]
    assert (source["interface"], source["sender"]) == ("lan0", "10.1.0.2")
    assert (sink["interface"], sink["ttl"]) == ("lan1", "4")
    ncmix("generate", path, "-o", out, "--layout", "subnets")
    assert set(node(out, "home")["source a"]) == {"listen", "units"}
    assert set(node(out, "vps")["sink a"]) == {"deliver", "protect"}


def test_on_one_host_a_group_may_cross_from_one_interface_to_another(file, tmp_path):
    text = (DUPLEX + "[flow a]\nsource = home\nlisten = 239.1.1.1:5001\ninterface = lan0\n"
            "[terminal vps]\ndemands = a\ndeliver = 239.1.1.1:5001\ninterface = ")
    ncmix("generate", file(text + "lan1"), "-o", tmp_path / "out")
    done = ncmix("generate", file(text + "lan0"), "-o", tmp_path / "out", status=2)
    assert "loop for ever" in done.stderr


@pytest.mark.parametrize("command", ["solve", "simulate"])
def test_the_exchange_as_one_tunnel_has_the_same_mixed_plan(file, command):
    flows = data_path("networks/exchange/relay.ini")
    links = flows.read_text().partition("[link")
    path = file("[node west]\nip = 10.77.0.1\n[node east]\nip = 10.77.0.2\n[tunnel west east]\n"
                + links[1] + links[2])
    plan = ncmix_json(command, path)
    assert plan["cost"] == ncmix_json("solve", flows)["cost"]
    assert [edge["x"] for edge in plan["edges"] if edge["from"] == "up"] == [
        ["east>west", "west>east"]]
    assert "east>west+west>east" in ncmix(command, path).stdout
    assert ncmix_json("compare", path)["coding"] == "needed"


@needs_program("dot")
def test_graphviz_draws_the_flows_of_a_tunnel_by_name(file):
    picture = ncmix("solve", file(DUPLEX + TUNNEL), "--dot").stdout
    drawn = run("dot", "-Tsvg", input=picture)
    assert drawn.stderr == ""
    assert "home>vps" in map(html.unescape, re.findall(r">([^<>]+)</text>", drawn.stdout))


@pytest.mark.parametrize("command", ["solve", "simulate"])
def test_a_protected_tunnel_leaves_a_flow_beside_it_unprotected(file, command):
    plan = ncmix_json(command, file(RELAYS + FLOW + TUNNEL + "protect = yes\n"))
    spares = {flow for edge in plan["edges"] for flows in edge.get("spare", {}).values()
              for flow in flows}
    assert (plan["cost"], spares) == (10, {"home>vps", "vps>home"})


def test_what_rules_out_protection_names_the_tunnel(file, tmp_path):
    path = file(DUPLEX + TUNNEL + "protect = yes\n")
    assert 'take "protect" out of [tunnel home vps]' in ncmix("solve", path, status=3).stderr
    for command in (["solve", "--scheme", "expand"], ["simulate", "--algorithm", "edge"],
                    ["generate", "--scheme", "two-step", "-o", tmp_path / "out"]):
        refusal = ncmix(*command, path, status=2).stderr
        assert command[2] in refusal and "[tunnel home vps]" in refusal


def test_a_tunnel_over_a_one_way_link_is_told_of_duplex(file, tmp_path):
    path = file("[link home vps]\n" + TUNNEL)
    for command, status in ((["solve"], 3), (["simulate"], 3), (["generate", "-o", tmp_path], 0)):
        said = ncmix(*command, path, status=status).stderr
        assert '[link home vps] goes one way, and a tunnel goes both: give it "duplex' in said
        assert "swap" not in said


def wait_says(path, words):
    wait_for(lambda: words in ncmix("wait", path, "--timeout", 0, status=None).stderr, words)


@with_daemons
def test_wait_gives_the_cure_for_each_way_that_a_tunnel_can_lack(sites):
    home, vps = sites.pair()
    wait_says(sites.folder, "flow vps>home to home is not served: the daemon at this end")
    vps.remove("tunnel home")
    home.set("neighbor vps", direction="out")
    vps.set("neighbor home", direction="in")
    sites.start()
    wait_says(sites.folder, "vps is down or cut off, or its file lacks [tunnel home]")
    vps.set("tunnel home", routes="10.77.0.1/32")
    vps.reload()
    wait_says(sites.folder, "[link home vps] goes one way, and a tunnel goes both")
    assert "no directed path leads from vps to home" in ncmix("status", sites.folder).stdout
    home.set("neighbor vps", direction="both")
    vps.set("neighbor home", direction="both")
    ncmix("reload", sites.folder)
    wait_for(lambda: ncmix("wait", sites.folder, "--timeout", 1, status=None).returncode == 0,
             "the tunnel to be served")
    assert {flow for edge in ncmix_json("plan", sites.folder)["edges"] for flow in edge["x"]} == {
        "home>vps", "vps>home"}
