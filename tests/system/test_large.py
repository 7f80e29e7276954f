"""The commands on networks with as many flows, terminals and demands as a network may have."""
import random
import re

import pytest

from harness import ROOT, ncmix, ncmix_json, referee_check
from traffic import Stream, Traffic

LIMITS = dict(re.findall(r"#define NCM_MAX_(\w+) (\d+)", (ROOT / "lib/model/limits.h").read_text()))
FLOWS, TERMINALS, PAIRS = (int(LIMITS[name]) for name in ("FLOWS", "TERMINALS", "PAIRS_WANTED"))
EACH = min(PAIRS // TERMINALS, FLOWS)


def write(folder, lines):
    path = folder / "network.ini"
    path.write_text("\n".join(lines) + "\n")
    return path


def full_mesh():
    """Every limit at once. Terminals want flows from near by, so that the lanes suffice."""
    rng, count, lines = random.Random(1), 2 * TERMINALS, []
    for i in range(count):
        lines += [f"[node n{i}]", f"address = 127.0.{i // 250}.{1 + i % 250}:7400"]
        for step in (1, 2, 5):
            for tail, head, lanes in (i, (i + step) % count, 32), ((i + step) % count, i, 24):
                lines += [f"[link n{tail} n{head}]", f"cost = {rng.randint(1, 9)}",
                          f"capacity = {lanes}"]
    spacing = count // FLOWS
    for p in range(FLOWS):
        lines += [f"[flow f{p}]", f"source = n{p * spacing}"]
    for i in range(1, count, 2):
        flows = [f"f{(i // spacing + k - EACH // 2) % FLOWS}" for k in range(EACH)]
        lines += [f"[terminal n{i}]", f"demands = {', '.join(flows)}"]
    return lines


def fan(flows):
    """32 relays of 32 lanes take all that `s` sources to `t`."""
    return ["[terminal t]", f"demands = {', '.join(flows)}",
            *(f"[flow {name}]\nsource = s\nunits = {FLOWS // len(flows)}" for name in flows),
            *(f"[link {ends}]\ncapacity = 32"
              for i in range(32) for ends in (f"s r{i}", f"r{i} t"))]


def count_ends(plan):
    """How many paths reach their terminals."""
    return len({(edge["to"], edge["f"][edge["to"]]) for edge in plan["edges"]
                if edge["to"] in edge["f"]})


@pytest.mark.parametrize("layout", ["loopback", "hosts", "subnets"])
def test_generate_gives_every_source_and_sink_a_port(tmp_path, layout):
    out = tmp_path / "out"
    info = ncmix_json("generate", write(tmp_path, full_mesh()), "-o", out, "--layout", layout)
    ports = {item.get("listen") or item["deliver"] for item in info["sources"] + info["sinks"]}
    assert len(ports) == FLOWS + TERMINALS * EACH
    assert (out / "n1.ini").read_text().count("[sink ") == EACH


def test_one_demand_too_many_is_refused_unless_it_is_of_a_nodes_own_flow(tmp_path):
    lines = full_mesh()
    lines[-1] += f", f{FLOWS // 2}"
    done = ncmix("generate", write(tmp_path, lines), "-o", tmp_path / "out", status=2)
    assert f"too many demands: the limit is {PAIRS}" in done.stderr
    assert "remove demands" in done.stderr
    lines[lines.index(f"[flow f{FLOWS // 2}]") + 1] = f"source = n{2 * TERMINALS - 1}"
    ncmix("generate", write(tmp_path, lines), "-o", tmp_path / "out")


@pytest.mark.parametrize("flows", [["a" * 31], [f"{p:031}" for p in range(FLOWS)]],
                         ids=["units", "flows"])
def test_every_unit_flow_keeps_its_name_and_has_its_own_colour(tmp_path, flows):
    network = write(tmp_path, fan(flows))
    plan = ncmix_json("solve", network)
    names = {name for edge in plan["edges"] for name in edge["x"]}
    assert names == set(flows if flows[1:] else (f"{flows[0]}/{unit}" for unit in range(FLOWS)))
    picture = ncmix("solve", network, "--dot").stdout
    assert len(set(re.findall(r'<font color="([^"]+)"', picture))) == FLOWS
    assert referee_check(network, plan) == 2 * FLOWS


def test_solve_gives_a_plan_and_a_bound_where_no_proof_is_in_reach(tmp_path):
    network = write(tmp_path, full_mesh())
    plan = ncmix_json("solve", network, "--scheme", "routing")
    assert plan["status"] == "unproven" and plan["reason"] and 0 < plan["bound"] < plan["cost"]
    assert count_ends(plan) == TERMINALS * EACH


def broadcast():
    """One flow to as many terminals as there may be, by way of 32 relays."""
    return ["[flow a]\nsource = s", *(f"[link s r{i}]" for i in range(32)),
            *(f"[link r{t % 32} t{t}]\n[terminal t{t}]\ndemands = a" for t in range(TERMINALS))]


@pytest.mark.parametrize("lines, paths", [(fan([f"f{p}" for p in range(FLOWS)]), FLOWS),
                                          (broadcast(), TERMINALS)], ids=["flows", "terminals"])
def test_simulate_serves_as_many_as_a_network_may_have(tmp_path, lines, paths):
    plan = ncmix_json("simulate", write(tmp_path, lines), "--first")
    assert plan["unserved"] == [] and count_ends(plan) == paths


def test_daemons_carry_as_many_flows_as_a_network_may_have(make_network, namespace):
    flows = [f"f{p}" for p in range(FLOWS)]
    network = make_network("\n".join(fan(flows)), base_port=10000, patience=1)
    network.start().wait(settled=False)
    assert count_ends(network.plan()) == FLOWS
    assert "Every demand is served" in ncmix("status", network.folder).stdout
    with Traffic(*(Stream(network, flows[p]) for p in (0, 255, 256, -1))) as traffic:
        traffic.run(20)
