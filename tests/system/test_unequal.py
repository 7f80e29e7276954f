"""Opposite links that differ in capacity, from the network file to the datagrams."""
from harness import ncmix, ncmix_json, referee_check, wait_for
from traffic import Traffic

# Each way is full: three lanes down, and one up.
UNEQUAL = """[flow down]
source = hub
units = 3
[flow up]
source = home
[terminal home]
demands = down
[terminal hub]
demands = up
[link hub home]
capacity = 3
[link home hub]
cost = 10
"""


def test_simulate_uses_the_lanes_of_each_way_and_no_more(tmp_path):
    network = tmp_path / "network.ini"
    network.write_text(UNEQUAL)
    assert referee_check(network, ncmix_json("simulate", network)) == 13
    network.write_text(UNEQUAL.replace("source = home\n", "source = home\nunits = 2\n"))
    assert "hub does not get flow up" in ncmix("simulate", network, status=3).stderr


def test_daemons_carry_both_ways(make_network):
    network = make_network(UNEQUAL).start().wait()
    assert sorted((edge["from"], edge["lane"]) for edge in network.plan()["edges"]) == [
        ("home", 0), ("hub", 0), ("hub", 1), ("hub", 2)]
    link, = network["home"].status()["neighbors"]
    assert (link["capacity"], link["capacity_in"]) == (1, 3)
    with Traffic.of(network) as traffic:
        traffic.run(200)


def test_ends_that_disagree_on_one_way_say_so(make_network):
    network = make_network(UNEQUAL)
    network["home"].set("neighbor hub", capacity_in=2)
    network.start()
    wait_for(lambda: "is idle" in ncmix("status", network.folder, status=None).stdout, "the hint")
    assert "capacity" in ncmix("wait", network.folder, "--timeout", 0, status=3).stderr
