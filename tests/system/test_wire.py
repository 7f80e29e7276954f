"""`ncmix wire`. A busy machine only makes packets late, so times are checked from below."""
import contextlib
import json
import os
import select
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from harness import NCMIX, PATIENCE, ncmix, wait_for
from namespace import Namespace
from network import start_process, udp_socket
from tap_wire import TapWire, sent_from

pytestmark = pytest.mark.skipif(not os.path.exists("/dev/net/tun"), reason="needs /dev/net/tun")

SO_RCVBUFFORCE = 33
UDP_SEGMENT = 103
IPV4 = ("10.0.0.1", "10.0.0.2")
IPV6 = ("fd00::1", "fd00::2")
HEADERS = {IPV4: 28, IPV6: 48}
# A datagram that makes an IPv4 packet of 1,000 bytes: 10 ms at 800 kbit/s.
KILOBYTE = bytes(1000 - HEADERS[IPV4])


class Link:
    """A wire, with a UDP socket at each end that sends to the other."""

    def __init__(self, stack, first, addresses, settings):
        self.hosts = [first, stack.enter_context(Namespace())]
        self.wire = stack.enter_context(TapWire(*self.hosts, **settings))
        self.wire.up(*(f"{address}/24" for address in addresses))
        self.near, self.far = ends = [stack.enter_context(udp_socket(address, host))
                                      for address, host in zip(addresses, self.hosts)]
        for end, address, other in zip(ends, addresses, addresses[::-1]):
            end.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 32 << 20)
            end.settimeout(PATIENCE)
            end.bind((address, 7000))
            end.connect((other, 7000))

    def offer(self, datagrams, way="there"):
        """Sends them at once. Returns those that arrive, and that way's counters afterwards."""
        def count(name):
            return getattr(self.wire.counters(), way)["udp"][name]

        sender, receiver = (self.near, self.far) if way == "there" else (self.far, self.near)
        offered, passed = count("offered_packets"), count("passed_packets")
        for datagram in datagrams:
            sender.send(datagram)
        wait_for(lambda: count("offered_packets") == offered + len(datagrams), "the datagrams")
        arrived = [receiver.recv(65536) for _ in range(count("passed_packets") - passed)]
        counters = getattr(self.wire.drain(), way)
        assert not select.select([receiver], [], [], 0)[0], "more arrived than was counted"
        return arrived, counters

    def time(self, datagrams, way="there"):
        """The seconds until the last of them has arrived."""
        start = time.monotonic()
        assert self.offer(datagrams, way)[0] == datagrams
        return time.monotonic() - start


@pytest.fixture
def make_link(namespace):
    with contextlib.ExitStack() as stack:
        yield lambda addresses=IPV4, **settings: Link(stack, namespace, addresses, settings)


@pytest.fixture
def start(namespace):
    """Starts a wire whose devices stay in the test's namespace, and waits until it is ready."""
    with contextlib.ExitStack() as stack:
        def started(*prefix, **options):
            process = stack.enter_context(start_process(
                *namespace.prefix, *prefix, NCMIX, "wire", "a:b", stdout=subprocess.PIPE,
                stderr=subprocess.PIPE, **options))
            stack.callback(process.kill)
            assert json.loads(process.stdout.readline()) == {"ready": True}
            return process
        yield started


def numbered(count):
    return [b"%d" % number for number in range(count)]


def test_with_no_settings_everything_passes_in_order_up_to_the_largest_packet(make_link):
    link = make_link()
    for host in link.hosts:
        host.run("ip", "link", "set", "wire", "mtu", 65521)
    link.offer([b"resolves the address"])
    datagrams = [*numbered(3000), os.urandom(65521 - HEADERS[IPV4])]
    for way in ("there", "back"):
        assert link.offer(datagrams, way)[0] == datagrams
    assert link.wire.missed() == 0


def test_each_way_has_its_own_delay(make_link):
    link = make_link(delay=("30ms", "400ms"))
    assert link.time([b"ping"], "back") >= 0.4
    assert 0.03 <= min(link.time([b"ping"]) for _ in range(5)) < 0.4


def test_a_shorter_delay_does_not_reorder(make_link):
    link = make_link(delay="300ms")
    link.near.send(b"first")
    wait_for(lambda: link.wire.counters().there["udp"]["passed_packets"], "the first")
    link.wire.change(delay=0)
    link.near.send(b"second")
    assert [link.far.recv(16), link.far.recv(16)] == [b"first", b"second"]


def test_the_rate_holds_and_can_be_halved(make_link):
    link = make_link(rate="800kbit", queue="10s")
    assert link.time([KILOBYTE] * 20) >= 0.2
    now = link.wire.change(rate=("400kbit", None))
    assert (now.there["settings"]["rate_bps"], now.back["settings"]["rate_bps"]) == (4e5, 8e5)
    assert link.time([KILOBYTE] * 20) >= 0.4


def test_a_queue_keeps_its_length_of_a_burst_and_drops_the_tail(make_link):
    link = make_link(rate="80kbit", queue="450ms")
    datagrams = [bytes([number]) + KILOBYTE[1:] for number in range(100)]
    link.offer([b""])  # Datagrams that wait for ARP may be dropped or overtaken.
    start = time.monotonic()
    arrived, counters = link.offer(datagrams)
    assert arrived[:5] == datagrams[:5] and len(arrived) <= 10 * (time.monotonic() - start)
    assert counters["overflowed"] == 100 - len(arrived) > 0


def test_a_policer_passes_its_bucket_without_queueing_it(make_link):
    """A queue would take 80 s over these ten, and the bucket takes 8 s to earn one more."""
    link = make_link(rate="1kbit", burst=10500)
    start = time.monotonic()
    arrived, counters = link.offer([KILOBYTE] * 50)
    seconds = time.monotonic() - start
    assert 10 <= len(arrived) <= 10.5 + seconds / 8 and seconds < 80
    assert counters["overflowed"] == 50 - len(arrived)


def test_loss_takes_its_share_one_way_and_a_seed_repeats_it(namespace):
    def survivors(seed):
        with contextlib.ExitStack() as stack:
            link = Link(stack, namespace, IPV4, {"loss": ("10%", 0), "seed": seed})
            assert link.offer([b"back"] * 100, "back")[0] == [b"back"] * 100
            arrived, counters = link.offer(numbered(3000))
        assert 200 < counters["lost"] == 3000 - len(arrived) < 400
        return arrived

    assert survivors(1) == survivors(1) != survivors(2)


@pytest.mark.parametrize("addresses, level, send, receive", [
    (IPV4, socket.IPPROTO_IP, socket.IP_TOS, socket.IP_RECVTOS),
    (IPV6, socket.IPPROTO_IPV6, socket.IPV6_TCLASS, socket.IPV6_RECVTCLASS)], ids=["ipv4", "ipv6"])
def test_only_ecn_capable_packets_are_marked(make_link, addresses, level, send, receive):
    link = make_link(addresses, mark=("100%", 0))
    link.far.setsockopt(level, receive, 1)

    def crossed(bits):
        link.near.setsockopt(level, send, bits)
        link.near.send(b"x")
        ancillary = link.far.recvmsg(1, 64)[1]
        return int.from_bytes(ancillary[0][2], sys.byteorder)

    assert [crossed(bits) for bits in (0xb8, 0xb9, 0xba, 0xbb)] == [0xb8, 0xbb, 0xbb, 0xbb]
    assert link.wire.change(mark=0).there["marked"] == 3
    assert crossed(0xba) == 0xba


def test_a_lost_packet_has_used_the_link(make_link):
    link = make_link(rate="800kbit", queue="10s", loss="100%")
    start = time.monotonic()
    assert link.offer([KILOBYTE] * 30)[0] == []
    link.wire.change(loss=0)
    assert link.offer([b"behind them"])[0] and time.monotonic() - start >= 0.3


@pytest.mark.parametrize("addresses", [IPV4, IPV6], ids=["ipv4", "ipv6"])
def test_the_mtu_is_exact_silent_and_can_change(make_link, addresses):
    link = make_link(addresses, mtu=1340)
    fits, too_long = (bytes(size - HEADERS[addresses]) for size in (1340, 1341))
    arrived, counters = link.offer([too_long, fits, too_long])
    assert (arrived, counters["too_long"]) == ([fits], 2)
    link.wire.change(mtu="none")
    assert link.offer([too_long])[0] == [too_long]
    link.wire.change(mtu=1339)
    assert link.offer([fits], "back")[0] == []


@pytest.mark.parametrize("addresses", [IPV4, IPV6], ids=["ipv4", "ipv6"])
def test_a_dark_wire_still_resolves_addresses(make_link, addresses):
    link = make_link(addresses, loss="100%", mtu=68)
    assert link.offer([b"dark"])[0] == []
    assert "lladdr" in link.hosts[0].run("ip", "neighbour", "show", addresses[1]).stdout
    link.wire.change(loss=0)
    assert link.offer([b"light"])[0] == [b"light"]


def test_a_gso_batch_crosses_as_single_packets(make_link):
    link = make_link(mtu=1000)
    link.near.setsockopt(socket.SOL_UDP, UDP_SEGMENT, len(KILOBYTE))
    link.near.send(KILOBYTE * 20)
    assert [link.far.recv(65536) for _ in range(20)] == [KILOBYTE] * 20
    assert link.wire.counters().there["offered_bytes"] == 20_000


@pytest.mark.parametrize("addresses", [IPV4, IPV6], ids=["ipv4", "ipv6"])
def test_counters_tell_protocols_and_senders_apart(make_link, addresses):
    link = make_link(addresses, mtu=(1400, "none"))
    link.offer([bytes(100), bytes(1400)])
    with link.hosts[0].socket(link.near.family, socket.SOCK_STREAM) as client:
        client.bind((addresses[0], 7001))
        with pytest.raises(ConnectionRefusedError):
            client.connect((addresses[1], 7001))
    there = link.wire.counters().there
    udp = {"offered_packets": 2, "offered_bytes": 1500 + 2 * HEADERS[addresses],
           "passed_packets": 1, "passed_bytes": 100 + HEADERS[addresses]}
    assert there["udp"] == udp
    assert {"protocol": 17, "address": addresses[0], "port": 7000, **udp} in there["senders"]
    assert sent_from(there, 7001) == there["tcp"]["offered_bytes"] > 0
    assert there["offered_bytes"] == sum(each["offered_bytes"] for each in there["senders"])


def test_senders_beyond_the_table_count_in_the_totals(make_link):
    link = make_link()
    for port in range(8000, 8100):
        with link.hosts[0].socket() as sender:
            sender.bind((IPV4[0], port))
            sender.sendto(b"x", (IPV4[1], 7000))
    wait_for(lambda: link.wire.counters().there["udp"]["passed_packets"] == 100, "the datagrams")
    assert len(link.wire.counters().there["senders"]) == 64


def test_memory_is_bounded_and_what_does_not_fit_is_counted(make_link):
    link = make_link(delay="60s")
    link.hosts[0].run("ip", "link", "set", "wire", "mtu", 65000)
    for sent in range(1, 4501):
        link.near.send(bytes(64000))
        if sent % 100 == 1:
            wait_for(lambda: link.wire.counters().there["offered_packets"] == sent, "the wire")
    there = link.wire.counters().there
    assert there["no_memory"] > 0 and there["held"] * 64000 <= 256 << 20


def test_a_packet_for_a_device_that_is_down_is_counted(make_link):
    link = make_link()
    link.offer([b"resolves the address"])
    link.hosts[1].run("ip", "link", "set", "wire", "down")
    link.near.send(b"nobody takes this")
    wait_for(lambda: link.wire.counters().there["undelivered"] == 1, "the count")


def test_each_line_gets_one_answer_and_a_faulty_one_changes_nothing(start):
    faults = {b"": "counters", b"set": "counters", b"counters now": "counters",
              b"set delay=1s rate": "KEY=VALUE", b"set delay=1s los=1%": "one of: delay, rate",
              b"set delay=1s:2": "delay: 2 needs a unit", b"set mtu=1:2:3": "THERE:BACK",
              b"set \xff=1": "one of", b"counters\0": "text", b"set" + b" delay=1s" * 999: "1024"}
    process = start(stdin=subprocess.PIPE)
    process.stdin.write(b"\n".join([*faults, b"set loss=:0.1%\r", b"counters"]))
    process.stdin.close()
    for message in faults.values():
        assert message in json.loads(process.stdout.readline())["error"]
    for _ in range(2):
        assert json.loads(process.stdout.readline())["back"]["settings"] == {
            "delay_us": 0, "rate_bps": 0, "queue_us": 50000, "burst_bytes": 0, "loss": 0.001,
            "mark": 0, "mtu": 0}


def test_answers_that_nobody_reads_do_not_hold_up_packets(make_link):
    link = make_link()
    link.wire.process.stdin.write("counters\n" * 1000)
    link.wire.process.stdin.flush()
    for datagram in numbered(1000):
        link.near.send(datagram)
        assert link.far.recv(16) == datagram
    assert all("there" in json.loads(link.wire.process.stdout.readline()) for _ in range(1000))


@pytest.mark.parametrize("script", ['exec "$@" </dev/null', 'exec "$@" <&-', 'exec "$@" < <(:)'])
def test_without_input_it_neither_ends_nor_spins(start, script):
    process = start("bash", "-c", script, "bash")

    def cpu_seconds():
        return int(Path(f"/proc/{process.pid}/schedstat").read_text().split()[0]) / 1e9

    before = cpu_seconds()
    time.sleep(0.5)
    assert process.poll() is None and cpu_seconds() - before < 0.05
    process.terminate()
    assert process.wait(PATIENCE) == 0


def test_it_stops_after_its_duration_and_its_devices_go(namespace):
    namespace.run(NCMIX, "wire", "left:right", "--duration", 0.1)
    assert "left" not in namespace.run("ip", "link").stdout


def test_it_ends_when_a_device_is_deleted(namespace, start):
    process = start()
    namespace.run("ip", "link", "delete", "dev", "b")
    assert process.wait(PATIENCE) == 1 and b"b has been deleted" in process.stderr.read()


@pytest.mark.parametrize("script, message", [
    ('exec setpriv --bounding-set=-net_admin "$@"', "as root"),
    ('mount -t tmpfs none /dev/net && exec "$@"', "modprobe tun"),
    ('ip tuntap add dev b mode tap && exec "$@"', "b: the name is in use; choose another")])
def test_a_device_that_cannot_be_made_is_explained(namespace, script, message):
    done = namespace.run("sh", "-c", script, "sh", NCMIX, "wire", "a:b", "-t", 1, status=1)
    assert message in done.stderr and not done.stdout


@pytest.mark.parametrize("arguments, message", [
    ("a", "left:right"), ("a:a", "different names"), ("a:", "cannot name"),
    ("a:tap%d", "cannot name"), ("sixteen-letters-:b", "1 to 15"), ("a:..", "cannot name"),
    ("a:b --delay 5", "--delay: 5 needs a unit"), ("a:b --queue 2min", "to 60s"),
    ("a:b --rate 1mbit:fast", '--rate: "fast"'), ("a:b --loss 5", "5%"),
    ("a:b --mtu 20", "from 68"), ("a:b --burst :", "THERE:BACK")])
def test_a_bad_value_is_named(arguments, message):
    assert message in ncmix("wire", *arguments.split(), "-t", 1, status=2).stderr
