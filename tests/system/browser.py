"""The live page: the commands that serve it, and headless Chromium to look at it with."""
import contextlib
import http.client
import json
import shutil
import signal
from pathlib import Path
from typing import Any, Iterator, Optional

import pytest

from harness import NCMIX, PATIENCE, assert_no_sanitizer_report, free_ports, wait_for
from network import start_process

# Names under .test stand for other sites. No other name resolves, so nothing leaves this host.
FLAGS = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage",
         "--no-proxy-server", "--disable-component-update", "--window-size=1600,1000",
         "--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


class Client:
    """Asks a page's server, as its script does."""

    def __init__(self, port: int) -> None:
        self.port, self.url = port, f"http://127.0.0.1:{port}/"

    def ask(self, path: str, method: str = "GET", **headers: str) -> tuple[int, str]:
        """Headers have _ for -."""
        with contextlib.closing(
                http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)) as client:
            client.request(method, path, headers={
                name.replace("_", "-"): value for name, value in headers.items()})
            reply = client.getresponse()
            return reply.status, reply.read().decode()

    def api(self, path: str) -> Any:
        status, body = self.ask(f"/api/{path}")
        assert status == 200, body
        return json.loads(body)

    def states(self) -> dict[str, str]:
        return {node["name"]: node["state"] for node in self.api("state")["nodes"]}


class Server(Client):
    """`ncmix web` or `ncmix up`. The last word is the flag for its address. It must end cleanly."""

    def __init__(self, log: Path, *words: object, port: Optional[int] = None) -> None:
        super().__init__(port or free_ports())
        self._log = log
        with log.open("w") as out:
            self.process = start_process(NCMIX, *words, self.port, stdout=out, stderr=out,
                                         start_new_session=True)
        wait_for(lambda: self.url in self.output() or self.process.poll() is not None, "the page")
        assert self.process.poll() is None, self.output()

    def __enter__(self) -> "Server":
        return self

    def __exit__(self, *exception: object) -> None:
        self.process.send_signal(signal.SIGINT)
        try:
            status = self.process.wait(PATIENCE)
        finally:
            self.process.kill()
        assert_no_sanitizer_report(self.output())
        assert status == 0, self.output()

    def output(self) -> str:
        return self._log.read_text()


class Browser:
    """One tab. Leaving `with` closes the browser."""

    def __init__(self) -> None:
        webdriver = pytest.importorskip("selenium.webdriver", reason="needs python3-selenium")
        if not (shutil.which("chromium") and shutil.which("chromedriver")):
            pytest.skip("needs chromium and chromium-driver")
        options = webdriver.ChromeOptions()
        options.binary_location = shutil.which("chromium")
        options.ignore_local_proxy_environment_variables()
        options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
        for flag in FLAGS:
            options.add_argument(flag)
        self.driver = webdriver.Chrome(
            options=options, service=webdriver.chrome.service.Service(shutil.which("chromedriver")))
        self.driver.set_script_timeout(PATIENCE)

    def __enter__(self) -> "Browser":
        return self

    def __exit__(self, *exception: object) -> None:
        self.driver.quit()

    @contextlib.contextmanager
    def showing(self, url: str) -> Iterator["Browser"]:
        """Opens a page, and leaves it before its server goes. Its script must throw nothing."""
        self.driver.get(url)
        try:
            yield self
        finally:
            self.driver.get("about:blank")
            errors = self.driver.get_log("browser")
        assert not [error for error in errors if error["source"] == "javascript"], errors

    def run(self, script: str, *arguments: object) -> Any:
        return self.driver.execute_script(script, *arguments)

    def texts(self, selector: str) -> list[str]:
        return list(self.run("return [...document.querySelectorAll(arguments[0])]"
                             ".map((each) => each.textContent)", selector))

    def await_text(self, selector: str, text: str) -> None:
        wait_for(lambda: any(text in each for each in self.texts(selector)),
                 f"{selector} to show {text!r}")

    def click(self, selector: str) -> None:
        """With the pointer, in the middle of the first such element, once there is one."""
        from selenium.webdriver import ActionChains
        target = wait_for(lambda: self.driver.find_elements("css selector", selector), selector)
        ActionChains(self.driver, duration=0).click(target[0]).perform()

    def prefer(self, theme: str) -> None:
        """As if the system were set to "light" or "dark"."""
        self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {
            "features": [{"name": "prefers-color-scheme", "value": theme}]})

    def overlaps(self, selector: str) -> int:
        """How many pairs of these elements overlap on the screen."""
        return int(self.run("""
            const boxes = [...document.querySelectorAll(arguments[0])]
              .map((each) => each.getBoundingClientRect());
            return boxes.flatMap((a, i) => boxes.slice(0, i).filter((b) =>
              a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom)).length
            """, selector))
