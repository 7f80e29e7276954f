"""The Dockerfile and Compose projects, on the real engine.

No image is pulled: the base is bootstrapped from this machine's Debian mirror, unless NCMIX_BASE
names one that the engine has. NCMIX_IMAGE names an image to test as it is, with no build.
Everything made here is labelled or named for this run, and removed.
"""
import contextlib
import ipaddress
import json
import os
import random
import re
import shutil
import subprocess
import uuid

import pytest

from browser import Client
from harness import CONF, ROOT, free_ports, ncmix_json, run, wait_for

BUILD_SECONDS = 1200
CAP_NET_ADMIN = 12
NODES = ["s1", "s2", "r1", "r2", "t1", "t2"]
RECEIVERS = [f"recv-{terminal}-{flow}" for terminal in ("t1", "t2") for flow in "ab"]

# As in Debian's own slim images, and for the same reason: installing is much faster.
SLIM = {
    "etc/dpkg/dpkg.cfg.d/slim": "force-unsafe-io\n" + "".join(
        f"path-exclude /usr/share/{folder}/*\n" for folder in ("doc", "man", "locale", "info")),
    "etc/apt/apt.conf.d/slim": 'Acquire::Languages "none";\nAcquire::GzipIndexes "true";\n'
                               'Dir::Cache::pkgcache "";\nDir::Cache::srcpkgcache "";\n'
                               'APT::Keep-Downloaded-Packages "false";\n',
}


def docker(*arguments, **options):
    return run("docker", *arguments, **options).stdout


def works(*command):
    return bool(shutil.which(command[0])) and run(*command, status=None).returncode == 0


def bootstrap(folder, name, label):
    if os.geteuid() != 0 or not shutil.which("debootstrap"):
        pytest.skip("needs NCMIX_BASE, or root and debootstrap")
    sources = run("apt-get", "indextargets", "--format", "$(CODENAME) $(REPO_URI)",
                  "Label: Debian").stdout.splitlines()
    if not sources:
        pytest.skip("needs NCMIX_BASE, or a Debian mirror in apt's lists")
    suite, mirror = min((line.split() for line in sources), key=lambda source: len(source[0]))
    run("debootstrap", "--variant=minbase", suite, folder, mirror, timeout=BUILD_SECONDS)
    for path, text in SLIM.items():
        (folder / path).write_text(text)
    unused = ["var/cache/apt/*", "var/lib/apt/lists/*", "usr/share/doc/*", "usr/share/locale/*",
              "usr/share/man/*", "usr/share/zoneinfo/*"]
    with subprocess.Popen(["tar", "-C", folder, *(f"--exclude={path}" for path in unused),
                           "-c", "."], stdout=subprocess.PIPE) as tar:
        docker("import", "--change", f"LABEL {label}", "-", name, stdin=tar.stdout,
               timeout=BUILD_SECONDS)
    assert tar.returncode == 0
    run("rm", "-rf", "--one-file-system", folder)


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """What Compose needs to build an image for this run. The first project to start builds it."""
    if not works("docker", "info"):
        pytest.skip("needs a Docker engine")
    if "NCMIX_IMAGE" in os.environ:
        yield os.environ
        return
    name = f"ncmix-test-{uuid.uuid4().hex[:8]}"
    label = f"ncmix.test={name}"  # every layer inherits it from the base
    try:
        if "NCMIX_BASE" in os.environ:
            docker("build", "-t", f"{name}-base", "-",
                   input=f"FROM {os.environ['NCMIX_BASE']}\nLABEL {label}\n")
        else:
            bootstrap(tmp_path_factory.mktemp("base"), f"{name}-base", label)
        yield {**os.environ, "NCMIX_IMAGE": name, "NCMIX_BASE": f"{name}-base",
               "NCMIX_SOURCE": str(ROOT)}
    finally:
        docker("image", "prune", "--all", "--force", "--filter", f"label={label}")


def free_subnet():
    free = list(ipaddress.ip_network("10.128.0.0/9").subnets(new_prefix=16))
    for route in json.loads(run("ip", "-json", "route").stdout):
        if route["dst"] != "default":
            free = [net for net in free if not net.overlaps(ipaddress.ip_network(route["dst"]))]
    return str(random.choice(free)).removesuffix(".0.0/16")


class Project:
    def __init__(self, folder, environment):
        self.command = ["docker", "compose"] if works("docker", "compose", "version") else [
            "docker-compose"]
        if not shutil.which(self.command[0]):
            pytest.skip("needs Docker Compose")
        self.name = f"ncmix-test-{uuid.uuid4().hex[:8]}"
        self.options = {"cwd": folder, "timeout": BUILD_SECONDS,
                        "env": {**environment, "NCMIX_SUBNET": free_subnet()}}

    def compose(self, *arguments):
        return run(*self.command, "-p", self.name, *arguments, **self.options)

    def container(self, service):
        return docker("ps", "-aq", "--filter", f"label=com.docker.compose.project={self.name}",
                      "--filter", f"label=com.docker.compose.service={service}").strip()

    def inspect(self, service):
        return json.loads(docker("inspect", self.container(service)))[0]

    def execute(self, service, *command, **options):
        return docker("exec", self.container(service), *command, **options)

    def reports(self, receiver):
        """(datagrams, lost so far) for each interval that a receiver has printed."""
        return [(int(count), int(lost)) for count, lost in
                re.findall(r"(\d+) datagrams; so far (\d+) lost", docker(
                    "logs", self.container(receiver)))]

    def await_traffic(self, receivers, flowing=True):
        """Waits for an interval that began after the call: with traffic and no loss, or silent."""
        def seen(receiver):
            reports = self.reports(receiver)[known[receiver]:]
            return any(count > 0 and lost == before if flowing else count == 0
                       for (_, before), (count, lost) in zip(reports, reports[1:]))

        known = {receiver: len(self.reports(receiver)) for receiver in receivers}
        for receiver in receivers:
            wait_for(lambda: seen(receiver), f"{'traffic' if flowing else 'silence'} at {receiver}")


@contextlib.contextmanager
def running(folder, environment):
    project = Project(folder, environment)
    try:
        project.compose("up", "-d")
        yield project
    finally:
        print(project.compose("logs", "--no-color", "--tail", "15").stdout)
        project.compose("down", "--volumes", "--timeout", "0")


@pytest.fixture(scope="module")
def butterfly(environment):
    with running(ROOT, environment) as project:
        project.execute("t1", "ncmix", "wait", "/etc/ncmix", "--settled", "--timeout", "50")
        yield project


def test_the_butterfly_mixes_and_every_receiver_gets_its_flow(butterfly):
    plan = json.loads(butterfly.execute("t1", "ncmix", "plan", "/etc/ncmix", "--json"))
    assert plan["cost"] == 7
    assert [edge["x"] for edge in plan["edges"] if edge["from"] == "r1"] == [["a", "b"]]
    butterfly.await_traffic(RECEIVERS)


def test_nodes_are_healthy_unprivileged_and_share_networks_with_neighbours_only(butterfly):
    for node in NODES:
        wait_for(lambda: butterfly.inspect(node)["State"]["Health"]["Status"] == "healthy",
                 f"{node} to be healthy")
    networks = {node: set(butterfly.inspect(node)["NetworkSettings"]["Networks"]) for node in NODES}
    assert [len(networks["r1"] & networks[node]) for node in NODES] == [1, 1, 3, 1, 0, 0]
    assert butterfly.execute("r1", "stat", "-c", "%u", "/proc/1").strip() != "0"
    assert butterfly.execute("r1", "cat", "/proc/1/comm").strip() == "ncmixd"


def test_the_page_runs_only_when_asked_for_and_draws_every_container(butterfly):
    assert not butterfly.container("web")
    page = Client(free_ports())
    butterfly.options["env"]["NCMIX_WEB"] = str(page.port)
    try:
        butterfly.compose("up", "-d", "web")
        wait_for(lambda: page.url in docker("logs", butterfly.container("web")), "the page")
        wait_for(lambda: page.states() == dict.fromkeys(NODES, "running"), "every node")
        wait_for(lambda: page.api("state")["layout"], "the layout")
        assert {node["name"] for node in page.api("layout")["graph"]["nodes"]} == set(NODES)
    finally:
        butterfly.compose("rm", "--stop", "--force", "web")


def test_the_health_check_fails_without_a_daemon(butterfly):
    shell = butterfly.inspect("r1")["Config"]["Healthcheck"]["Test"][1]
    butterfly.execute("r1", "sh", "-c", shell)
    docker("run", "--rm", "--network", "none", "-v", f"{ROOT}/docker/butterfly:/etc/ncmix:ro",
           "-e", "NCMIX_CONFIG=/etc/ncmix/r1.ini", butterfly.inspect("r1")["Image"],
           "sh", "-c", shell, status=1)


def test_traffic_returns_after_a_node_stops_and_the_key_stays(butterfly):
    key = butterfly.execute("r1", "sha256sum", "/var/lib/ncmix/network.key")
    butterfly.compose("stop", "r1")
    assert butterfly.inspect("r1")["State"]["ExitCode"] == 0
    butterfly.await_traffic(["recv-t1-b", "recv-t2-a"], flowing=False)
    butterfly.await_traffic(["recv-t1-a", "recv-t2-b"])
    butterfly.compose("up", "-d")
    butterfly.await_traffic(RECEIVERS)
    assert butterfly.execute("r1", "sha256sum", "/var/lib/ncmix/network.key") == key


def test_traffic_returns_after_a_source_and_a_terminal_are_killed(butterfly):
    containers = [butterfly.container(node) for node in ("s1", "t2")]
    docker("kill", *containers)
    docker("start", *containers)
    butterfly.await_traffic(RECEIVERS)


def test_a_generated_project_with_awkward_names_routes_around_a_dead_relay(tmp_path, environment):
    (tmp_path / "network.ini").write_text(
        "[network]\nrate = 1mbit\n[flow F]\nsource = 1\n[terminal no]\ndemands = F\n"
        "[link 1 a]\n[link a no]\n[link 1 A]\ncost = 5\n[link A no]\n")
    info = ncmix_json("generate", tmp_path / "network.ini", "-o", tmp_path / "out",
                      "--layout", "compose")
    with running(tmp_path / "out", environment) as project:
        project.execute("no", "ncmix", "wait", "/etc/ncmix", "--settled", "--timeout", "50")
        project.await_traffic(["recv-no-f"])
        docker("kill", project.container({n["name"]: n["service"] for n in info["nodes"]}["a"]))
        project.await_traffic(["recv-no-f"])


def test_with_node_keys_each_container_can_read_its_own_and_no_other(tmp_path, environment):
    (tmp_path / "network.ini").write_text(
        "[network]\ntimeout = 10s\n[link .a r]\nduplex = yes\n[link r b]\nduplex = yes\n"
        "[node .a]\nip = fd77::1/64\n[node b]\nip = fd77::2/64\n[tunnel .a b]\n")
    nodes = ncmix_json("generate", tmp_path / "network.ini", "-o", tmp_path / "out",
                       "--layout", "compose", "--node-keys")["nodes"]
    with running(tmp_path / "out", environment) as project:
        project.execute("r", "ncmix", "wait", "/etc/ncmix/r.ini", "--timeout", "50")
        project.execute("b", "ping", "-c1", "-w30", "fd77::1")
        for node in nodes:
            status = json.loads(project.execute(node["service"], "ncmix", "status", "--json",
                                                f"/etc/ncmix/{node['name']}.ini"))
            assert status["public_key"] == node["public_key"]
            assert all(link["node_keys"] for link in status["neighbors"])
            found = project.execute(node["service"], "find", "/etc", "/var", "/run",
                                    "-name", "*.private", status=None)
            assert found.split() == [f"/var/lib/ncmix-node/{node['name']}.private"]


def test_parallel_links_have_a_network_each_and_one_is_cut_by_name(tmp_path, environment):
    (tmp_path / "network.ini").write_text(
        "[flow a]\nsource = s\n[terminal t]\ndemands = a\n[link s t]\ncost = 2\n[link s t lte]\n")
    ncmix_json("generate", tmp_path / "network.ini", "-o", tmp_path / "out", "--layout", "compose")
    with running(tmp_path / "out", environment) as project:
        def await_states(*states):
            wait_for(lambda: states == tuple(link["state"] for link in json.loads(project.execute(
                "t", "ncmix", "status", "/etc/ncmix/t.ini", "--json"))["neighbors"]), str(states))

        project.execute("t", "ncmix", "wait", "/etc/ncmix", "--settled", "--timeout", "50")
        for verb, state in (("disconnect", "down"), ("connect", "up")):
            docker("network", verb, f"{project.name}_s--t--lte", project.container("s"))
            await_states("up", state)
            project.await_traffic(["recv-t-a"])


def test_relays_of_a_protected_network_are_killed_and_nothing_is_lost(tmp_path, environment):
    """Without a spare, a flow would stop for `timeout`, which is longer than `latency`."""
    (tmp_path / "network.ini").write_text("[network]\nlatency = 500ms\ntimeout = 2s\n" + (
        CONF / "three-relays.ini").read_text())
    ncmix_json("generate", tmp_path / "network.ini", "-o", tmp_path / "out", "--layout", "compose")
    receivers = ["recv-t-a", "recv-t-b"]
    with running(tmp_path / "out", environment) as project:
        def lost():
            project.await_traffic(receivers)
            return [project.reports(receiver)[-1][1] for receiver in receivers]

        def await_protection():
            project.execute("t", "ncmix", "wait", "/etc/ncmix", "--protected", "--timeout", "50")

        def protection():
            status = project.execute("t", "ncmix", "status", "/etc/ncmix/t.ini", "--json")
            return {demand["protection"] for demand in json.loads(status)["demands"]}

        await_protection()
        before = lost()
        for relay in ("r1", "r2"):  # at least one has a working path
            project.compose("kill", relay)
            wait_for(lambda: protection() == {"unprotected"}, "the status to say so")
            project.compose("start", relay)
            await_protection()
        assert lost() == before


def test_a_tunnel_carries_ping_and_tcp_and_only_its_ends_have_the_one_capability(tmp_path,
                                                                                 environment):
    (tmp_path / "network.ini").write_text(
        "[network]\ntimeout = 10s\n[link a r]\nduplex = yes\n[link r b]\nduplex = yes\n"
        "[node a]\nip = 10.77.0.1/24, fd77::1/64\n[node b]\nip = 10.77.0.2/24, fd77::2/64\n"
        "[tunnel a b]\n")
    ncmix_json("generate", tmp_path / "network.ini", "-o", tmp_path / "out", "--layout", "compose")
    with running(tmp_path / "out", environment) as project:
        for node in "ar":
            project.execute(node, "ncmix", "wait", "/etc/ncmix", "--timeout", "50")
        project.execute("a", "ping", "-c1", "-w30", "-s3000", "fd77::2")
        project.execute("b", "iperf3", "--server", "--one-off", "--daemon")
        wait_for(lambda: project.execute("b", "ss", "-Hltn", "sport = 5201"), "iperf3 to listen")
        report = json.loads(project.execute("a", "iperf3", "-c", "10.77.0.2", "-t1", "--json"))
        assert report["end"]["sum_received"]["bytes"] > 0

        for node, capabilities in (("a", 1 << CAP_NET_ADMIN), ("r", 0)):
            status = dict(line.split(":") for line in
                          project.execute(node, "cat", "/proc/1/status").splitlines())
            assert status["Uid"].split() == ["7400"] * 4 and int(status["NoNewPrivs"]) == 1
            assert int(status["CapPrm"], 16) == capabilities
        wait_for(lambda: project.inspect("a")["State"]["Health"]["Status"] == "healthy", "health")
