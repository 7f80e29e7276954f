"""`ncmix send` and `ncmix recv`, with no daemon between them."""
import json
import random
import signal
import socket
import subprocess
import time

import pytest

from harness import NCMIX, PATIENCE, free_ports, ncmix, ncmix_json
from network import start_process


@pytest.fixture
def port():
    return free_ports()


def start_recv(address, *arguments):
    receiver = start_process(NCMIX, "recv", address, *arguments,
                             stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    assert receiver.stderr.readline().startswith(b"Listening on")
    return receiver


def finish(receiver, status=0):
    output, errors = receiver.communicate(timeout=PATIENCE)
    assert receiver.returncode == status, errors
    return output


def capture(count, *arguments):
    with socket.socket(type=socket.SOCK_DGRAM) as catcher:
        catcher.bind(("127.0.0.1", 0))
        catcher.settimeout(PATIENCE)
        ncmix("send", catcher.getsockname()[1], "--count", count, "--rate", "max", *arguments)
        return [catcher.recv(65536) for _ in range(count)]


def replay(datagrams, port):
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        for datagram in datagrams:
            sender.sendto(datagram, ("127.0.0.1", port))


@pytest.mark.parametrize("host, options", [("127.0.0.1", []), ("[::1]", ["--no-offload"])])
def test_a_stream_of_mixed_sizes_arrives_and_ends_the_receiver(port, host, options):
    receiver = start_recv(f"{host}:{port}", "--json", *options)
    sent = ncmix_json("send", f"{host}:{port}", "-n", 60, "-s", "40-2000", "-r", "max", *options)
    totals = json.loads(finish(receiver))
    assert (totals["datagrams"], totals["bytes"]) == (60, sent["bytes"])
    assert [totals[key] for key in ("lost", "reordered", "duplicates", "corrupt")] == [0] * 4
    delay = totals["delay_us"]
    assert 0 < delay["min"] <= delay["p50"] <= delay["p99"] <= delay["max"] < PATIENCE * 1e6


def test_loss_order_duplicates_and_corruption_are_each_counted(port):
    receiver = start_recv(port, "--json", "--idle", 0.3)
    receiver.send_signal(signal.SIGSTOP)
    d = capture(10, "--size", 101)
    altered = d[5][:-1] + bytes([d[5][-1] ^ 1])
    replay([d[1], d[3], d[2], d[3], d[4], altered, d[6][:-1], d[7], b""], port)
    receiver.send_signal(signal.SIGCONT)
    totals = json.loads(finish(receiver, status=1))
    assert {key: totals[key] for key in ("lost", "reordered", "duplicates", "corrupt")} == {
        "lost": 5, "reordered": 1, "duplicates": 1, "corrupt": 3}


def test_the_longest_gap_is_that_between_two_arrivals(port):
    receiver = start_recv(port, "--json")
    ncmix("send", port, "--count", 3, "--pps", 4)
    totals = json.loads(finish(receiver))
    assert totals["seconds"] / 2 <= (totals["longest_gap_us"] + 1) / 1e6 <= totals["seconds"] + 2e-6


def test_a_receiver_that_joins_late_does_not_count_the_start_as_lost(port):
    datagrams = capture(10)
    receiver = start_recv(port, "--json")
    replay(datagrams[6:], port)
    totals = json.loads(finish(receiver))
    assert (totals["datagrams"], totals["lost"]) == (4, 0)


def test_a_sender_keeps_to_its_rate_and_duration(port):
    receiver = start_recv(port)
    sent = ncmix_json("send", port, "--rate", "400 kbit/s", "--size", 1000, "--duration", 0.3)
    assert 1 <= sent["datagrams"] <= 15 and sent["rate_bps"] <= 400_000
    assert f"Received {sent['datagrams']} datagrams" in finish(receiver).decode()


def test_an_interrupted_sender_ends_its_stream(port):
    receiver = start_recv(port, "--interval", 0.05)
    sender = start_process(NCMIX, "send", port, "--pps", 200, stdout=subprocess.PIPE)
    while b" 0 datagrams" in receiver.stdout.readline():
        pass
    sender.send_signal(signal.SIGINT)
    assert finish(sender).startswith(b"Sent ")
    assert b"Lost 0 " in finish(receiver)


def test_standard_input_comes_out_of_standard_output(port, tmp_path):
    data = random.Random(1).randbytes(40 * 1316 + 7)
    (tmp_path / "data").write_bytes(data)
    receiver = start_recv(port, "--stdout", "--count", 41)
    with (tmp_path / "data").open() as file:
        ncmix("send", port, "--stdin", "--size", 1316, "--rate", "20mbit", stdin=file)
    assert finish(receiver) == data


def test_a_receiver_fails_if_nothing_arrives_or_its_port_is_taken(port):
    assert "nothing arrived" in ncmix("recv", port, "--duration", 0.05, status=1).stderr
    with socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", port))
        assert "already in use" in ncmix("recv", port, status=1).stderr


@pytest.mark.parametrize("command, options, cause", [
    ("send", ["--size", 39], "--size"),
    ("send", ["--size", "900-800"], "--size"),
    ("send", ["--size", 65508], "--size"),
    ("send", ["--rate", "fast"], "--rate"),
    ("send", ["--rate", "1mbit", "--pps", 5], "not both"),
    ("recv", ["--json", "--stdout"], "not both"),
])
def test_bad_options_are_named(port, command, options, cause):
    assert cause in ncmix(command, port, "--duration", 0.01, *options, status=2).stderr


def seconds_until_exit(process, status):
    start = time.monotonic()
    assert process.wait(timeout=10) == status
    return time.monotonic() - start


@pytest.mark.parametrize("waiting", [b"", b"x" * 30_000], ids=["for input", "for its pace"])
def test_duration_ends_a_sender_that_is_waiting(port, waiting):
    with start_process(NCMIX, "send", port, "--stdin", "--duration", 0.3, "--rate", "1kbit",
                       "--size", 20_000, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as sender:
        try:
            sender.stdin.write(waiting)
            sender.stdin.flush()
            assert seconds_until_exit(sender, 0) > 0.2
        finally:
            sender.kill()


@pytest.mark.parametrize("size", [1200, 60_000])
def test_duration_ends_a_sender_whose_interface_is_slow(namespace, size):
    namespace.shape("lo", "8kbit", "100k", "100m")
    namespace.set_rules("input", "udp dport 9 drop")  # or each would draw an ICMP answer
    done = namespace.run(NCMIX, "send", 9, "--rate", "max", "--size", size, "--duration", 0.3,
                         "--json", timeout=10)
    assert json.loads(done.stdout)["failed"] == 0


def test_duration_ends_a_receiver_whose_output_is_not_read(port):
    with start_recv(port, "--stdout", "--duration", 1) as receiver:
        try:
            ncmix("send", port, "--count", 200, "--rate", "20mbit")
            seconds_until_exit(receiver, 1)
            assert b"its reader has stopped reading" in receiver.stderr.read()
        finally:
            receiver.kill()
