#!/usr/bin/python3
"""Measures the live page in headless Chromium: how soon it loads and shows news, and at what cost.

The daemons run under `ncmix up --web`, with default settings.
"""
import os
import signal
import statistics
import tempfile
import time
from pathlib import Path
from typing import Any

from browser import Browser, Server
from figures import Targets, heading, make_parser, require_test_data, row
from harness import CONF, data_path, ncmix, ncmix_json, wait_for

RUNS = 10
WATCH_S = 20
NEWS_S, LOAD_S, CORE_SHARE = 2, 3, 0.1

# Each of these waits in the page, and gives the wall-clock time of the frame that shows it.
AWAIT = """
const done = arguments[arguments.length - 1], given = arguments[0];
const look = () => requestAnimationFrame(() => (%s) ? done(Date.now() / 1000) : look());
look();"""
LOADED = AWAIT % 'document.querySelectorAll("#network .name").length === given'
REPLANNED = AWAIT % """
    document.querySelector(`.node.down[data-select="node ${given}"]`) &&
    !document.querySelector("#headline").textContent.includes("not served") &&
    [...document.querySelectorAll(".link")].some((link) =>
      link.querySelector(".strand") && !window.used.includes(link.dataset.select))"""
NOTE_USED = """window.used = [...document.querySelectorAll(".link")]
    .filter((link) => link.querySelector(".strand")).map((link) => link.dataset.select)"""


def await_rest(browser: Browser, folder: Path) -> None:
    ncmix("wait", folder, "--settled", "--timeout", 120, timeout=150)
    wait_for(lambda: browser.texts("#search") == ["At rest"] and not browser.texts(".node.down"),
             "the page to rest")


def time_load(browser: Browser, server: Server, nodes: int) -> float:
    browser.driver.get("about:blank")
    start = time.time()
    browser.driver.get(server.url)
    return float(browser.driver.execute_async_script(LOADED, nodes) - start)


def cpu_seconds(pid: int) -> float:
    return int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) / 1e9


def spare_relay(network: Path, plan: Any, scratch: Path) -> str:
    """A relay of the plan that every demand can do without."""
    text = network.read_text()
    for relay in sorted({edge["to"] for edge in plan["edges"] if edge["beta"]}
                        & {edge["from"] for edge in plan["edges"]}):
        if f"[terminal {relay}]" in text or f"source = {relay}\n" in text:
            continue
        sections = text.replace("\n[", "\n\0[").split("\0")
        (scratch / "without.ini").write_text("".join(
            section for section in sections if relay not in section.split("]")[0].split()[1:]))
        if ncmix("solve", scratch / "without.ini", status=None).returncode == 0:
            return str(relay)
    raise SystemExit(f"{network} has no relay to spare")


def time_kill(browser: Browser, server: Server, network: Path, folder: Path) -> float:
    relay = spare_relay(network, ncmix_json("plan", folder), folder.parent)
    pid = server.api(f"status/{relay}")["pid"]
    browser.run(NOTE_USED)
    start = time.time()
    os.kill(pid, signal.SIGKILL)
    seconds = float(browser.driver.execute_async_script(REPLANNED, relay) - start)
    assert server.ask(f"/api/start/{relay}", "POST", X_Ncmix="1")[0] == 200
    await_rest(browser, folder)
    return seconds


def spread(targets: Targets, seconds: list[float], limit: float) -> str:
    return f"{statistics.median(seconds):.2f} s, {targets.at_most(max(seconds), limit, '{:.2f} s')}"


def measure(browser: Browser, network: Path, scratch: Path, targets: Targets) -> None:
    folder = scratch / "nodes"
    with Server(scratch / "up.log", "up", network, "-o", folder, "--web") as server, \
            browser.showing(server.url):
        await_rest(browser, folder)
        nodes = len(server.states())
        loads = [time_load(browser, server, nodes) for _ in range(RUNS)]
        before = cpu_seconds(server.process.pid)
        time.sleep(WATCH_S)
        share = (cpu_seconds(server.process.pid) - before) / WATCH_S
        kills = [time_kill(browser, server, network, folder) for _ in range(RUNS)]
    row(f"`{network.stem}`", nodes, spread(targets, loads, LOAD_S),
        targets.at_most(share, CORE_SHARE, "{:.3f}"), spread(targets, kills, NEWS_S))


def main() -> None:
    options = make_parser(__doc__, ["sprint", "deltacom"]).parse_args()
    if "deltacom" in options.cases:
        require_test_data()
    targets = Targets()
    heading("Network", "Daemons", "Load: median, worst", "Server's share of a core",
            "Kill to new plan: median, worst")
    with Browser() as browser:
        for name in options.cases:
            with tempfile.TemporaryDirectory() as scratch:
                measure(browser, CONF / "sprint.ini" if name == "sprint"
                        else data_path(f"networks/zoo/{name}.ini"), Path(scratch), targets)
    targets.exit()


if __name__ == "__main__":
    main()
