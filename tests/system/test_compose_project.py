"""What `ncmix generate --layout compose` writes. test_docker.py runs it."""
import configparser
import ipaddress
import re
import shutil

import yaml

from harness import BIN, ROOT, ncmix, ncmix_json, run

AWKWARD = ["a", "A", "a-2", "a_2", "a.2", "no", "1", "1e3", ".", "..", "-", "key", "localhost",
           "send-f", "web", "x" * 31, "X" * 31]


def project(tmp_path, text):
    (tmp_path / "network.ini").write_text(text)
    info = ncmix_json("generate", tmp_path / "network.ini", "-o", tmp_path / "out",
                      "--layout", "compose")
    text = (tmp_path / "out" / "docker-compose.yml").read_text()
    return info, yaml.safe_load(re.sub(r"\$\{\w+:-(.*?)\}", r"\1", text))


def test_the_committed_project_is_what_generate_writes(tmp_path):
    for name in ("conf", "docker"):
        shutil.copytree(ROOT / name, tmp_path / name)
    run(tmp_path / "docker" / "update", env={"NCMIX_BIN": str(BIN), "PATH": "/usr/bin:/bin"})
    for name in ("docker", "docker-compose.yml"):
        difference = run("diff", "-r", ROOT / name, tmp_path / name, status=None)
        assert difference.returncode == 0, f"run docker/update:\n{difference.stdout}"


def test_any_name_gets_a_service_that_its_neighbours_can_resolve(tmp_path):
    info, compose = project(tmp_path, "".join(
        f"[link {a} {b}]\n[terminal {a}]\ndemands = f, F\n" for a, b in zip(AWKWARD, AWKWARD[1:]))
        + "[flow f]\nsource = a\n[flow F]\nsource = A\n")
    services = compose["services"]
    assert len(services) == 2 + len(AWKWARD) + 2 + 2 * (len(AWKWARD) - 1)
    assert all(re.fullmatch("[a-z]([a-z0-9-]{0,61}[a-z0-9])?", name) for name in services)
    service_of = {node["name"]: node["service"] for node in info["nodes"]}
    assert [service_of[name] for name in ("a", "a-2", "no", "1")] == ["a", "a-2", "no", "node-1"]
    assert service_of["web"] == "web" and services["web-2"]["profiles"] == ["web"]
    for node in info["nodes"]:
        service = services[node["service"]]
        assert service["environment"]["NCMIX_CONFIG"] == f"/etc/ncmix/{node['name']}.ini"
        file = configparser.ConfigParser()
        file.read(node["file"])
        for title, section in file.items():
            host = section.get("address", section.get("deliver", "")).split(":")[0]
            if title.startswith("neighbor"):
                assert host == service_of[title.split()[1]]
            if host:
                assert len(service["networks"].keys() & services[host]["networks"].keys()) == 1


def test_each_link_has_a_small_subnet_outside_dockers_default_pools(tmp_path):
    _, compose = project(tmp_path, "[link n1 n0]\n[node alone]\n"
                         + "".join(f"[link n{i} n{i + 1}]\n" for i in range(100)))
    free = {name: list(ipaddress.ip_network(network["ipam"]["config"][0]["subnet"]).hosts())[1:]
            for name, network in compose["networks"].items()}  # the first is the gateway
    assert len(free) == 100 and len(set().union(*free.values())) == 500
    for service in compose["services"].values():
        for name, options in service.get("networks", {}).items():
            free[name].remove(ipaddress.ip_address(options["ipv4_address"]))
    assert all(len(left) == 3 for left in free.values())
    assert compose["services"]["alone"]["network_mode"] == "none"


def test_the_project_holds_no_key_and_leaves_with_its_layout(tmp_path):
    project(tmp_path, "[link a b]\n")
    assert not list((tmp_path / "out").glob("*.key"))
    ncmix("generate", tmp_path / "network.ini", "-o", tmp_path / "out")
    assert not (tmp_path / "out" / "docker-compose.yml").exists()


def test_each_parallel_link_calls_a_name_that_only_its_own_network_has(tmp_path):
    info, compose = project(tmp_path, "[link s t]\n[link s t lte]\n[link t s LTE]\n[link s t .]\n")
    assert len({link["network"] for link in info["links"]}) == 4
    for link in info["links"]:
        file = configparser.ConfigParser()
        file.read(tmp_path / "out" / f"{link['from']}.ini")
        section = file[f"neighbor {link['to']} {link.get('link', '')}".strip()]
        host = section["address"].split(":")[0]
        assert [(name, network) for name, service in compose["services"].items()
                for network, settings in service.get("networks", {}).items()
                if host in settings["aliases"]] == [(link["to"], link["network"])]


def test_only_the_ends_of_a_tunnel_may_make_a_device_and_it_has_no_sender(tmp_path):
    _, compose = project(tmp_path, "[link a r]\nduplex = yes\n[link r b]\nduplex = yes\n"
                         "[node a]\nip = 10.77.0.1, fd77::1\n[node b]\nip = 10.77.0.2\n"
                         "[node r]\nip = fd77::3\n[tunnel a b]\n"
                         "[flow f]\nsource = a\n[terminal r]\ndemands = f\n")
    services = compose["services"]
    assert list(services) == ["key", "a", "r", "b", "send-f", "recv-r-f", "web"]
    for key, having in (("cap_add", "ab"), ("devices", "ab"), ("user", "ab"), ("sysctls", "a")):
        assert [name for name in services if key in services[name]] == list(having)
