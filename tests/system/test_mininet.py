"""The Mininet testbed, on the real Mininet."""
import contextlib
import json
import os
import re
import select
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from browser import Client
from harness import (BIN, CONF, PATIENCE, ROOT, assert_no_sanitizer_report, free_ports,
                     needs_program, needs_root, run, wait_for)
from namespace import Namespace

sys.path.insert(0, str(ROOT / "testbed"))
os.environ["NCMIX_BIN"] = str(BIN)

import ncmix_mininet  # noqa: E402

pytestmark = [needs_root, needs_program("mnexec", "iperf", "iperf3", "ping", "nft")]

COMMAND = ROOT / "testbed" / "ncmix-mininet"
UDP_SEGMENT = 103
SO_RCVBUFFORCE = 33
# A daemon on a busy machine may be slow, which must not count as a dead link or a lost datagram.
PATIENT = "[network]\nrate = 2mbit\nlatency = 2s\ntimeout = 20s\n"

LONG = "a.node-with_a.name-of-31-chars."
FAULTY = PATIENT + f"""patience = 1
[flow a]
source = s
[terminal t.1]
demands = a
[link s {LONG}]
capacity = 2
[link {LONG} t.1]
delay = 40ms
[link t.1 {LONG}]
delay = 150ms
[link s lossy]
loss = 10%
capacity = 20
[link s far]
loss = 10%
capacity = 20
delay = 2ms
[link far s]
capacity = 24
"""
PAIR = PATIENT + """patience = 1
[flow a]
source = s
[terminal t.1]
demands = a
[link s t.1]
delay = 1ms
"""


def write(folder, text):
    (folder / "network.ini").write_text(text)
    return folder / "network.ini"


@contextlib.contextmanager
def running(folder, text):
    with ncmix_mininet.Testbed(write(folder, text), folder=folder / "nodes") as testbed:
        assert testbed.wait() == []
        yield testbed
        testbed.check_daemons()
    for log in testbed.folder.glob("*.log"):
        assert_no_sanitizer_report(log.read_text())


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    with running(tmp_path_factory.mktemp("faulty"), FAULTY) as testbed:
        yield testbed


def listen(host, address):
    receiver = Namespace.socket(host)
    receiver.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 32 << 20)
    receiver.settimeout(PATIENCE)
    receiver.bind(address)
    return receiver


@contextlib.contextmanager
def across(testbed, node, neighbor):
    """A socket at each end of a link. What the first sends goes to the second."""
    with Namespace.socket(testbed.net[node]) as sender, \
            listen(testbed.net[neighbor], (testbed.ports[neighbor, node].address, 0)) as receiver:
        sender.connect(receiver.getsockname())
        yield sender, receiver


def read_to_the_end(sender, receiver):
    """All that is on its way. The link keeps its order, so a marker that arrives is the end."""
    datagrams = []
    deadline = time.monotonic() + PATIENCE
    while not datagrams or datagrams[-1] != b"end":
        assert time.monotonic() < deadline
        if select.select([receiver], [], [], 0.05)[0]:
            datagrams.append(receiver.recv(65536))
        else:
            sender.send(b"end")
    return datagrams[:-1]


@pytest.mark.parametrize("node, neighbor, payload_bps", [("s", LONG, 4e6), (LONG, "t.1", 2e6)])
def test_a_flood_of_gso_batches_gets_capacity_times_rate_and_at_most_15_percent(
        faulty, node, neighbor, payload_bps):
    queue, = (each for each in json.loads(faulty.net[node].cmd(
        "tc -json qdisc show dev", faulty.ports[node, neighbor].interface))
        if each["kind"] == "tbf")
    assert 1.13 * payload_bps < 8 * queue["options"]["rate"]
    assert 8 * (queue["options"]["rate"] + queue["options"]["burst"]) <= 1.15 * payload_bps + 8

    with across(faulty, node, neighbor) as (sender, receiver):
        sender.setsockopt(socket.SOL_UDP, UDP_SEGMENT, 1000)
        start = time.monotonic()
        for _ in range(40):
            sender.send(bytes(50_000))
        frames = read_to_the_end(sender, receiver)
        seconds = max(time.monotonic() - start, 1)
    assert frames and 8 * len(frames) * (1000 + 42) <= 1.15 * payload_bps * seconds


def test_opposite_links_each_have_their_own_rate(faulty):
    for node, neighbor, payload_bps in ("s", "far", 40e6), ("far", "s", 48e6):
        queue, = (each for each in json.loads(faulty.net[node].cmd(
            "tc -json qdisc show dev", faulty.ports[node, neighbor].interface))
            if each["kind"] == "tbf")
        assert 1.13 * payload_bps < 8 * queue["options"]["rate"] < 1.15 * payload_bps


@pytest.mark.parametrize("node, neighbor", [("s", "lossy"), ("lossy", "s"), ("s", "far")])
def test_loss_is_in_force_each_way_and_takes_single_packets_of_a_batch(faulty, node, neighbor):
    batches, size = 100, 50
    before = faulty.counters(node, neighbor)
    with across(faulty, node, neighbor) as (sender, receiver):
        sender.setsockopt(socket.SOL_UDP, UDP_SEGMENT, 100)
        for batch in range(batches):
            sender.send(bytes([batch]) * 100 * size)
        arrived = read_to_the_end(sender, receiver)
    lost = batches * size - len(arrived)
    # The kernel draws the losses. These bounds are seven standard deviations from the mean.
    assert 350 < lost < 650
    assert len(set(arrived)) == batches
    assert lost <= faulty.counters(node, neighbor)["lost"] - before["lost"] < lost + 50


def test_opposite_links_each_have_their_own_loss(faulty):
    with across(faulty, "far", "s") as (sender, receiver):
        for _ in range(200):
            sender.send(b"whole")
        assert len(read_to_the_end(sender, receiver)) == 200
    assert faulty.counters("far", "s")["lost"] == 0


def test_opposite_links_each_have_their_own_delay(faulty):
    def least_delay(node, neighbor):
        delays = []
        with across(faulty, node, neighbor) as (sender, receiver):
            for _ in range(5):
                start = time.monotonic()
                sender.send(b"ping")
                receiver.recv(16)
                delays.append(time.monotonic() - start)
        return min(delays)

    there, back = least_delay(LONG, "t.1"), least_delay("t.1", LONG)
    assert there >= 0.040 and back >= 0.150 and there < back


def test_a_killed_daemon_is_reported_and_can_be_started_again(faulty):
    faulty.daemons[LONG].kill()
    faulty.daemons[LONG].wait()
    with pytest.raises(ncmix_mininet.TestbedError, match=f"daemon of {LONG} has ended"):
        faulty.wait()
    faulty.start_daemon(LONG)
    assert faulty.wait() == []
    flow, = ncmix_mininet.measure(faulty, 0.3)["terminals"][0]["flows"]
    assert flow["received"] == flow["sent"] > 0


@needs_program("ffmpeg")
def test_mpeg_ts_crosses_the_butterfly_byte_for_byte_with_5_percent_loss(tmp_path):
    text = PATIENT + (CONF / "butterfly.ini").read_text().replace("cost = 1", "loss = 5%")
    with running(tmp_path, text) as testbed, contextlib.ExitStack() as stack:
        receivers = [stack.enter_context(listen(
            testbed.net[sink["node"]], ("127.0.0.1", int(sink["deliver"].split(":")[1]))))
            for sink in testbed.layout["sinks"]]
        senders = [testbed.spawn(
            source["node"], "ffmpeg", "-v", "error", "-re", "-f", "lavfi", "-i", picture, "-t", 4,
            "-map", 0, "-c:v", "mpeg2video", "-b:v", "1M", "-f", "tee",
            f"[f=mpegts]{source['flow']}.ts|[f=mpegts]udp://{source['listen']}?pkt_size=1316",
            cwd=tmp_path)
            for source, picture in zip(testbed.layout["sources"], ["testsrc2", "testsrc=r=30"])]
        for sender in senders:
            assert sender.wait(PATIENCE) == 0, sender.stderr.read()

        assert len(receivers) == 4
        for sink, receiver in zip(testbed.layout["sinks"], receivers):
            sent, arrived = (tmp_path / f"{sink['flow']}.ts").read_bytes(), b""
            while len(arrived) < len(sent) and sent.startswith(arrived):
                arrived += receiver.recv(65536)
            assert len(sent) > 200_000 and arrived == sent
        for link in testbed.layout["links"]:
            assert testbed.counters(link["from"], link["to"])["lost"] > 0
        assert sum(node["mixed_packets"] for node in testbed.ncmix("status")["nodes"]) > 0


@pytest.mark.parametrize("network, scheme, demands, status", [
    ("butterfly", "mixing", 4, 0), ("butterfly", "routing", 4, 3),
    ("three-terminals", "mixing", 5, 0), ("three-terminals", "routing", 5, 3)])
def test_mixing_serves_every_demand_over_limited_links_and_routing_does_not(
        tmp_path, network, scheme, demands, status):
    path = write(tmp_path, PATIENT.replace("2s", "400ms") + (CONF / f"{network}.ini").read_text())
    report = json.loads(run(COMMAND, path, "--traffic", 1, "--scheme", scheme, "--rate", "1mbit",
                            "--json", status=status).stdout)
    flows = {(terminal["name"], flow["flow"]): flow
             for terminal in report["terminals"] for flow in terminal["flows"]}
    assert (report["scheme"], report["rate_bps"], len(flows)) == (scheme, 1e6, demands)
    assert {key for key, flow in flows.items() if not flow["received"]} == {
        (demand["terminal"], demand["flow"]) for demand in report["unserved"]}
    assert {link["limit_bps"] for link in report["links"]} == {1.15e6}


def test_the_prompt_runs_commands_on_a_host_with_a_dotted_name(tmp_path):
    with subprocess.Popen([COMMAND, write(tmp_path, PAIR)], text=True, stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                          env={**os.environ, "HOME": str(tmp_path)}) as process:
        process.stdin.write("t.1 ip -brief address | cat; ncmix wait $NCMIX_DIR; echo end\n")
        process.stdin.flush()
        output = ""
        while not output.endswith("end\n") and "Unknown command" not in output:
            output += (line := process.stdout.readline())
            assert line, output
        process.communicate("exit\n", PATIENCE)
    assert re.search("to-s.* 10.0.0.2/30", output) and "Every demand is served" in output
    assert process.returncode == 0


def test_bandwidth_gives_the_lanes_and_the_limit_and_the_page_shows_the_hosts(tmp_path):
    """With no `rate`, a unit is what fits the narrowest link."""
    text = ("[network]\ntimeout = 20s\npatience = 1\n[flow a]\nsource = s\n[terminal t]\n"
            "demands = a\n[link s r]\nbandwidth = 2.3mbit\n[link r t]\nbandwidth = 8mbit\n")
    with running(tmp_path, text) as testbed:
        assert [link["capacity"] for link in testbed.layout["links"]] == [1, 3]
        assert [testbed.ports[way].limit_bps for way in [("s", "r"), ("r", "t")]] == [2.3e6, 8e6]
        [queue] = json.loads(run("nsenter", "--net", f"--target={testbed.net['r'].pid}",
                                 *"tc -json qdisc show dev to-t".split()).stdout)
        assert 7.9e6 < 8 * queue["options"]["rate"] <= 8e6
        port = free_ports()
        assert testbed.serve_page(str(port)) == f"http://127.0.0.1:{port}/"
        assert Client(port).states() == dict.fromkeys("srt", "running")
        assert "--listen" in run(COMMAND, CONF / "trunk.ini", "--web", port, status=1).stderr


def test_the_prompt_cuts_one_link_by_name(tmp_path):
    commands = "link s t.1 sat down\nlink s t.1 lte down\ns ip -br link show up | cat; echo end\n"
    with subprocess.Popen([COMMAND, write(tmp_path, PAIR + "[link s t.1 lte]\n")], text=True,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                          env={**os.environ, "HOME": str(tmp_path)}) as process:
        process.stdin.write(commands)
        process.stdin.flush()
        output = ""
        while not output.endswith("end\n"):
            output += (line := process.stdout.readline())
            assert line, output
        process.communicate("exit\n", PATIENCE)
    assert "there is no link [s t.1 sat]" in output
    assert re.findall(r"to-t\.1[-a-z]*", output) == ["to-t.1"]


def children(pid):
    return Path(f"/proc/{pid}/task/{pid}/children").read_text().split()


@pytest.mark.parametrize("number, processes", [
    (signal.SIGINT, 2), (signal.SIGINT, 7), (signal.SIGTERM, 7), (signal.SIGKILL, 7)])
def test_a_signal_leaves_nothing_behind_and_other_testbeds_alone(tmp_path, faulty, number,
                                                                 processes):
    """Two processes are a testbed half built. Seven are hosts, a wire, daemons and iperf."""
    (scratch := tmp_path / "scratch").mkdir()
    with subprocess.Popen([COMMAND, write(tmp_path, PAIR), "--traffic", str(PATIENCE)], text=True,
                          stderr=subprocess.PIPE, start_new_session=True,
                          env={**os.environ, "TMPDIR": str(scratch)}) as process:
        handles = []
        for pid in wait_for(lambda: len(now := children(process.pid)) >= processes and now,
                            "the testbed's processes"):
            with contextlib.suppress(ProcessLookupError):
                handles.append(os.pidfd_open(int(pid)))
        assert list(scratch.iterdir())
        os.killpg(process.pid, number)
        assert "Traceback" not in process.communicate(timeout=PATIENCE)[1]
    for handle in handles:
        assert select.select([handle], [], [], PATIENCE)[0], "a process outlived the testbed"
        os.close(handle)
    if number != signal.SIGKILL:
        assert process.returncode == 128 + number and not list(scratch.iterdir())
    faulty.check_daemons()


def test_mininet_does_not_get_to_change_the_machines_sysctls(tmp_path, monkeypatch):
    monkeypatch.setattr("mininet.net.Mininet.inited", False)
    monkeypatch.setattr("mininet.net.fixLimits", lambda: pytest.fail("fixLimits was called"))
    with running(tmp_path, PAIR) as testbed:
        assert {host.name for host in testbed.net.hosts} == {"s", "t.1"}


@pytest.mark.parametrize("inherited, most", [("32", 1024), ("$(ulimit -Hn)", 8192)])
def test_hosts_start_with_enough_descriptors_and_not_with_all_there_are(tmp_path, inherited, most):
    network = write(tmp_path, PAIR + "".join(f"[node idle{i}]\n" for i in range(16)))
    done = run("bash", "-c", f'ulimit -Sn {inherited}; exec /usr/bin/python3 -Bc "$0" "$1"', """
import sys, ncmix_mininet
with ncmix_mininet.Testbed(sys.argv[1]) as testbed:
    print(testbed.net["s"].cmd("ulimit -Sn"))""", network, cwd=ROOT / "testbed")
    assert int(done.stdout) <= most


def test_a_piped_file_without_a_rate_gets_the_default_and_a_note():
    done = run(COMMAND, "/dev/stdin", "--traffic", 0.1, "--json",
               input=PAIR.replace("rate = 2mbit", ""))
    assert json.loads(done.stdout)["rate_bps"] == 10e6 and "gives no rate" in done.stderr


@pytest.mark.parametrize("text, options, message", [
    (PAIR + "los = 5%\n", [], 'network.ini:12: unknown key "los"'),
    (PAIR, ["--scheme", "mixin"], "--scheme"),
    (PAIR, ["--rate", "fast"], "--rate"),
    (PAIR, ["--traffic", "0"], "must be from"),
    (PAIR, ["--json"], "need --traffic")])
def test_bad_input_is_named(tmp_path, text, options, message):
    assert message in run(COMMAND, write(tmp_path, text), *options, status=2).stderr


def test_a_fault_that_cannot_be_applied_is_an_error(tmp_path):
    (tools := tmp_path / "tools").mkdir()
    (tools / "nft").write_text("#!/bin/sh\necho 'no nf_tables in this kernel' >&2; exit 1\n")
    (tools / "nft").chmod(0o755)
    network = write(tmp_path, PAIR.replace("delay = 1ms", "loss = 1%"))
    done = run(COMMAND, network, "--traffic", 1, status=1,
               env={**os.environ, "PATH": f"{tools}:{os.environ['PATH']}", "TMPDIR": str(tools)})
    assert "no nf_tables in this kernel" in done.stderr
    assert [path.name for path in tools.iterdir()] == ["nft"]


def test_a_delay_with_neither_netem_nor_tap_devices_is_an_error(tmp_path, namespace):
    (tools := tmp_path / "tools").mkdir()
    (tools / "tc").write_text("#!/bin/sh\nexit 1\n")
    (tools / "tc").chmod(0o755)
    namespace.run("mount", "-t", "tmpfs", "none", "/dev/net")
    done = namespace.run(COMMAND, write(tmp_path, PAIR), "--traffic", 1, status=1,
                         env={**os.environ, "PATH": f"{tools}:{os.environ['PATH']}"})
    assert "cannot delay the link of s and t.1" in done.stderr and "modprobe tun" in done.stderr


def test_parallel_links_each_carry_a_unit_and_one_is_cut_by_name(tmp_path):
    text = (PATIENT + "patience = 1\n[flow a]\nsource = s\nunits = 3\n[terminal t]\ndemands = a\n"
            "[link s t]\n[link s t lte]\ndelay = 20ms\n[link s t sat]\ndelay = 50ms\n")
    with running(tmp_path, text) as testbed:
        report = ncmix_mininet.measure(testbed, 1)
        flow = report["terminals"][0]["flows"][0]
        assert flow["received"] == flow["sent"] and flow["out_of_order"] == 0
        assert [link.get("link") for link in report["links"]] == [None, "lte", "sat"]
        assert all(link["bytes"] > flow["sent"] * report["size"] / 4 for link in report["links"])

        def up():
            return re.findall(r"(to-t[-a-z]*)", run(
                "nsenter", "--net", f"--target={testbed.net['s'].pid}", "ip", "-brief", "link",
                "show", "up").stdout)
        testbed.cut("t", "s", "lte")
        assert sorted(up()) == ["to-t", "to-t-sat"]
        testbed.mend("s", "t", "lte")
        flow = ncmix_mininet.measure(testbed, 0.3)["terminals"][0]["flows"][0]
        assert flow["received"] == flow["sent"]
        with pytest.raises(ncmix_mininet.TestbedError, match=r"no link \[s t dsl\]; s has \[s t\]"):
            testbed.cut("s", "t", "dsl")


def test_a_relay_of_a_protected_network_is_killed_and_nothing_is_lost(tmp_path):
    """The dead relay is never given up on, so only the spare can save the flows."""
    network = write(tmp_path, PATIENT + (CONF / "three-relays.ini").read_text())
    for relay in ("r1", "r2"):  # at least one has a working path
        report = json.loads(run(COMMAND, network, "--traffic=1", "--kill", relay, "--json").stdout)
        assert all(flow["received"] == flow["sent"] > 0 for flow in report["terminals"][0]["flows"])
        sent = {link["from"]: link["bytes"] for link in report["links"] if link["to"] == "t"}
        assert sent[relay] < 0.9 * sent["r3"]
    assert "no node r4" in run(COMMAND, network, "--traffic=1", "--kill=r4", status=2).stderr


@pytest.mark.parametrize("example", ["tunnel.ini", "satellite.ini"])
@pytest.mark.usefixtures("kernel_icmp")
def test_the_tunnel_examples_carry_tcp_both_ways_and_lose_no_ping(tmp_path, example):
    text = re.sub(r"(?m)^(rate|latency) = .*\n", "", (CONF / example).read_text())
    network = write(tmp_path, text.replace("[network]\n", PATIENT))
    report = json.loads(run(COMMAND, network, "--traffic=2", "--json").stdout)
    [tunnel] = report["tunnels"]
    assert tunnel["there_bps"] > 0 and tunnel["back_bps"] > 0
    assert tunnel["answered"] == tunnel["pings"] > 0
    assert tunnel["rtt_ms"] >= sum(link["delay_ms"] for link in report["links"])
    assert all(link["lost"] > 0 for link in report["links"] if link["loss"])


def test_a_tunnel_is_measured_in_the_family_that_its_ends_share_and_one_with_no_path_is_not(
        tmp_path):
    network = write(tmp_path, PATIENT + "patience = 1\n[link a b]\nduplex = yes\n[link a c]\n"
                    "[node a]\nip = 10.77.0.1/24, fd77::1/64\n[node b]\n"
                    "ip = fd77::2/64\n[node c]\nip = 10.77.0.3/24\n[tunnel a b]\n[tunnel a c]\n")
    done = run(COMMAND, network, "--traffic=1", status=3)
    assert "a does not get flow c>a" in done.stderr and "TERMINAL" not in done.stdout
    assert re.search(r"(?m)^a b +\S+ +\S+ +\d+ +(\d+) +\1 +[\d.]+ ms$", done.stdout), done.stdout
    assert re.search(r"(?m)^a c +0.00 +0.00 +0 +0 +0 +-$", done.stdout), done.stdout
