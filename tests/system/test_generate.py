"""ncmix generate and keygen: what each layout writes, and what a second run may touch."""
import base64
import configparser
import ipaddress
import json
import os
import stat
import subprocess

import pytest

from harness import CONF, NCMIX, ncmix, ncmix_json

BUTTERFLY = CONF / "butterfly.ini"
ONE_FLOW = "[link s t]\n[flow a]\nsource = s\n"


@pytest.fixture
def out(tmp_path):
    return tmp_path / "deep" / "out"


@pytest.fixture
def generate(tmp_path, out):
    """Generates from the text of a network file."""
    def run(text, *flags, **options):
        (tmp_path / "network.ini").write_text(text)
        return ncmix("generate", tmp_path / "network.ini", "-o", out, *flags, **options)
    return run


def node_files(folder):
    files = {}
    for name in os.listdir(folder):
        if name.endswith(".ini"):
            files[name[:-4]] = configparser.ConfigParser()
            files[name[:-4]].read(folder / name)
    return files


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.mark.parametrize("layout", ["loopback", "subnets", "compose"])
def test_capacity_in_is_written_only_for_unequal_opposite_links(generate, out, layout):
    generate("[link a b]\ncapacity = 3\n[link b a]\n[link b c]\n[link c b]\n", "--layout", layout)
    lanes = {(node, title.split()[1]): (file[title]["capacity"], file[title].get("capacity_in"))
             for node, file in node_files(out).items() for title in file if "neighbor" in title}
    assert lanes == {("a", "b"): ("3", "1"), ("b", "a"): ("1", "3"),
                     ("b", "c"): ("1", None), ("c", "b"): ("1", None)}


def test_loopback_gives_everything_a_port_and_each_node_its_neighbours_only(out):
    info = ncmix_json("generate", CONF / "butterfly-wide.ini", "-o", out, "--base-port", 20000,
                      "--scheme", "routing", "--algorithm", "edge")
    files = node_files(out)
    addresses = [item.get("listen") or item["deliver"]
                 for item in info["nodes"] + info["sources"] + info["sinks"]]
    assert addresses == [f"127.0.0.1:{20000 + i}" for i in range(12)]
    assert files["s1"].sections() == ["node", "network", "neighbor r1", "neighbor t1", "source a"]
    assert files["s1"]["source a"]["units"] == "2"
    for link in info["links"]:
        for here, there, way in (link["from"], link["to"], "out"), (link["to"], link["from"], "in"):
            assert dict(files[here][f"neighbor {there}"]) == {
                "address": files[there]["node"]["listen"], "direction": way, "cost": "1",
                "capacity": str(link["capacity"])}
    for sink in info["sinks"]:
        assert files[sink["node"]][f"sink {sink['flow']}"]["deliver"] == sink["deliver"]
    for name, file in files.items():
        assert file["node"]["control"] == f"{name}.sock"
        assert (file["network"]["scheme"], file["network"]["algorithm"]) == ("routing", "edge")
    assert mode(out / "network.key") == 0o600


def test_loopback_takes_the_files_ports_and_steps_around_them(generate, out):
    generate(ONE_FLOW + "listen = 7401\n[terminal t]\ndemands = a\ndeliver = 7400\n")
    files = node_files(out)
    assert files["s"]["source a"]["listen"] == "127.0.0.1:7401"
    assert files["t"]["sink a"]["deliver"] == "127.0.0.1:7400"
    assert [files[name]["node"]["listen"] for name in "st"] == ["127.0.0.1:7402", "127.0.0.1:7403"]


def test_loopback_says_that_it_applies_no_faults(generate):
    text = "[link a b]\nloss = 5%\ndelay = 20ms\n"
    assert "does not apply the links' loss and delay" in generate(text).stderr
    done = generate(text, "--layout", "subnets", "--json")
    assert not done.stderr and '"loss": 0.05' in done.stdout and '"delay_ms": 20' in done.stdout


def test_subnets_gives_each_link_a_subnet_of_its_own(tmp_path, out):
    (tmp_path / "ring.ini").write_text("".join(f"[link n{i} n{(i + 1) % 70}]\n" for i in range(70)))
    info = ncmix_json("generate", tmp_path / "ring.ini", "-o", out, "--layout", "subnets")
    files, subnets = node_files(out), set()
    for link in info["links"]:
        subnet = ipaddress.ip_interface(f"{link['from_address']}/{link['prefix']}").network
        assert [str(host) for host in subnet.hosts()] == [link["from_address"], link["to_address"]]
        listen = files[link["to"]]["node"]["listen"]
        assert (files[link["from"]][f"neighbor {link['to']}"]["address"]
                == listen.replace("0.0.0.0", link["to_address"]))
        subnets.add(subnet)
    assert len(subnets) == 70


def test_addresses_give_files_for_real_hosts(out):
    assert ncmix_json("generate", CONF / "three-hosts.ini", "-o", out)["layout"] == "hosts"
    files = node_files(out)
    assert dict(files["rome"]["node"]) == {
        "name": "rome", "listen": "[::]:7400", "key_file": "network.key",
        "metrics": "127.0.0.1:9740", "offload": "yes"}
    assert files["rome"]["neighbor london"]["address"] == "london.example.net:7400"
    assert files["rome"]["sink news"]["deliver"] == "127.0.0.1:6002"
    assert files["london"]["source news"]["listen"] == "127.0.0.1:5001"


def test_a_file_for_real_hosts_can_be_tried_on_loopback(out):
    done = ncmix("generate", CONF / "three-hosts.ini", "-o", out, "--layout", "loopback")
    assert "addresses and ports of its own" in done.stderr
    files = node_files(out)
    assert files["paris"]["source camera"]["listen"] != files["london"]["source news"]["listen"]


def test_a_node_with_an_ipv6_neighbour_listens_on_ipv6(generate, out):
    generate("[link a b]\n[link b c]\n[node a]\naddress = [2001:db8::1]:1\n"
             "[node b]\naddress = b.example.net:2\n"
             "[node c]\naddress = 192.0.2.3:3\nlisten = 10.0.0.3:4\n")
    assert {name: file["node"]["listen"] for name, file in node_files(out).items()} == {
        "a": "[::]:1", "b": "[::]:2", "c": "10.0.0.3:4"}


def test_nodes_with_no_address_only_call_and_each_is_a_host_of_its_own(generate, out):
    generate("[link s hub]\n[link hub t]\n[flow a]\nsource = s\nlisten = 5001\n"
             "[terminal t]\ndemands = a\ndeliver = 5001\n[node hub]\naddress = 192.0.2.1:7400\n"
             "[link t u]\nto_address = 192.0.2.9:9\n")
    files = node_files(out)
    assert {name: file["node"]["listen"] for name, file in files.items()} == {
        "hub": "0.0.0.0:7400", "s": "0.0.0.0:7401", "t": "0.0.0.0:7402", "u": "0.0.0.0:9"}
    assert files["s"]["neighbor hub"]["address"] == "192.0.2.1:7400"
    assert "address" not in files["hub"]["neighbor s"]


@pytest.mark.parametrize("text, flags, message", [
    ("[link a b]\ncots = 1\n", [], 'network.ini:2: unknown key "cots"'),
    ("[link a b]\n[link b c lte]\n[node a]\naddress = h:1\n", [], "[link b c lte] has no end that"),
    (ONE_FLOW, ["--layout", "hosts"], "[link s t] has no end that can be called"),
    ("[node a]\naddress = h:1\n[node b]\naddress = h:1\n", [], "a and b have the same address"),
    ("[node a]\naddress = 0.0.0.0:1\n", [], "that its neighbours can send to"),
    (ONE_FLOW + "listen = 1\n[flow b]\nsource = t\nlisten = 1\n", [], "both listen on port 1"),
    (ONE_FLOW + "listen = 1\n[terminal s]\ndemands = a\ndeliver = 1\n", [], "would loop"),
    (ONE_FLOW, ["--base-port", 65534], "lower --base-port"),
    (ONE_FLOW, ["--layout", "cloud"], "not one of: loopback"),
    (ONE_FLOW, ["--scheme", "xor"], "not one of: mixing"),
])
def test_bad_input_is_named_and_nothing_is_written(generate, out, text, flags, message):
    done = generate(text, *flags, "--json", status=2)
    assert message in done.stderr and not done.stdout and not out.exists()


def test_a_second_run_keeps_the_key_and_removes_only_its_own_stale_files(generate, out):
    ncmix("generate", BUTTERFLY, "-o", out)
    key = (out / "network.key").read_bytes()
    (out / "notes.txt").write_text("mine")
    (out / "r9.ini").write_bytes((out / "r1.ini").read_bytes())
    assert "r9.ini is left alone" in generate("[link s1 x]\n").stderr
    assert sorted(contents(out)) == ["network.key", "notes.txt", "r9.ini", "s1.ini", "x.ini"]
    assert (out / "network.key").read_bytes() == key


def test_an_edited_file_is_set_aside(generate, out):
    generate("[link a b]\n")
    for name in "ab":
        with open(out / f"{name}.ini", "a") as file:
            file.write("; my edit\n")
    assert "kept as" in generate("[link a c]\n").stderr
    assert sorted(name for name, text in contents(out).items() if b"my edit" in text) == [
        "a.ini.~1~", "b.ini.~1~"]
    assert sorted(node_files(out)) == ["a", "c"]


@pytest.mark.parametrize("name", ["b.ini", "network.key"])
def test_nothing_changes_if_somebody_elses_file_is_in_the_way(generate, out, name):
    generate("[link a c]\n")
    (out / name).write_text("mine")
    before = contents(out)
    assert name in generate("[link a b]\n", status=2).stderr
    assert contents(out) == before


def test_awkward_names_get_files_of_their_own(generate, out):
    names = ["a", "A", ".", "..", "-o", "network"]
    for _ in range(2):
        assert not generate("".join(f"[link hub {name}]\n" for name in names)).stderr
    assert {stem: file["node"]["name"] for stem, file in node_files(out).items()} == {
        name: name for name in names + ["hub"]}


def test_a_network_file_may_come_down_a_pipe(out):
    ncmix("generate", "/dev/stdin", "-o", out, input=BUTTERFLY.read_text())
    assert len(node_files(out)) == 6


def test_keys_are_random_private_and_never_replaced(tmp_path):
    path = tmp_path / "a.key"
    ncmix("keygen", "-o", path)
    with open(tmp_path / "b.key", "w") as redirected:
        subprocess.run([NCMIX, "keygen"], stdout=redirected, check=True)
    before = contents(tmp_path)
    assert "exists already" in ncmix("keygen", "-o", path, status=1).stderr
    assert contents(tmp_path) == before
    assert mode(path) == mode(tmp_path / "b.key") == 0o600
    keys = {base64.b64decode(text) for text in [*before.values(), ncmix_json("keygen")["key"]]}
    assert [len(key) for key in keys] == [32] * 3


def looped(listen, deliver, s="", t=""):
    addresses = f"[node s]\naddress = {s}\n[node t]\naddress = {t}\n" if s else ""
    return (f"{ONE_FLOW}listen = {listen}\n[terminal t]\ndemands = a\ndeliver = {deliver}\n"
            + addresses)


def chain(last):
    return (looped(5001, 5002) + "[link t u]\n[flow b]\nsource = t\nlisten = 5002\n"
            f"[terminal u]\ndemands = b\ndeliver = {last}\n")


@pytest.mark.parametrize("text", [
    looped(5001, 5001), looped("0.0.0.0:5001", "localhost:5001"), looped("localhost:5001", 5001),
    looped(5001, 5001, "h:1", "H:2"), looped(5001, 5001, "127.0.0.1:1", "127.0.0.2:1"),
    looped("0.0.0.0:5001", "192.0.2.1:5001", "192.0.2.1:1", "192.0.2.2:1"), chain(5001)])
def test_a_loop_of_datagrams_is_refused_by_name(generate, out, text):
    said = generate(text, status=2).stderr
    assert "would loop" in said and "t delivers flow a to" in said and not out.exists()
    assert "where s listens for flow a" in said


@pytest.mark.parametrize("text, layout", [
    (chain(5003), "loopback"), (looped(5001, 5001, "192.0.2.1:1", "192.0.2.2:1"), "hosts"),
    (looped(5001, 5001, "192.0.2.1:1", "192.0.2.2:1"), "loopback"),
    (looped(5001, 5001), "subnets"), (looped(5001, 5001), "compose")])
def test_a_chain_or_a_port_of_another_host_is_no_loop(generate, out, text, layout):
    generate(text, "--layout", layout)
    assert "sink a" in node_files(out)["t"]


@pytest.mark.parametrize("layout, folder_mode", [("compose", 0o755), ("hosts", 0o755),
                                                 ("loopback", 0o700)])
def test_files_for_another_user_are_readable_under_any_umask(out, layout, folder_mode):
    ncmix("generate", CONF / "three-hosts.ini", "-o", out, "--layout", layout, umask=0o077)
    assert mode(out) == folder_mode
    for path in out.iterdir():
        assert mode(path) == (0o600 if path.name == "network.key" else 0o644)


def test_a_private_folder_with_other_files_is_not_opened(generate, out):
    out.mkdir(mode=0o700, parents=True)
    (out / "diary").write_text("mine")
    assert f"run: chmod go+rx {out}" in generate(ONE_FLOW, "--layout", "compose").stderr
    assert mode(out) == 0o700


PARALLEL = (ONE_FLOW + "[terminal t]\ndemands = a\nprotect = yes\n"
            "[link s t dsl]\ncost = 2\n[link t s dsl]\n[link t s lte]\n")


def test_parallel_links_have_a_subnet_each_and_protect_reaches_the_sink(generate, out):
    info = json.loads(generate(PARALLEL, "--layout", "subnets", "--json").stdout)
    assert [link.get("link") for link in info["links"]] == [None, "dsl", "dsl", "lte"]
    files = node_files(out)
    for link in info["links"]:
        for near, far in (("from", "to"), ("to", "from")):
            section = files[link[near]][f"neighbor {link[far]} {link.get('link', '')}".strip()]
            assert section["address"].split(":")[0] == link[f"{far}_address"]
    assert len({ipaddress.ip_interface(f"{link['to_address']}/30").network
                for link in info["links"]}) == 3
    assert files["t"]["sink a"]["protect"] == "yes" and info["sinks"][0]["protect"]


def test_each_end_of_a_link_may_have_its_own_address_and_way_out(generate, out):
    text = (PARALLEL + "to_address = [2001:db8::1]:7400\nto_interface = wwan0\n"
            "from_bind = 2001:db8::2\nfrom_address = [2001:db8::2]:7400\n")
    assert "[link s t] has no end that can be called" in generate(text, status=2).stderr
    text += "[node s]\naddress = 192.0.2.1:7400\n[node t]\naddress = 192.0.2.2:7400\n"
    generate(text)
    s, t = node_files(out)["s"], node_files(out)["t"]
    assert [s["neighbor t lte"][key] for key in ("address", "interface")] == [
        "[2001:db8::2]:7400", "wwan0"]
    assert [t["neighbor s lte"][key] for key in ("address", "bind")] == [
        "[2001:db8::1]:7400", "2001:db8::2"]
    assert s["neighbor t dsl"]["address"] == "192.0.2.2:7400" and s["node"]["listen"] == "[::]:7400"
    assert "[link t s lte] needs addresses" in generate(
        text.replace("[2001:db8::1]", "[::]"), status=2).stderr
    generate(text, "--layout", "loopback")
    assert "interface" not in node_files(out)["s"]["neighbor t lte"]
