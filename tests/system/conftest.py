"""Fixtures that every system test may use."""
import contextlib
import itertools
import signal
from pathlib import Path
from typing import Any, Callable, Iterator, Optional

import pytest

import harness
from machine import release_build
from icmp import on_answering_processors
from namespace import Namespace
from network import Network
from tunnel_sites import Sites, open_sites

# A daemon that a busy machine holds up is neither given up on nor skipped; a search is short.
SETTINGS = {"timeout": "10s", "latency": "5s", "patience": 30}

# Networks for tests of one behaviour; others come from conf/.
SMALL = {
    "pair": "[flow a]\nsource = s\n[terminal t]\ndemands = a\n[link s t]\n",
    "line": "[flow a]\nsource = s\n[terminal t]\ndemands = a\n[link s r]\n[link r t]\n",
    "diamond": "[flow a]\nsource = s\n[terminal t]\ndemands = a\n"
               "[link s near]\n[link near t]\n[link s far]\ncost = 2\n[link far t]\ncost = 2\n",
}


def pytest_sessionstart(session: pytest.Session) -> None:
    # A shell's background job ignores SIGINT, and so would the programs that tests interrupt.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if not harness.NCMIX.exists():
        pytest.exit(f"{harness.NCMIX} is missing: run scripts/build, or set NCMIX_BIN", 2)


def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    """Docker's image takes longer to build than all else takes to run, so it starts first."""
    items.sort(key=lambda item: "test_docker.py" not in item.nodeid)


@pytest.fixture(scope="session")
def deb(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """The package, made from the build without sanitizers."""
    folder = tmp_path_factory.mktemp("deb")
    harness.run("cpack", "--config", release_build() / "CPackConfig.cmake", "-B", folder,
                cwd=folder)
    return next(folder.glob("ncmix_*.deb"))


@pytest.fixture
def kernel_icmp(namespace: Namespace) -> Iterator[None]:
    """For a test that needs the kernel to answer a ping, or to report an error, over IPv4."""
    with on_answering_processors():
        yield


@pytest.fixture
def namespace() -> Iterator[Namespace]:
    """A host of its own. Skips the test without root."""
    if harness.run("unshare", "--net", "--mount", "true", status=None).returncode != 0:
        pytest.skip("needs root, to make namespaces")
    with Namespace() as made:
        yield made


@pytest.fixture
def sites(tmp_path: Path) -> Iterator[Sites]:
    """Makes nodes that each have a host of their own."""
    with open_sites(tmp_path) as made:
        yield made


@pytest.fixture
def make_network(tmp_path: Path,
                 request: pytest.FixtureRequest) -> Iterator[Callable[..., Network]]:
    """Makes a Network from a name or a file's text, in the test's namespace if it has one.

    Afterwards the test fails unless every daemon exits cleanly.
    """
    inside: Optional[Namespace] = None
    if "namespace" in request.fixturenames:
        inside = request.getfixturevalue("namespace")
    numbers = itertools.count()
    failed_before = request.session.testsfailed
    made = []

    with contextlib.ExitStack() as stack:
        def make(name: str, **settings: Any) -> Network:
            text = SMALL.get(name, name)
            if "[" not in text:
                text = (harness.CONF / f"{name}.ini").read_text()
            folder = tmp_path / f"network{next(numbers)}"
            made.append(stack.enter_context(Network(text, folder, inside, **SETTINGS | settings)))
            return made[-1]

        yield make
        if request.session.testsfailed > failed_before:
            for network in made:
                print(network.describe())
