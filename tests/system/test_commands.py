"""`ncmix up`, `wait`, `status` and `plan`, and the metrics."""
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import time

import pytest

from harness import (BIN, CONF, NCMIX, PATIENCE, ROOT, assert_no_sanitizer_report, free_ports,
                     ncmix, ncmix_json, needs_program, run, wait_for)
from network import parse_address, start_process, udp_socket
from traffic import Traffic


@pytest.fixture
def up(tmp_path):
    """Starts `ncmix up` away from the checkout."""
    started = []

    def start(*arguments):
        started.append(start_process(NCMIX, "up", *arguments, cwd=tmp_path, text=True,
                                     env=os.environ | {"TMPDIR": str(tmp_path)},
                                     stdout=subprocess.PIPE, stderr=subprocess.STDOUT))
        return started[-1]
    yield start
    for process in started:
        process.kill()
        process.wait()
        process.stdout.close()


def read_until(process, mark):
    text = ""
    while mark not in text:
        line = process.stdout.readline()
        assert line, text
        text += line
    return text


def pids_in(folder):
    return [node["pid"] for node in ncmix_json("status", folder)["nodes"]]


def is_running(pid):
    try:
        with open(f"/proc/{pid}/stat") as file:
            return file.read().split()[2] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def http(port, request):
    with socket.create_connection(("127.0.0.1", port), PATIENCE) as client:
        client.sendall(request)
        head, body = client.makefile("rb").read().decode().split("\r\n\r\n", 1)
    return int(head.split()[1]), body


def test_up_stops_at_once_when_it_cannot_write(tmp_path):
    with open("/dev/full", "w") as full:
        done = subprocess.run([NCMIX, "up", CONF / "butterfly.ini", "-o", tmp_path], stdout=full,
                              stderr=subprocess.PIPE, text=True, timeout=PATIENCE)
    assert done.returncode == 1 and done.stderr.count("\n") == 1
    assert "No space left on device" in done.stderr


def test_up_stops_cleanly_however_soon_it_is_interrupted(up):
    for delay_ms in range(0, 30, 3):
        process = up(CONF / "sprint.ini")
        process.stdout.readline()
        time.sleep(delay_ms / 1000)
        process.send_signal(signal.SIGINT)
        assert "ncmix:" not in process.stdout.read() and process.wait(PATIENCE) == 0


def test_up_suggests_a_command_that_can_be_pasted(up, tmp_path):
    shown = read_until(up(CONF / "butterfly.ini", "-o", "my net (1)"), "Ctrl-C")
    arguments = re.search(r'with "ncmix (.*) --watch"', shown)[1]
    assert "6 of 6" in run("sh", "-c", f"{NCMIX} {arguments}", cwd=tmp_path).stdout


def test_up_shows_ports_and_plan_carries_traffic_and_cleans_up(up, tmp_path):
    process = up(CONF / "butterfly.ini")
    shown = read_until(process, "Ctrl-C")
    assert "Cost 7 under mixing" in shown and re.search(r"r1 -> r2 +1 +a\+b", shown)
    (folder,) = tmp_path.glob("ncmix-*")
    pids = pids_in(folder)
    with udp_socket("127.0.0.1") as end:
        end.bind(parse_address(re.search(r"a +t2 +listen on (\S+)", shown)[1]))
        end.settimeout(PATIENCE)
        end.sendto(b"hello", parse_address(re.search(r"a +s1 +send to (\S+)", shown)[1]))
        assert end.recv(100) == b"hello"
    os.kill(pids[0], signal.SIGKILL)
    read_until(process, "node r1 has ended")
    process.send_signal(signal.SIGINT)
    assert_no_sanitizer_report(process.stdout.read())
    assert process.wait(PATIENCE) == 0
    assert not folder.exists() and not any(map(is_running, pids))


def test_up_takes_its_options_and_its_daemons_stop_when_it_is_killed(up, tmp_path):
    port, folder = free_ports(12), tmp_path / "kept"
    process = up(CONF / "butterfly-unicast.ini", "--scheme", "expand", "-o", folder,
                 "--base-port", port, "--json")
    text = read_until(process, "\n}\n")
    shown = json.loads(text[text.index("\n{\n"):])
    assert (shown["plan"]["cost"], shown["plan"]["scheme"], shown["unserved"]) == (7, "expand", [])
    assert shown["nodes"][0]["listen"] == f"127.0.0.1:{port}"
    assert "already running" in ncmix("up", CONF / "sprint.ini", "-o", folder, status=1).stderr
    pids = pids_in(folder)
    process.kill()
    wait_for(lambda: not any(map(is_running, pids)), "the daemons to stop")
    assert "stopped" in (folder / "r1.log").read_text()


def test_up_runs_opposite_links_of_unequal_capacity(up, tmp_path):
    (tmp_path / "unequal.ini").write_text(
        "[link s t]\ncapacity = 2\n[link t s]\n[flow a]\nsource = s\nunits = 2\n"
        "[flow b]\nsource = t\n[terminal t]\ndemands = a\n[terminal s]\ndemands = b\n")
    shown = read_until(up("unequal.ini", "--base-port", free_ports(6)), "Ctrl-C")
    assert "Cost 3 under mixing: 3 edges" in shown


def test_up_says_why_a_daemon_did_not_start(tmp_path):
    port = free_ports(12)
    with udp_socket("127.0.0.1") as taken:
        taken.bind(("127.0.0.1", port + 2))
        done = ncmix("up", CONF / "butterfly.ini", "--base-port", port, "-o", tmp_path, status=1)
    assert f"cannot listen on 127.0.0.1:{port + 2}" in done.stderr
    assert not list(tmp_path.glob("*.sock"))


def test_up_looks_for_the_daemon_on_the_path(tmp_path):
    alone = shutil.copy(NCMIX, tmp_path)
    command = (alone, "up", CONF / "cut-too-small.ini", "-o", tmp_path / "nodes")
    assert "cannot find ncmixd" in run(*command, env={"PATH": "/nowhere"}, status=1).stderr
    with start_process("env", f"PATH=/nowhere:{BIN}", *command, text=True,
                       stdout=subprocess.PIPE) as process:
        try:
            assert "to t1 is not served" in read_until(process, "Ctrl-C")
        finally:
            process.terminate()


def test_wait_outlasts_daemons_that_have_not_started(make_network):
    network = make_network("pair")
    early = ncmix("wait", network.folder, "--timeout", 0.05, status=3).stderr
    assert "flow a to t is not served" in early and "s: not running" in early
    network.start(["s"])["s"].status()
    assert "no demand is known" in ncmix("wait", network["s"].file, "-t", 0.05, status=3).stderr
    with start_process(NCMIX, "wait", network["s"].file, "--json", "--timeout", PATIENCE,
                       stdout=subprocess.PIPE) as waiting:
        network.start()
        outcome = json.load(waiting.stdout)
    assert (waiting.returncode, outcome["served"], outcome["cost"]) == (0, True, 1)


@pytest.mark.parametrize("command", ["wait", "status", "plan", "reload"])
def test_a_path_that_names_no_daemon_is_explained(command, make_network, tmp_path):
    assert "No such file" in ncmix(command, tmp_path / "absent", status=2).stderr
    assert "no node files" in ncmix(command, tmp_path, status=2).stderr
    assert "butterfly.ini:" in ncmix(command, CONF / "butterfly.ini", status=2).stderr
    if command != "wait":
        assert "not running" in ncmix(command, make_network("pair").folder, status=1).stderr


def test_status_and_plan_show_the_running_network(make_network):
    network = make_network("butterfly").start().wait()
    with Traffic.of(network) as traffic, traffic.flowing():
        wait_for(lambda: network["t1"].status()["sinks"][0]["rate_bps"], "a rate")
    status = ncmix_json("status", network["r1"].file)
    (edge,) = status["plan"]["edges"]
    assert sorted(edge["x"]) == ["a", "b"] and edge["f"] == {"t1": "b", "t2": "a"}
    assert sorted(item["from"] for item in edge["beta"]) == ["s1", "s2"]
    assert status["mixed_packets"] > 0 and status["search"]["nodes"] == 6
    text = ncmix("status", network.folder).stdout
    assert "Every demand is served" in text and re.search(r"r1 +r2 +\S+ +out +up", text)
    assert ncmix("plan", network.folder).stdout in text
    assert '"r1" -> "r2"' in ncmix("plan", network.folder, "--dot").stdout
    assert "only 1 of the network's 6 nodes" in ncmix("plan", network["r1"].file).stderr
    with start_process(NCMIX, "status", network.folder, "--watch", text=True,
                       stdout=subprocess.PIPE) as watching:
        for _ in range(2):
            read_until(watching, "6 of 6 daemons answer")
        watching.send_signal(signal.SIGINT)
        assert watching.wait(PATIENCE) == 0


@pytest.fixture
def metrics_port(make_network):
    """Of a terminal that has delivered 100 datagrams."""
    network, port = make_network("pair"), free_ports()
    with Traffic.of(network.start().wait()) as traffic:
        traffic.run(100)
    with pytest.raises(ConnectionRefusedError):
        http(port, b"")
    network["t"].set("node", metrics=f"127.0.0.1:{port}")
    network["t"].reload()
    return port


@needs_program("promtool")
def test_metrics_pass_promtool_and_are_all_documented(metrics_port):
    code, body = http(metrics_port, b"GET /metrics HTTP/1.1\r\nHost: localhost\r\n\r\n")
    assert code == 200
    run("promtool", "check", "metrics", input=body)
    assert {'ncmix_sink_datagrams_total{flow="a"} 100', 'ncmix_link_up{neighbor="s"} 1',
            'ncmix_demand_served{flow="a"} 1', "ncmix_plan_cost 1"} <= set(body.splitlines())
    manual = (ROOT / "docs/guide/monitoring.md").read_text()
    names = re.findall(r"# TYPE (\w+)", body) + re.findall(r'reason="(\w+)"', body)
    assert [name for name in names if f"`{name}`" not in manual] == []


def test_other_http_requests_are_refused(metrics_port):
    with socket.create_connection(("127.0.0.1", metrics_port)):
        assert http(metrics_port, b"HEAD /metrics?x HTTP/1.0\n\n") == (200, "")
        assert http(metrics_port, b"GET / HTTP/1.1\r\n\r\n")[0] == 404
        assert http(metrics_port, b"POST /metrics HTTP/1.1\r\n\r\n")[0] == 405
        assert http(metrics_port, b"\x16\x03\x01\n")[0] == 400
