"""Real daemons: one, and all those of a network file."""
import configparser
import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import urllib.request
from pathlib import Path
from typing import Any, Optional, Sequence

from harness import (NCMIXD, PATIENCE, assert_no_sanitizer_report, free_ports, ncmix, ncmix_json,
                     wait_for)
from namespace import Namespace

Address = tuple[str, int]


def parse_address(text: str) -> Address:
    host, port = text.rsplit(":", 1)
    return host.strip("[]"), int(port)


def udp_socket(host: str, namespace: Optional[Namespace] = None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    return namespace.socket(family) if namespace else socket.socket(family, socket.SOCK_DGRAM)


def start_process(*command: object, **options: Any) -> "subprocess.Popen[Any]":
    """Starts a process that does not outlive this one."""
    options.setdefault("stdin", subprocess.DEVNULL)
    return subprocess.Popen(["setpriv", "--pdeathsig=KILL", *map(str, command)], **options)


def fetch_metrics(port: int) -> str:
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"http://127.0.0.1:{port}/metrics", timeout=PATIENCE) as reply:
        return str(reply.read().decode())


def read_ini(text: str) -> configparser.ConfigParser:
    ini = configparser.ConfigParser(inline_comment_prefixes=";", interpolation=None)
    ini.read_string(text)
    return ini


def write_ini(ini: configparser.ConfigParser, path: Path) -> None:
    with path.open("w") as file:
        ini.write(file)


class Daemon:
    """One ncmixd, which may be stopped and started again. Its log is kept beside its file."""

    def __init__(self, file: Path, namespace: Optional[Namespace] = None) -> None:
        self.file = file
        self.name = file.stem
        self.namespace = namespace
        self.process: Optional["subprocess.Popen[Any]"] = None
        self.log_file = file.with_suffix(".log")
        self.log_file.touch()

    def get(self, section: str, key: str) -> str:
        return read_ini(self.file.read_text())[section][key]

    def set(self, section: str, **keys: object) -> None:
        """Changes the node file, adding the section if need be."""
        ini = read_ini(self.file.read_text())
        ini.read_dict({section: {key: str(value) for key, value in keys.items()}})
        write_ini(ini, self.file)

    def remove(self, section: str, key: Optional[str] = None) -> None:
        ini = read_ini(self.file.read_text())
        assert ini.remove_option(section, key) if key else ini.remove_section(section)
        write_ini(ini, self.file)

    @property
    def address(self) -> Address:
        return parse_address(self.get("node", "listen"))

    @property
    def control(self) -> Path:
        return self.file.parent / self.get("node", "control")

    @property
    def pid(self) -> int:
        assert self.process
        return self.process.pid

    def start(self, *arguments: object, **options: Any) -> None:
        """Does not wait for it. `options` are those of Popen."""
        assert not self.process
        prefix = self.namespace.prefix if self.namespace else []
        with self.log_file.open("a") as log:
            options.setdefault("stderr", log)
            self.process = start_process(*prefix, NCMIXD, "-c", self.file, *arguments, **options)

    def signal(self, *numbers: int) -> None:
        assert self.process
        for number in numbers:
            self.process.send_signal(number)

    def join(self, *statuses: int) -> None:
        """Waits for it to exit with one of these statuses, and no sanitizer report."""
        assert self.process
        try:
            status = self.process.wait(PATIENCE)
        finally:
            self.process.kill()
            self.process = None
        assert_no_sanitizer_report(self.log())
        assert status in statuses, f"{self.name} exited {status}:\n{self.log()}"

    def stop(self) -> None:
        """Lets it move its traffic and leave."""
        self.signal(signal.SIGTERM)
        self.join(0)

    def kill(self) -> None:
        self.signal(signal.SIGKILL)
        self.join(-signal.SIGKILL)

    def log(self) -> str:
        return self.log_file.read_text(errors="replace")

    def connect(self) -> socket.socket:
        folder = os.open(self.control.parent, os.O_PATH)
        client = socket.socket(socket.AF_UNIX)
        client.settimeout(PATIENCE)
        try:
            client.connect(f"/proc/self/fd/{folder}/{self.control.name}")
        except OSError:
            client.close()
            raise
        finally:
            os.close(folder)
        return client

    def _ask_status(self) -> Any:
        assert self.process and self.process.poll() is None, f"{self.name} ended:\n{self.log()}"
        try:
            with self.connect() as client, client.makefile("rb") as reply:
                client.sendall(b"status\n")
                return json.load(reply)
        except (FileNotFoundError, ConnectionRefusedError):
            return None

    def status(self) -> Any:
        """What `ncmix status --json` prints, once it has started."""
        return wait_for(self._ask_status, f"{self.name} to answer")

    def neighbor(self, name: str) -> Any:
        return next(item for item in self.status()["neighbors"] if item["name"] == name)

    def reload(self) -> None:
        ncmix("reload", self.file)

    def cpu_seconds(self) -> float:
        tasks = Path(f"/proc/{self.pid}/task").glob("*/schedstat")
        return sum(int(task.read_text().split()[0]) for task in tasks) / 1e9

    def proc_status(self, field: str) -> int:
        """A number of /proc/PID/status, such as VmRSS in KiB."""
        lines = Path(f"/proc/{self.pid}/status").read_text().splitlines()
        return next(int(line.split()[1]) for line in lines if line.startswith(field + ":"))


class Network:
    """A network on loopback, generated but not yet started. Leaving `with` stops its daemons."""

    def __init__(self, text: str, folder: Path, namespace: Optional[Namespace] = None,
                 base_port: Optional[int] = None, **settings: object) -> None:
        """`text` is that of a network file, and `settings` go into its [network] section.

        `base_port` is for a namespace, where every port is free.
        """
        ini = read_ini(text)
        ini.read_dict({"network": {key: str(value) for key, value in settings.items()}})
        folder.mkdir(parents=True)
        self.file = folder / "network.ini"
        self.folder = folder / "nodes"
        self.namespace = namespace
        write_ini(ini, self.file)
        # No network needs more ports than this, and most need far fewer.
        ports = 2 * len(ini.sections()) + text.count(",")
        self.layout = ncmix_json("generate", self.file, "-o", self.folder,
                                 "--base-port", base_port or free_ports(ports))
        self.daemons = {node["name"]: Daemon(Path(node["file"]), namespace)
                        for node in self.layout["nodes"]}

    def __getitem__(self, name: str) -> Daemon:
        return self.daemons[name]

    def __enter__(self) -> "Network":
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()

    def start(self, names: Sequence[str] = ()) -> "Network":
        """Starts these daemons in order, or all that are not running."""
        for name in names or [name for name in self.daemons if not self[name].process]:
            self[name].start()
        return self

    def stop(self) -> None:
        """Stops all at once, and checks that each exits cleanly."""
        running = [daemon for daemon in self.daemons.values() if daemon.process]
        failures = []
        for daemon in running:
            try:
                daemon.status()  # Until it answers, a signal would kill it.
            except (AssertionError, OSError) as failure:
                failures.append(failure)
        for daemon in running:
            daemon.signal(signal.SIGTERM, signal.SIGINT)
        for daemon in running:
            try:
                daemon.join(0)
            except (AssertionError, subprocess.TimeoutExpired) as failure:
                failures.append(AssertionError(failure))
        assert not failures, failures[0]

    def wait(self, settled: bool = True) -> "Network":
        """Waits until every demand is served and, by default, the search rests."""
        ncmix("wait", self.folder, "--timeout", PATIENCE, *["--settled"] * settled,
              timeout=2 * PATIENCE)
        return self

    def plan(self, status: int = 0) -> Any:
        return ncmix_json("plan", self.folder, status=status)

    def source(self, flow: str) -> Address:
        return next(parse_address(source["listen"]) for source in self.layout["sources"]
                    if source["flow"] == flow)

    def source_host(self, flow: str) -> Optional[Namespace]:
        return next(self[source["node"]].namespace for source in self.layout["sources"]
                    if source["flow"] == flow)

    def sinks(self, flow: str) -> dict[str, Address]:
        """By terminal."""
        return {sink["node"]: parse_address(sink["deliver"]) for sink in self.layout["sinks"]
                if sink["flow"] == flow}

    def describe(self) -> str:
        """The status and the ends of the logs, for when a test has failed."""
        done = ncmix("status", self.folder, status=None)
        logs = ("".join(daemon.log().splitlines(True)[-25:]) for daemon in self.daemons.values())
        return "\n".join([done.stdout, done.stderr, *logs])


class HostedNetwork(Network):
    """One that has made hosts and links for itself. Leaving `with` removes those too."""

    _made: contextlib.ExitStack

    def __exit__(self, *exception: object) -> None:
        with self._made:
            if exception[0] is AssertionError:
                print(self.describe(), file=sys.stderr)
            self.stop()
