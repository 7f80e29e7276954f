"""ncmixd@.service, installed from the package, under a real systemd."""
import json
import re
import subprocess

import pytest

from harness import PATIENCE, ROOT, needs_program, needs_root, wait_for
from machine import boot

pytestmark = [needs_root, needs_program("systemctl", "cpack", "dpkg-shlibdeps", "file")]

NETWORK = """
[network]
latency = 2s
timeout = 20s
[node s]
address = localhost:7400
[node t.1]
address = 127.0.0.1:7401
metrics = 9740
[flow a]
source = s
listen = 5001
[terminal t.1]
demands = a
deliver = 6001
[link s t.1]
"""


@pytest.fixture(scope="module")
def machine(deb):
    with boot() as machine:
        machine.install(deb)
        yield machine


@pytest.fixture
def host(machine):
    """The machine, with both nodes freshly started."""
    machine.sh("rm -rf /etc/ncmix /run/systemd/system/ncmixd@*; systemctl daemon-reload")
    machine.run("ncmix", "generate", "/dev/stdin", "-o", "/etc/ncmix", input=NETWORK)
    machine.sh("systemctl start ncmixd@s ncmixd@t.1")
    yield machine
    machine.sh("systemctl stop 'ncmixd@*'; systemctl reset-failed")


def show(host, name, node="s"):
    return host.sh(f"systemctl show -P {name} ncmixd@{node}")


def status(host, node="s"):
    return json.loads(host.sh(f"ncmix status /run/ncmix/{node}.sock --json"))


def journal_says(host, text):
    return wait_for(lambda: text in host.sh("journalctl -u ncmixd@s"), f"{text!r} in the journal")


def test_the_unit_verifies_and_its_exposure_is_at_most_2(host):
    assert "ncmixd@" not in host.run("systemd-analyze", "verify", "ncmixd@s.service").stderr
    rating = host.sh("systemd-analyze security ncmixd@s")
    assert float(re.search(r"exposure level for \S+ ([\d.]+)", rating)[1]) <= 2
    unit = (ROOT / "systemd/ncmixd@.service").read_text()
    assert unit == host.sh("systemctl cat ncmixd@s | tail -n +2") + "\n"
    assert set(re.findall("%.", unit)) == {"%i"}, "systemd 249 lacks newer specifiers, such as %d"


def test_confined_nodes_are_ready_when_started_and_carry_traffic(host):
    pid = status(host)["pid"]
    assert str(pid) == show(host, "MainPID")
    process = host.sh(f"cat /proc/{pid}/status")
    assert "CapEff:\t0000000000000000" in process and "Seccomp:\t2" in process
    assert "Uid:\t0" not in process
    assert host.sh("stat -c '%U %a' /etc/ncmix/network.key") == "root 600"

    host.sh(f"ncmix wait /etc/ncmix --timeout {PATIENCE / 2}")
    with subprocess.Popen([*host.prefix, "ncmix", "recv", "127.0.0.1:6001", "--stdout", "--count=1",
                           f"--duration={PATIENCE}"], stdout=subprocess.PIPE) as receiver:
        wait_for(lambda: host.sh("ss -Huln sport = 6001"), "the receiver")
        host.run("ncmix", "send", "127.0.0.1:5001", "--stdin", input="hello")
        assert receiver.communicate()[0] == b"hello"
    assert "ncmix_" in host.sh(
        r"exec 3<>/dev/tcp/127.0.0.1/9740; printf 'GET /metrics HTTP/1.0\r\n\r\n' >&3; cat <&3")


def test_stopping_one_instance_leaves_the_others_socket(host):
    host.sh("systemctl stop ncmixd@t.1")
    assert show(host, "Result", "t.1") == "success"
    assert status(host)["name"] == "s"
    host.sh("systemctl start ncmixd@t.1")
    assert [status(host, node)["name"] for node in ("s", "t.1")] == ["s", "t.1"]


def test_reload_applies_a_good_file_and_fails_on_a_bad_one(host):
    pid = status(host)["pid"]
    host.sh("sed -i 's/^cost = 1/cost = 3/' /etc/ncmix/s.ini; systemctl reload ncmixd@s")
    assert status(host)["neighbors"][0]["cost"] == 3
    host.sh("sed -i 's/^cost = 3/cots = 4/' /etc/ncmix/s.ini; systemctl reload ncmixd@s", status=1)
    journal_says(host, 'unknown key "cots"')
    assert (status(host)["pid"], status(host)["neighbors"][0]["cost"]) == (pid, 3)


def test_the_watchdog_is_fed_and_restarts_a_daemon_that_hangs(host):
    host.sh("""mkdir /run/systemd/system/ncmixd@s.service.d; cd "$_"
        printf '[Service]\\nWatchdogSec=3\\nWatchdogSignal=KILL\\nRestartSec=0\\n' >short.conf
        systemctl daemon-reload; systemctl restart ncmixd@s""")
    pid = status(host)["pid"]
    wait_for(lambda: status(host)["uptime_ms"] > 3500, "the daemon to outlive one period")
    assert status(host)["pid"] == pid
    host.run("kill", "-STOP", pid)
    journal_says(host, "Watchdog timeout")
    wait_for(lambda: show(host, "NRestarts") == "1" and show(host, "SubState") == "running",
             "the restart")
    assert status(host)["pid"] != pid


@pytest.mark.parametrize("damage, message", [
    ("echo nonsense >network.key", "is not a key"),
    ("rm network.key", "CREDENTIALS"),
    ("echo '[nonsense]' >>s.ini", "unknown section")])
def test_a_bad_file_or_key_fails_the_start_and_is_not_retried(host, damage, message):
    host.sh(f"cd /etc/ncmix; {damage}; systemctl restart ncmixd@s", status=1)
    assert (show(host, "SubState"), show(host, "NRestarts")) == ("failed", "0")
    journal_says(host, message)


def test_a_node_starts_before_its_address_appears(host):
    host.sh("""sed -i '0,/^listen = .*/s//listen = 192.0.2.1:7400/' /etc/ncmix/s.ini
        systemctl restart ncmixd@s""")
    journal_says(host, "until this host has that address")
    host.sh("ip address add 192.0.2.1/32 dev lo")
    journal_says(host, "port can be used again")
    assert show(host, "NRestarts") == "0"


def test_a_node_starts_when_its_name_resolves_however_late(host):
    host.sh("""sed -i '0,/^listen = .*/s//listen = late.test:7400/' /etc/ncmix/s.ini
        mkdir /run/systemd/system/ncmixd@s.service.d; cd "$_"
        echo hosts: files >/run/nsswitch.conf; : >/run/hosts; chmod 644 /run/{nsswitch.conf,hosts}
        printf '[Service]\\nRestartSec=50ms\\nBindReadOnlyPaths=%s %s\\n' >short.conf \\
            /run/hosts:/etc/hosts /run/nsswitch.conf:/etc/nsswitch.conf
        systemctl daemon-reload; systemctl restart --no-block ncmixd@s""")
    # By default systemd gives up after five starts.
    wait_for(lambda: int(show(host, "NRestarts")) > 10, "systemd to go on trying")
    host.sh("echo 127.0.0.1 late.test >>/run/hosts")
    wait_for(lambda: show(host, "SubState") == "running", "the node to start")
    assert status(host)["port"]["listen"] == "late.test:7400"


def test_each_instance_gets_its_own_private_key_as_a_credential(host):
    host.run("ncmix", "generate", "/dev/stdin", "-o", "/etc/ncmix", "--node-keys", input=NETWORK)
    host.sh("systemctl reload ncmixd@s", status=1)
    journal_says(host, "put it at /etc/ncmix/NAME.private, for ncmixd@NAME, and restart")
    host.sh("systemctl restart ncmixd@s ncmixd@t.1")
    wait_for(lambda: status(host)["neighbors"][0]["node_keys"], "a link on node keys")
    assert host.sh("stat -c '%U %a' /etc/ncmix/s.private") == "root 600"
    for node in ("s", "t.1"):
        assert status(host, node)["public_key"] == host.sh(
            f"ncmix keygen --public /etc/ncmix/{node}.private")
    host.sh("systemctl reload ncmixd@s")


def test_an_upgrade_restarts_the_nodes_and_a_removal_stops_them_and_keeps_their_files(host, deb):
    pid = status(host)["pid"]
    host.install(deb)
    assert status(host)["pid"] != pid
    try:
        host.sh("/usr/bin/python3 -c 'import ncmix_mininet'; dpkg --purge ncmix")
        assert show(host, "MainPID") == "0"
        assert host.path("/etc/ncmix/network.key").exists()
        assert not host.path("/usr/lib/python3/dist-packages/ncmix_mininet").exists()
    finally:
        host.install(deb)


def test_the_package_leaves_nodes_alone_where_policy_rc_d_says_so(host, deb):
    pid = show(host, "MainPID")
    host.sh(r"printf '#!/bin/sh\nexit 101\n' | install /dev/stdin /usr/sbin/policy-rc.d")
    try:
        host.install(deb)
        host.sh("dpkg --remove ncmix")
        assert show(host, "MainPID") == pid
    finally:
        host.sh("rm /usr/sbin/policy-rc.d")
        host.install(deb)


def test_a_confined_node_ties_a_link_to_an_interface_and_an_address(host):
    host.sh(r"""sed -i '/^\[neighbor/a interface = lo\nbind = 127.0.0.7' /etc/ncmix/s.ini
        systemctl reload ncmixd@s""")
    wait_for(lambda: status(host, "t.1")["neighbors"][0]["endpoint"] == "127.0.0.7:7400",
             "the link to leave from its address")
    assert "127.0.0.7%lo:7400" in host.sh("ss -Huan")


TUNNEL = """
[network]
timeout = 20s
[node s]
address = 192.0.9.1:7400
ip = 10.77.0.1/24, fd77::1/64
[node far]
address = 192.0.9.2:7400
ip = 10.77.0.2/24, fd77::2/64
[link s far]
duplex = yes
[tunnel s far]
"""


@needs_program("ping")
def test_a_node_has_a_tunnel_only_once_it_has_the_drop_in(host):
    host.sh("""systemctl stop 'ncmixd@*'; rm -r /etc/ncmix
        mkdir -p /dev/net; mknod -m 666 /dev/net/tun c 10 200
        ip netns add far; ip link add wire up type veth peer name wire netns far
        ip address add 192.0.9.1/24 dev wire
        ip -n far address add 192.0.9.2/24 dev wire; ip -n far link set wire up""")
    host.run("ncmix", "generate", "/dev/stdin", "-o", "/etc/ncmix", input=TUNNEL)
    host.sh("systemctl start ncmixd@s", status=1)
    journal_says(host, "copy tunnel.conf from /usr/share/ncmix/systemd")
    journal_says(host, "to /etc/systemd/system/ncmixd@s.service.d/")

    host.sh(r"""for node in s far; do
            install -D -m 644 -t /run/systemd/system/ncmixd@$node.service.d \
                /usr/share/ncmix/systemd/tunnel.conf
        done
        printf '[Service]\nNetworkNamespacePath=/run/netns/far\n' \
            >/run/systemd/system/ncmixd@far.service.d/far.conf
        systemctl daemon-reload; systemctl restart ncmixd@s ncmixd@far""")
    wait_for(lambda: not host.run("ping", "-c1", "-W1", "fd77::2", status=None).returncode,
             "an answer through the tunnel")
    pid = status(host)["pid"]
    process = host.sh(f"cat /proc/{pid}/status")
    assert "CapBnd:\t0000000000001000" in process and "Seccomp:\t2" in process
    assert "Uid:\t0" not in process
    rating = host.sh("systemd-analyze security ncmixd@s")
    assert float(re.search(r"exposure level for \S+ ([\d.]+)", rating)[1]) <= 2.5
    print(rating.splitlines()[-1])

    host.sh("sed -i '/^ip = /a device = sat0' /etc/ncmix/s.ini; systemctl reload ncmixd@s")
    assert "sat0" in host.sh("ip route")
    host.sh("systemctl stop ncmixd@s; ip netns delete far")
    assert "sat0" not in host.sh("ip link") and "7400" not in host.sh("ip rule")
