"""The live page, in headless Chromium and against real daemons."""
import http.server
import re
import signal
import threading

import pytest

from browser import Browser, Server
from conftest import SMALL
from harness import CONF, NCMIX, free_ports, ncmix, wait_for
from network import start_process

PATIENT = "[network]\ntimeout = 10s\npatience = 30\n"
NAMES = "#network .name"


@pytest.fixture(scope="module")
def browser():
    with Browser() as made:
        yield made


def web(tmp_path, path, **options):
    return Server(tmp_path / "web.log", "web", path, "--listen", **options)


def up(tmp_path, text, name="n.ini"):
    (tmp_path / name).write_text(text)
    return Server(tmp_path / "up.log", "up", tmp_path / name, "-o", tmp_path / "nodes",
                  "--base-port", free_ports(12), "--web")


def link(ends):
    return f'[data-select="link {ends} "]'


def node(name):
    return f'#network [data-select="node {name}"]'


def facts(browser):
    """The first value of each name in the inspector."""
    rows = browser.run("""return [...document.querySelectorAll("#inspector tr")]
        .map((row) => [...row.cells].map((cell) => cell.textContent))""")
    return dict(reversed(rows))


def await_fact(browser, name, pattern):
    wait_for(lambda: re.search(pattern, facts(browser).get(name, "")), f"{name} to be {pattern}")


def colours(browser, selector):
    return set(browser.run("""return [...document.querySelectorAll(arguments[0])]
        .map((each) => getComputedStyle(each).stroke)""", f"{selector} .strand"))


def test_the_butterfly_is_drawn_with_its_plan_its_rates_and_its_search(
        browser, make_network, tmp_path):
    network = make_network("butterfly").start().wait()
    with web(tmp_path, network.folder) as server, browser.showing(server.url):
        browser.await_text(f"{link('r1 r2')} .label", "a+b")
        assert sorted(browser.texts(NAMES)) == sorted(network.daemons)
        assert browser.texts("#cost") == ["cost 7"] and browser.texts(".mixer .name") == ["r1"]
        a, b = colours(browser, link("s1 r1")), colours(browser, link("s2 r1"))
        assert len(a | b) == 2 and colours(browser, link("r1 r2")) == a | b
        assert len(browser.texts("#network .casing")) == 3
        assert browser.texts("#by-search title")[-1] == browser.texts("#by-time title")[-1] == (
            "cost 7")

        browser.click(f"{link('r1 r2')} .label")
        await_fact(browser, "state", "up")
        assert {"x (flows in it)": "a + b", "f (paths on it)": "b to t1, a to t2",
                "β (its inputs)": "from s1, s2"}.items() <= facts(browser).items()
        ncmix("send", "%s:%d" % network.source("a"), "--pps", 1000, "--count", 25)
        browser.click(node("t1"))
        await_fact(browser, "sink a", "25 datagrams, 0 lost")
        assert not browser.texts("[data-action]")
        with start_process(NCMIX, "send", "%s:%d" % network.source("a"), "--rate", "3mbit",
                           "--duration", 60) as sender:
            try:
                browser.await_text(f"{link('s1 t1')} .rate", "Mbit/s")
                browser.await_text("#flows td", "Mbit/s")
            finally:
                sender.terminate()

        browser.click('[data-select="flow a"]')
        assert browser.texts(f"{link('s2 t2')} .faded") and not browser.texts(
            f"{link('r1 r2')} .faded")
        assert all(name.startswith(server.url) for name in browser.run(
            'return performance.getEntriesByType("resource").map((each) => each.name)'))


def test_the_root_alone_lists_each_better_plan_of_its_search(make_network):
    network = make_network("sprint").start().wait()
    statuses = [daemon.status() for daemon in network.daemons.values()]
    [root] = [status for status in statuses if status["improvements"]]
    assert root["name"] == root["search"]["root"]
    iterations = [each["iteration"] for each in root["improvements"]]
    costs = [each["cost"] for each in root["improvements"] if each["complete"]]
    assert iterations == sorted(set(iterations)) and iterations[-1] <= root["search"]["iterations"]
    assert costs == sorted(set(costs), reverse=True) and costs[-1] == root["plan"]["cost"]


def test_spares_and_parallel_links_are_plain_to_see_in_light_and_dark(
        browser, make_network, tmp_path):
    network = make_network("four-uplinks").start().wait()
    with web(tmp_path, network.folder) as server, browser.showing(server.url):
        browser.await_text("#network .label", "spare")
        browser.await_text("#flows td", "protected")
        assert sorted(browser.texts("#network .link-name")) == ["cable", "dsl", "lte", "sat"]
        assert len(browser.texts("#network .rate")) == 4
        assert len(browser.texts("#network .link .spare[stroke-dasharray]")) == 1
        assert browser.overlaps("#network .label, #network .link-name, #network .rate") == 0

        def lightness(selector, name):
            return sum(map(int, re.findall(r"\d+", browser.run(
                "return getComputedStyle(document.querySelector(arguments[0]))[arguments[1]]",
                selector, name))[:3])) / 765
        for theme, paper in ("dark", 0), ("light", 1):
            browser.prefer(theme)
            wait_for(lambda: round(lightness("body", "backgroundColor")) == paper, theme)
            assert round(lightness(f"{node('t')} .name", "fill")) == 1 - paper


def test_under_up_a_click_stops_kills_and_starts_a_node_and_the_plan_follows(browser, tmp_path):
    with up(tmp_path, SMALL["diamond"], "<img src=x>.ini") as server, browser.showing(server.url):
        browser.await_text("#cost", "cost 2")
        assert "<img src=x>.ini" in browser.texts("#headline")[0] and not browser.texts("img")
        browser.click(node("near"))
        for action in "stop", "kill":
            browser.click(f'[data-action="{action}/near"]')
            browser.await_text(f"{node('near')}.down", "stopped")
            browser.await_text("#cost", "cost 4")
            wait_for(lambda: colours(browser, link("far t")), "the new plan")
            assert browser.texts(f"{link('s near')} .wire.down")
            browser.await_text("#by-time title", "cost 4")
            browser.click('[data-action="start/near"]')
            browser.await_text("#cost", "cost 2")
            browser.await_text("#inspector h2", "running")
        assert server.ask("/api/start/s", "POST", X_Ncmix="1") == (409, "s is still running")
        for name in server.states():
            assert server.ask(f"/api/kill/{name}", "POST", X_Ncmix="1")[0] == 200
        browser.await_text("#search", "No daemon answers")
        assert server.process.poll() is None


def test_the_page_outlives_a_frozen_daemon_a_new_node_and_its_own_server(
        browser, make_network, tmp_path):
    network = make_network("line").start().wait()
    (network.folder / "t.ini").rename(tmp_path / "t.ini")
    port = free_ports()
    with browser.showing("about:blank"):
        with web(tmp_path, network.folder, port=port) as server:
            browser.driver.get(server.url)
            browser.await_text(".node.elsewhere", "t")
            (tmp_path / "t.ini").rename(network.folder / "t.ini")
            browser.await_text(node("t"), "gets a")
            network["r"].signal(signal.SIGSTOP)
            try:
                browser.await_text(node("r"), "not answering")
            finally:
                network["r"].signal(signal.SIGCONT)
            wait_for(lambda: not browser.texts(".node.down"), "r to answer")
        browser.await_text("#alert", "The server does not answer")
        with web(tmp_path, network["s"].control, port=port):
            wait_for(lambda: sorted(browser.texts(NAMES)) == ["r", "s"], "the new server's nodes")
            assert browser.texts("#alert") == [""]


def test_a_hundred_nodes_do_not_overlap_and_keep_their_places_on_a_map(browser, tmp_path):
    """Ten towns in a row, each with a ring of ten nodes on one point. No daemon runs."""
    ncmix("generate", "/dev/stdin", "-o", tmp_path / "nodes", input="".join(
        f"[node town{i // 10}-{i % 10}]\nlatitude = {i // 10 % 3}\nlongitude = {i // 10}\n"
        f"[link town{i // 10}-{i % 10} town{i // 10}-{(i + 1) % 10}]\nduplex = yes\n"
        + f"[link town{i // 10}-0 town{i // 10 - 1}-5]\nduplex = yes\n" * (i > 0 and i % 10 == 0)
        for i in range(100)))
    with web(tmp_path, tmp_path / "nodes") as server, browser.showing(server.url):
        wait_for(lambda: len(browser.texts(NAMES)) == 100, "the drawing")
        x = {place["name"]: place["x"] for place in server.api("layout")["map"]["nodes"]}
        assert x["town0-0"] < x["town3-0"] < x["town6-0"] < x["town9-0"]
        assert browser.overlaps(".node .box") == 0
        browser.click("#view")
        browser.await_text("#view", "Show as map")
        assert browser.overlaps(".node .box") == 0
        browser.driver.find_element("id", "find").send_keys("TOWN7-3\n")
        browser.await_text("#inspector h2", "town7-3")


class OtherSite(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.send_header("Content-Type", "text/html")
        self.end_headers()
        self.wfile.write(b"<p>another site")


TRY_EVERYTHING = """
const [url, done] = arguments;
const read = (path, options) => fetch(url + path, options).then((reply) => reply.text(), () => "");
const load = (tag, path) => new Promise((end) => document.body.append(Object.assign(
  document.createElement(tag), { src: url + path, onload: end, onerror: end }))).then(() => "");
Promise.all([
  read("api/state"), read("api/state", { mode: "no-cors" }), load("script", "api/state"),
  read("api/kill/s", { method: "POST", mode: "no-cors" }), load("img", "api/kill/s"),
  read("api/kill/s", { method: "POST", headers: { "X-Ncmix": "1" } }), load("iframe", ""),
]).then(done);"""


def test_another_site_in_the_same_browser_can_neither_read_nor_change(browser, tmp_path):
    site = http.server.ThreadingHTTPServer(("127.0.0.1", 0), OtherSite)
    threading.Thread(target=site.serve_forever, daemon=True).start()
    with site, up(tmp_path, PATIENT + SMALL["pair"]) as server:
        pid = wait_for(lambda: server.api("status/s"), "s to answer")["pid"]
        for host in "other.test", "127.0.0.1":
            browser.driver.get(f"http://{host}:{site.server_port}/")
            assert set(browser.driver.execute_async_script(TRY_EVERYTHING, server.url)) == {""}
            browser.driver.switch_to.frame(0)
            assert not browser.texts("#network")
            browser.driver.switch_to.default_content()
        site.shutdown()
        browser.driver.get(f"http://rebound.test:{server.port}/api/state")
        assert "answers only to an IP address" in browser.texts("body")[0]
        browser.driver.get_log("browser")
        assert ncmix("status", tmp_path / "nodes/s.ini").returncode == 0
        assert server.api("status/s")["pid"] == pid and "has ended" not in server.output()


def test_each_check_of_the_guard_refuses_on_its_own(tmp_path):
    with up(tmp_path, PATIENT + SMALL["pair"]) as server:
        own = {"X_Ncmix": "1", "Origin": server.url[:-1], "Sec_Fetch_Site": "same-origin"}
        assert server.ask("/api/kill/nobody", "POST", **own)[0] == 409
        for other in ({"Origin": "http://127.0.0.1:1"}, {"Origin": "null"},
                      {"Sec_Fetch_Site": "same-site"},
                      {"Host": "127.0.0.1.example", "Origin": "http://127.0.0.1.example"}):
            assert server.ask("/api/kill/nobody", "POST", **own | other)[0] == 403, other
            assert server.ask("/api/state", **own | other)[0] == 403, other
        assert server.ask("/api/kill/nobody", "POST")[0] == 403
        assert server.ask("/api/kill/s", **own)[0] == server.ask("/../n.ini")[0] == 404
        for host in "localhost:1", "[::1]:7480", "192.0.2.1":
            assert server.ask("/", Host=host, Sec_Fetch_Site="cross-site")[0] == 200


def test_web_changes_nothing_and_shows_no_key(make_network, tmp_path):
    network = make_network("pair")
    ncmix("generate", network.file, "-o", network.folder, "--node-keys",
          "--base-port", free_ports(4))
    network.start().wait()
    keys = [network["s"].status()["public_key"], network["t"].status()["public_key"],
            *(file.read_text().split()[-1] for pattern in ("*.key", "*.private")
              for file in network.folder.rglob(pattern))]
    assert len(set(keys)) == 5
    with web(tmp_path, network.folder) as server:
        wait_for(lambda: server.api("state")["layout"] and server.api("status/t"), "the layout")
        said = "".join(server.ask(path)[1] for path in (
            "/", "/api/state", "/api/layout", "/api/status/s", "/api/status/t", "/network.key"))
        assert '"node_keys":true' in said and not [key for key in keys if key in said]
        assert server.ask("/api/kill/s", "POST", X_Ncmix="1")[0] == 403


def test_it_listens_on_loopback_unless_told_otherwise_and_then_warns(namespace, tmp_path):
    ncmix("generate", CONF / "butterfly.ini", "-o", tmp_path / "nodes")
    for flags, address in ([], "127.0.0.1:7480"), (["--listen", "0.0.0.0:80"], "0.0.0.0:80"):
        with (tmp_path / "log").open("w") as log, start_process(
                *namespace.prefix, NCMIX, "web", tmp_path / "nodes", *flags, stdout=log,
                stderr=log) as server:
            try:
                wait_for(lambda: "live page is at" in (tmp_path / "log").read_text(), "the page")
                assert namespace.run("ss", "-Htln").stdout.split()[3::5] == [address]
            finally:
                server.terminate()
        assert server.returncode == 0
        assert ("no password" in (tmp_path / "log").read_text()) == bool(flags)


def test_a_bad_or_busy_address_is_named_before_any_daemon_starts(tmp_path):
    with up(tmp_path, PATIENT + SMALL["pair"]) as server:
        done = ncmix("up", tmp_path / "n.ini", "--web", server.port, status=1)
        assert "another address with --web" in done.stderr and "Starting" not in done.stdout
        assert "--listen ADDRESS" in ncmix("web", tmp_path / "nodes", "-l", "x", status=2).stderr
    assert "No such file" in ncmix("web", tmp_path / "absent", status=2).stderr
