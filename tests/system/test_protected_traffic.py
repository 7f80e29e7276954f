"""Protected flows between real daemons: a relay dies in mid-stream, and nothing is lost."""
import signal

import pytest

from harness import wait_for
from traffic import Traffic


def relays(network):
    """By the flows that each is sent, such as "ab"."""
    return {"".join(edge["x"]): edge["to"] for edge in network["s"].status()["plan"]["edges"]}


@pytest.mark.parametrize("flows", ["a", "ab"])
def test_a_relay_is_killed_and_returns(make_network, flows):
    network = make_network("three-relays", timeout="2s").start().wait()
    victim = relays(network)[flows]
    with Traffic.of(network) as traffic, traffic.flowing():
        network[victim].kill()
        wait_for(lambda: victim not in relays(network).values(), "a plan without the relay")
        traffic.progress()
        network.start()
        wait_for(lambda: "ab" in relays(network), "a plan with a spare")
    drops = network["t"].status()["drops"]
    assert (drops["late"], drops["undecodable"]) == (0, 0)


def test_a_relay_that_stops_is_got_round_with_no_new_plan(make_network):
    network = make_network("three-relays", timeout="60s").start().wait()
    before = relays(network)
    with Traffic.of(network) as traffic:
        traffic.run(100)
        network[before["b"]].signal(signal.SIGSTOP)
        try:
            traffic.run(5000)
            assert relays(network) == before
        finally:
            network[before["b"]].signal(signal.SIGCONT)
