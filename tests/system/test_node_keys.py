"""A key for each node: making them, what daemons do with them, and the usual mistakes."""
import base64
import stat
from pathlib import Path

import pytest

from harness import CONF, NCMIXD, free_ports, ncmix, ncmix_json, run, wait_for
from network import fetch_metrics, read_ini
from traffic import Traffic

# RFC 7748, section 6.1.
PRIVATE = "77076d0a7318a57d3c16c17251b26645df4c2f87ebc0992ab177fba51db92c2a"
PUBLIC = "8520f0098930a754748b7ddcb43ef75a0dbf3a0d26381af4eba4a98eaa9b4e6a"


def as_text(hexadecimal):
    return base64.b64encode(bytes.fromhex(hexadecimal)).decode()


def give_key(daemon):
    """Returns the public half."""
    daemon.set("node", private_key_file=f"{daemon.name}.private")
    return ncmix("keygen", "--node", "-o", daemon.file.with_suffix(".private")).stdout.split()[-1]


@pytest.fixture
def line(make_network):
    """s, r and t, with node keys, and their public halves."""
    network = make_network("line")
    keys = {name: give_key(daemon) for name, daemon in network.daemons.items()}
    for near, far in ("sr", "rs", "rt", "tr"):
        network[near].set(f"neighbor {far}", public_key=keys[far])
    return network, keys


def test_keygen_keeps_the_private_half_private_and_gives_the_public_again(tmp_path):
    path = tmp_path / "a.private"
    public = ncmix("keygen", "--node", "-o", path).stdout
    assert stat.S_IMODE(path.stat().st_mode) == 0o600 and public != path.read_text()
    assert ncmix("keygen", "--public", path).stdout == public
    assert "exists already" in ncmix("keygen", "--node", "-o", path, status=1).stderr
    assert "-o FILE" in ncmix("keygen", "--node", status=2).stderr
    path.write_text(as_text(PRIVATE) + "\r\n")
    assert ncmix_json("keygen", "--public", path)["public_key"] == as_text(PUBLIC)


@pytest.mark.parametrize("layout", ["loopback", "hosts", "subnets", "compose"])
def test_generate_gives_each_node_its_own_key_and_keeps_them(tmp_path, layout):
    def generate(*options):
        return ncmix_json("generate", CONF / "three-hosts.ini", "-o", tmp_path / "out",
                          "--layout", layout, *options)["nodes"]

    nodes = generate("--node-keys")
    public = {node["name"]: node["public_key"] for node in nodes}
    assert len(set(public.values())) == 3
    for node in nodes:
        derived = ncmix_json("keygen", "--public", node["private_key_file"])
        assert derived["public_key"] == node["public_key"]
        ini = read_ini(Path(node["file"]).read_text())
        assert ini["node"]["private_key_file"].split("/")[-1] == f"{node['name']}.private"
        for section in filter(lambda title: title.startswith("neighbor"), ini):
            assert ini[section]["public_key"] == public[section.split()[1]]
    assert generate("--node-keys") == nodes
    assert "--node-keys" in ncmix("generate", CONF / "three-hosts.ini", "-o", tmp_path / "out",
                                  "--layout", layout).stderr
    assert generate("--node-keys") == nodes


def test_a_host_with_one_nodes_key_cannot_pose_as_another(line):
    network, _ = line
    network["s"].set("node", private_key_file="t.private")
    network["r"].set("node", metrics=(port := free_ports()))
    network.start()
    wait_for(lambda: network["r"].neighbor("t")["node_keys"], "the honest link")
    wait_for(lambda: network["r"].neighbor("s")["fault"] == "wrong_node_key", "the refusal")
    assert network["r"].neighbor("s")["downs"] == 0 and "link to s is up" not in network["r"].log()
    assert {'ncmix_link_node_keys{neighbor="s"} 0', 'ncmix_link_node_keys{neighbor="t"} 1',
            'ncmix_link_contested{neighbor="t"} 0'} <= set(fetch_metrics(port).splitlines())


@pytest.mark.parametrize("change", ["changed", "removed", "section"])
def test_a_reload_that_takes_a_key_away_ends_that_session_at_once(line, change, tmp_path):
    network, _ = line
    relay = network.start().wait()["r"]
    if change == "changed":
        relay.set("neighbor s", public_key=ncmix("keygen", "--node", "-o", tmp_path / "k").stdout)
    else:
        relay.remove("neighbor s", "public_key" if change == "removed" else None)
    relay.reload()
    assert {link["name"] for link in relay.status()["neighbors"] if link["state"] == "up"} == {"t"}
    wait_for(lambda: network["s"].neighbor("r")["state"] == "down", "the far end to hear")
    assert "stopped answering" not in network["s"].log()
    assert relay.neighbor("t")["downs"] == 0


def test_a_running_network_moves_to_node_keys_link_by_link(make_network):
    network = make_network("line").start().wait()
    with Traffic.of(network) as traffic, traffic.flowing():
        keys = {name: give_key(daemon) for name, daemon in network.daemons.items()}
        for first, second in ("sr", "tr"):
            network[first].set(f"neighbor {second}", public_key=keys[second])
            network[first].reload()
            traffic.progress(500)
            assert "yet to show its node key" in network[first].neighbor(second)["warning"]
            network[second].set(f"neighbor {first}", public_key=keys[first])
            network[second].reload()
            wait_for(lambda: network[first].neighbor(second)["node_keys"]
                     and network[second].neighbor(first)["node_keys"], "node keys")
    assert [link["downs"] for link in network["r"].status()["neighbors"]] == [0, 0]
    shown = "".join(ncmix("status", network.folder, *flag).stdout for flag in ([], ["--json"]))
    assert keys["r"] in shown
    assert (network.folder / "r.private").read_text().strip() not in shown + network["r"].log()


def test_each_mistake_with_a_key_is_named_and_quotes_no_secret(line):
    network, keys = line
    relay = network["r"]
    good = relay.file.read_text()
    secrets = [(network.folder / name).read_text().strip() for name in ("r.private", "network.key")]
    for section, key, value, words in [
            ("neighbor s", "public_key", secrets[0][:-2], "44 base64 characters"),
            ("neighbor s", "public_key", as_text("00" * 32), "no private key has this one"),
            ("neighbor s", "public_key", keys["t"], "s has the same"),
            ("neighbor s lte", "public_key", as_text(PUBLIC), "the link to s has another"),
            ("neighbor s", "public_key", keys["r"], "this node's own"),
            ("neighbor s", "public_key", secrets[0], "this node's private key"),
            ("neighbor s", "public_key", secrets[1], "is the network key"),
            ("neighbor s", "publickey", secrets[0], 'did you mean "public_key"'),
            ("node", "private_key", secrets[0], "belongs in a file of its own"),
            ("node", "private_key_file", "network.key", "is the network key"),
            ("node", "private_key_file", "none.private", "ncmix keygen --node -o"),
            ("node", "private_key_file", None, "this node needs a key too")]:
        relay.file.write_text(good)
        if value:
            relay.set(section, **{key: value})
        else:
            relay.remove(section, key)
        message = run(NCMIXD, "-c", relay.file, "--check", status=2).stderr
        assert words in message and not any(secret[:20] in message for secret in secrets)
    relay.file.write_text(good)
    assert keys["r"] in run(NCMIXD, "-c", relay.file, "--check").stdout
    (network.folder / "r.private").chmod(0o644)
    assert "chmod 600" in run(NCMIXD, "-c", relay.file, "--check", status=2).stderr
