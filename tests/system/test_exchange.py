"""Two sites swap flows over one shared lane, and each cancels its own from what comes back."""
from traffic import Stream, Traffic


def assert_nothing_undecodable(network):
    for site in ("west", "east"):
        assert network[site].status()["drops"]["undecodable"] == 0


def test_both_flows_cross_one_lane_mixed(make_network):
    network = make_network("exchange").start().wait()
    with Traffic.of(network) as traffic:
        traffic.run(2000)
    assert network["up"].status()["mixed_packets"] > 0
    assert network["up"].neighbor("down")["capacity"] == 1
    assert_nothing_undecodable(network)


def test_one_site_sends_while_the_other_is_silent_and_again_after_a_restart(make_network):
    network = make_network("exchange").start().wait()
    with Traffic(Stream(network, "a")) as traffic:
        traffic.run(300)
    network["west"].stop()
    network.start().wait()
    with Traffic.of(network) as traffic:
        traffic.run(300)
    assert_nothing_undecodable(network)
