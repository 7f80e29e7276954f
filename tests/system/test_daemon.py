"""ncmixd as a process: its files, sockets, signals and log, and a machine that misbehaves."""
import contextlib
import fcntl
import glob
import json
import os
import signal
import socket
import stat
import time

import pytest

from harness import NCMIX, NCMIXD, PATIENCE, ncmix, needs_program, run, wait_for
from network import Network, start_process, udp_socket
from traffic import Stream, Traffic, carry


def share_of_a_core(daemon):
    """Over the next second. Near 1 if it spins; the benchmarks measure how near 0 it is."""
    before = daemon.cpu_seconds()
    time.sleep(1)
    return daemon.cpu_seconds() - before


def test_usage_and_a_faulty_file_exit_2_with_the_cause(tmp_path):
    assert "--key-file" in run(NCMIXD, "--help").stdout
    assert run(NCMIXD, "--version").stdout.split()[1] == ncmix("--version").stdout.split()[1]
    assert "-c NODE.ini" in run(NCMIXD, status=2).stderr
    assert "--frob" in run(NCMIXD, "--frob", status=2).stderr
    file = tmp_path / "n.ini"
    assert "No such file" in run(NCMIXD, "-c", file, status=2).stderr
    file.write_text("[node]\nname = n\n[neighbor m]\nadress = 127.0.0.1:1\n")
    assert 'n.ini:4: unknown key "adress"' in run(NCMIXD, "-c", file, status=2).stderr


def test_check_prints_what_a_file_means_and_refuses_an_open_key(make_network):
    network = make_network("pair")
    daemon = network["s"]
    clean = run(NCMIXD, "-c", daemon.file, "--check").stdout
    assert "[neighbor t]" in clean and str(daemon.control) in clean
    assert not daemon.control.exists()
    lines = ["# " + "long " * 2000, *daemon.file.read_text().splitlines()]
    daemon.file.write_text("".join(f"   {line}\r\n" for line in lines))
    assert run(NCMIXD, "-c", daemon.file, "--check").stdout == clean
    (network.folder / "network.key").chmod(0o644)
    assert "chmod 600" in run(NCMIXD, "-c", daemon.file, "--check", status=2).stderr


def test_a_second_copy_refuses_to_start_and_a_stale_socket_is_replaced(make_network):
    network = make_network("pair").start().wait()
    daemon = network["s"]
    assert stat.S_IMODE(daemon.control.stat().st_mode) == 0o600
    assert "already running" in run(NCMIXD, "-c", daemon.file, status=1).stderr
    assert daemon.status()["pid"] == daemon.pid
    daemon.kill()
    assert daemon.control.exists()
    daemon.start()
    assert daemon.status()["pid"] == daemon.pid


def test_a_taken_port_or_a_file_in_the_way_stops_it_starting(make_network):
    daemon = make_network("pair")["s"]
    with udp_socket("127.0.0.1") as taken:
        taken.bind(daemon.address)
        assert "already in use" in run(NCMIXD, "-c", daemon.file, status=1).stderr
    daemon.control.write_text("precious")
    assert "in the way" in run(NCMIXD, "-c", daemon.file, status=1).stderr
    assert daemon.control.read_text() == "precious"


def test_a_folder_with_a_long_and_odd_path_works(make_network, tmp_path):
    text = make_network("pair").file.read_text()
    with Network(text, tmp_path / ("ü x" * 50) / ("y" * 200)) as network:
        assert network.start().wait().plan()["cost"] == 1
        network["s"].reload()
    assert not list(network.folder.glob("*.sock"))


def test_slow_and_faulty_clients_do_not_hold_up_the_control_socket(make_network):
    network = make_network("pair").start().wait()
    daemon = network["s"]
    with contextlib.ExitStack() as stack:
        silent = [stack.enter_context(daemon.connect()) for _ in range(40)]
        with daemon.connect() as impatient:
            impatient.sendall(b"status\n")
        with daemon.connect() as endless, pytest.raises(ConnectionError):
            endless.sendall(b"x" * 10_000_000)
        with daemon.connect() as confused:
            confused.sendall(b"\xff\0stat")
            confused.sendall(b"us\n")
            assert json.load(confused.makefile())["result"] == "bad_input"
        assert silent[0].recv(1) == b""
        assert daemon.status()["name"] == "s"
        carry(network)


def test_the_key_is_in_no_log_or_status(make_network):
    network = make_network("pair")
    network["s"].start("--verbose")
    network.start().wait()["s"].reload()
    told = (network["s"].log() + json.dumps(network["s"].status())
            + run(NCMIXD, "-c", network["s"].file, "--check").stdout)
    assert "reloaded" in told and (network.folder / "network.key").read_text()[:12] not in told


def test_forwarding_and_stopping_go_on_when_nobody_reads_standard_error(make_network):
    network = make_network("line")
    reader, writer = os.pipe()
    with open(reader, "rb") as log, open(writer, "wb") as shared:
        fcntl.fcntl(shared, fcntl.F_SETPIPE_SZ, 4096)
        network["r"].start(stderr=shared)
        network.start().wait()

        def log_overflows():
            for _ in range(50):
                with network["r"].connect() as client:
                    client.sendall(b"reload\n")
                    client.recv(100)
            return network["r"].status()["log_lines_dropped"]
        wait_for(log_overflows, "the log to fill")
        carry(network)
        assert os.get_blocking(writer)
        network.stop()
        assert b"listening" in log.readline()


def test_it_runs_with_its_standard_streams_closed(make_network):
    network = make_network("pair")
    network["s"].start(preexec_fn=lambda: os.closerange(0, 3))
    carry(network.start().wait())


def test_a_second_signal_stops_it_without_waiting_for_neighbours(make_network):
    network = make_network("line").start().wait()
    # Both signals are pending as it wakes, so a busy machine cannot let it leave between them.
    network["r"].signal(signal.SIGSTOP, signal.SIGINT, signal.SIGTERM, signal.SIGCONT)
    network["r"].join(0)
    assert network["r"].log().endswith("stopped without waiting for traffic to move\n")
    network["s"].stop()
    assert network["s"].log().endswith(" stopped\n")


def test_systemd_hears_of_readiness_reloads_the_watchdog_and_stopping(make_network):
    daemon = make_network("pair")["s"]
    name = f"ncmix-test-{os.getpid()}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind("\0" + name)
        manager.settimeout(PATIENCE)

        def news():
            return next(text for text in iter(lambda: manager.recv(200), b"")
                        if text != b"WATCHDOG=1")
        daemon.start(env=os.environ | {"NOTIFY_SOCKET": "@" + name, "WATCHDOG_USEC": "400000"})
        assert manager.recv(200) == b"READY=1" and daemon.control.exists()
        assert [manager.recv(200), manager.recv(200)] == [b"WATCHDOG=1"] * 2
        daemon.signal(signal.SIGHUP)
        assert news().startswith(b"RELOADING=1\nMONOTONIC_USEC=") and news() == b"READY=1"
        daemon.signal(signal.SIGTERM)
        assert news() == b"STOPPING=1"
        daemon.join(0)


def test_an_idle_daemon_sleeps(make_network):
    network = make_network("butterfly", timeout="600ms").start().wait()
    carry(network)
    wakes = network["r1"].proc_status("voluntary_ctxt_switches")
    assert share_of_a_core(network["r1"]) < 0.1
    assert network["r1"].proc_status("voluntary_ctxt_switches") - wakes < 300


def test_a_burst_that_overflows_a_socket_shows_in_the_status(make_network):
    network = make_network("pair").start().wait()
    daemon = network["s"]
    granted = daemon.status()["sources"][0]["receive_buffer_bytes"]
    assert granted == daemon.status()["port"]["receive_buffer_bytes"] > 200_000
    count = granted // 60000 + 50
    daemon.signal(signal.SIGSTOP)
    for port in (network.source("a")[1], daemon.address[1]):
        ncmix("send", port, "--count", count, "--size", 60000, "--rate", "max")
    daemon.signal(signal.SIGCONT)

    def all_accounted_for():
        status = daemon.status()
        source = status["sources"][0]
        return source["datagrams"] + source["kernel_drops"] == count and status
    status = wait_for(all_accounted_for, "the backlog to be read")
    assert status["drops"]["source_buffer_full"] == status["sources"][0]["kernel_drops"] > 0
    assert status["drops"]["port_buffer_full"] == status["port"]["kernel_drops"] > 0
    assert "source_buffer_full" in ncmix("status", daemon.file).stdout


def test_an_overloaded_source_starves_neither_its_link_nor_another_flow(make_network):
    network = make_network("[flow a]\nsource = s\n[flow b]\nsource = s\n[terminal t]\n"
                           "demands = a, b\n[link s t]\ncapacity = 2\n", rate="20mbit")
    network.start().wait()
    with start_process(NCMIX, "send", network.source("a")[1], "-r", "max", "-t", 20) as flood:
        try:
            wait_for(lambda: network["s"].status()["drops"]["overload"], "the overload")
            with Traffic(Stream(network, "b")) as traffic:
                traffic.run(500)
            network["s"].reload()
        finally:
            flood.kill()
    assert network["t"].neighbor("s")["downs"] == 0


def test_a_jump_of_the_wall_clock_changes_nothing(make_network, tmp_path):
    libraries = glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")
    if not libraries:
        pytest.skip("needs libfaketime")
    network, offset = make_network("line"), tmp_path / "offset"
    offset.write_text("+0")
    sanitizer = [word for word in run("ldd", NCMIXD).stdout.split() if "/libasan" in word]
    network["r"].start(env=os.environ | {
        "LD_PRELOAD": " ".join(sanitizer + libraries[:1]), "FAKETIME_TIMESTAMP_FILE": str(offset),
        "FAKETIME_NO_CACHE": "1", "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        # ASan's allocator would read the clock, and libfaketime allocate to answer: a deadlock.
        "ASAN_OPTIONS": "allocator_release_to_os_interval_ms=-1"})
    plan = network.start().wait().plan()
    with Traffic.of(network) as traffic, traffic.flowing():
        for jump in ("+1h", "-1h"):
            (tmp_path / "next").write_text(jump)
            (tmp_path / "next").replace(offset)
            network["r"].reload()
            traffic.progress(500)
    wait_for(lambda: network["r"].log().count("reloaded") == 2, "the log")
    hours = {line[:13] for line in network["r"].log().splitlines()}
    assert len(hours) >= 3 and network.plan() == plan
    assert [link["downs"] for link in network["r"].status()["neighbors"]] == [0, 0]


def forbid(namespace, port):
    namespace.set_rules("output", f"udp dport {port} drop")
    return lambda: namespace.set_rules("output")


def shrink(namespace, port):
    namespace.run("ip", "link", "set", "lo", "mtu", 1280)
    return lambda: None


def routed(route):
    def apply(namespace, port):
        namespace.run("ip", "route", "add", *route.split(), "table", "local")
        return lambda: namespace.run("ip", "route", "del", *route.split(), "table", "local")
    return apply


@needs_program("nft")
@pytest.mark.parametrize("fault, reason", [
    (forbid, "send_forbidden"),
    (shrink, "send_too_big"),
    (routed("unreachable 127.0.1.1"), "send_unreachable"),
], ids=["EPERM", "EMSGSIZE", "EHOSTUNREACH"])
def test_failing_sends_are_counted_without_spinning(namespace, make_network, fault, reason):
    network = make_network("pair", latency="120ms")
    daemon, port = network["s"], network["t"].address[1]
    network["t"].set("node", listen=f"127.0.1.1:{port}")
    daemon.set("neighbor t", address=f"127.0.1.1:{port}")
    network.start().wait()
    with Traffic.of(network, lambda rng: 1200, lossy=True) as traffic, traffic.flowing(200):
        mend = fault(namespace, port)
        wait_for(lambda: daemon.status()["drops"][reason], reason)
        assert share_of_a_core(daemon) < 0.15
        assert daemon.log().count("cannot send") == (reason != "send_too_big")
        mend()
    assert namespace.snmp("Ip", "FragCreates") == 0


@pytest.mark.parametrize("listen, deliver", [
    ("127.0.0.1", "127.0.0.1"), ("127.0.0.1", "localhost"), ("127.0.0.1", "0.0.0.0"),
    ("0.0.0.0", "127.0.0.2"), ("[::]", "127.0.0.1")])
def test_a_sink_that_feeds_its_source_in_another_daemon_is_held_back(make_network, listen, deliver):
    network = make_network("pair")
    source, terminal = network["s"], network["t"]
    address, sink = network.source("a"), terminal.get("sink a", "deliver")
    source.set("source a", listen=f"{listen}:{address[1]}")
    terminal.set("sink a", deliver=f"{deliver}:{address[1]}")
    network.start().wait()
    detail = wait_for(lambda: terminal.status()["sinks"][0]["detail"], "the loop to be found")
    assert "loop for ever" in detail and "another port" in detail
    with udp_socket("127.0.0.1") as sender:
        sender.sendto(b"once", address)
    wait_for(lambda: terminal.status()["drops"]["sink_loop"] == 1, "the drop")
    assert source.status()["sources"][0]["datagrams"] == 1
    wait_for(lambda: detail in terminal.log(), "the log line")
    terminal.set("sink a", deliver=sink)
    terminal.reload()
    assert terminal.status()["sinks"][0]["detail"] is None
    carry(network)


def test_a_sink_may_feed_the_source_of_another_network(make_network):
    first, second = make_network("pair"), make_network("pair")
    host, port = second.source("a")
    first["t"].set("sink a", deliver=f"{host}:{port}")
    second.start().wait()
    first.start().wait()
    with udp_socket(host) as sender, udp_socket(host) as receiver:
        receiver.bind(second.sinks("a")["t"])
        receiver.settimeout(PATIENCE)
        sender.sendto(b"through both", first.source("a"))
        assert receiver.recv(100) == b"through both"


def test_the_status_gives_a_links_lanes_each_way(make_network):
    network = make_network("[flow a]\nsource = s\n[terminal t]\ndemands = a\n"
                           "[link s t]\ncapacity = 3\n[link t s]\n[link t u]\ncapacity = 2\n")
    network.start()
    for node, neighbor, lanes in (("s", "t", (3, 1)), ("t", "s", (1, 3)), ("u", "t", (2, 2))):
        link = network[node].neighbor(neighbor)
        assert (link["capacity"], link["capacity_in"]) == lanes
