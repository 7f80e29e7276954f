"""`ncmix plan` shows the spares that running daemons have, and the demands that lack one."""
from harness import ncmix


def test_the_running_plan_shows_its_shared_spare_in_all_three_forms(make_network):
    network = make_network("three-relays").start().wait()
    plan = network.plan()
    assert (plan["cost"], plan["unprotected"]) == (6, [])
    assert [edge["spare"] for edge in plan["edges"] if not edge["f"]] == [{"t": ["a", "b"]}] * 2
    done = ncmix("plan", network.folder)
    assert done.stdout.count("t:a,b") == 2 and "warning" not in done.stderr
    assert ncmix("plan", network.folder, "--dot").stdout.count("style=dashed") == 2


def test_a_demand_that_lacks_its_spare_gets_a_warning(make_network):
    network = make_network("three-relays", scheme="routing").start().wait()
    lacking = network.plan()["unprotected"]
    assert lacking and {demand["terminal"] for demand in lacking} == {"t"}
    assert ncmix("plan", network.folder).stderr.count("warning") == len(lacking)
